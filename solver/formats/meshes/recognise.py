"""Which reader a file needs: by its content, and only failing that by its name."""

from solver.formats.meshes import by_meshio, gmsh, vtk_legacy, vtk_xml
from solver.formats.meshes.content import Content
from solver.formats.meshes.source import Malformed, Source


def read_content(source: Source, part: str | None) -> Content:
    head = source.data[:8192]
    if b"<VTKFile" in head:
        return vtk_xml.read(source, part)
    if vtk_legacy.SIGNATURE.search(head):
        return vtk_legacy.read(source)
    if gmsh.SIGNATURE.search(head):
        return gmsh.read(source)
    if source.suffix in by_meshio.MODULES:
        return by_meshio.read(source, by_meshio.MODULES[source.suffix])
    raise Malformed("it is not a mesh in any format known here")
