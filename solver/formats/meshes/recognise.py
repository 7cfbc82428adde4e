"""Which reader a file needs: by its content, and only failing that by its name."""

import os
import re
from pathlib import Path

from solver.formats.gis_hints import refuse_gis_file
from solver.formats.meshes import (
    abaqus,
    avs_ucd,
    by_meshio,
    dolfin,
    eclipse,
    exodus,
    fvca,
    gmsh,
    matlab,
    mdpa,
    med,
    medit,
    modflow,
    nastran,
    netgen,
    node_ele,
    obj,
    off,
    openfoam,
    ply,
    stored,
    su2,
    tecplot,
    vtk_legacy,
    vtk_xml,
    xdmf,
)
from solver.formats.meshes.content import Content
from solver.formats.meshes.source import Malformed, Source, without_comments
from solver.formats.result_layout import MESH_MARK
from solver.mesh.mesh import Mesh

_HEAD = 2**16
_BY_SIGNATURE = (
    (matlab.SIGNATURE, matlab.read),
    (modflow.SIGNATURE_BINARY, modflow.read_binary),
    (ply.SIGNATURE, ply.read),
    (re.compile(rb"<VTKFile"), vtk_xml.read),
    (vtk_legacy.SIGNATURE, vtk_legacy.read),
    (gmsh.SIGNATURE, gmsh.read),
    (exodus.SIGNATURE, exodus.read),
    (med.SIGNATURE, med.read),
    (xdmf.SIGNATURE, xdmf.read),
    (dolfin.SIGNATURE, dolfin.read),
)
_BY_SIGNATURE_PAST_COMMENTS = (
    (abaqus.SIGNATURE, abaqus.read),
    (medit.SIGNATURE, medit.read),
    (su2.SIGNATURE, su2.read),
    (netgen.SIGNATURE, netgen.read),
    (mdpa.SIGNATURE, mdpa.read),
    (tecplot.SIGNATURE, tecplot.read),
    (nastran.SIGNATURE, nastran.read),
    (off.SIGNATURE, off.read),
    (fvca.SIGNATURE_2D, fvca.read_2d),
    (fvca.SIGNATURE_3D, fvca.read_3d),
    (modflow.SIGNATURE_TEXT, modflow.read_text),
    (obj.SIGNATURE, obj.read),
)
_BY_SUFFIX = {
    ".node": node_ele.read,
    ".ele": node_ele.read,
    ".off": off.read,
    ".obj": obj.read,
    ".mat": matlab.read,
    ".inp": abaqus.read,
    ".mdpa": mdpa.read,
    ".med": med.read,
    ".mesh": medit.read,
    ".su2": su2.read,
    ".vol": netgen.read,
    ".xml": dolfin.read,
    **dict.fromkeys((".avs", ".ucd"), avs_ucd.read),
    **dict.fromkeys((".bdf", ".fem", ".nas"), nastran.read),
    **dict.fromkeys((".dat", ".tec"), tecplot.read),
    **dict.fromkeys((".e", ".exo", ".ex2"), exodus.read),
    **dict.fromkeys((".xdmf", ".xmf"), xdmf.read),
}
_MESHIO_SIGNATURES = {
    "ansys": rb'\A\(1 "meshio',  # it lists cells, as Fluent's own files do not
    "permas": rb"(?i)\A\s*\$(ENTER\s+COMPONENT|STRUCTURE)",
    "stl": rb"\A\s*solid\b.*\s+facet",
}
# name: (signature, suffixes)
_UNSUPPORTED = {
    "an ANSYS Fluent mesh": (rb'\A\s*\((0 "|0 \w|1 "(?!meshio)|2 [23]\)|10 \()', ".cas"),
    "a Gmsh mesh of version 1": (rb"\A\s*\$NOD\s", ""),
    "a binary Tecplot file": (rb"\A#!(TDV|SZPLT)", ".szplt"),
    "an LS-DYNA keyword file": (rb"(?i)\A(\$.*\n|\s)*\*KEYWORD", ""),
    "an ANSYS CDB archive": (rb"(?im)^NBLOCK,", ".cdb"),
    "an Abaqus database": (b"", ".odb .cae"),
    "a Nastran result file": (b"", ".op2"),
    "an MFEM mesh": (rb"\AMFEM ", ""),
    "an unmeshed Gmsh geometry": (b"", ".geo"),
    "a VTKHDF file": (b"", ".vtkhdf"),
    "an I-DEAS universal file": (b"", ".unv"),
    "an EnSight case": (b"", ".case"),
    "an SMS 2DM mesh": (rb"\AMESH2D", ".2dm"),
    "a FEFLOW model": (rb"\APROBLEM:", ""),
    "a CAD model": (rb"\AISO-10303", ".step .stp .iges .igs .brep .dxf"),
    "a GIS layer": (b"", ".shp .gpkg .geojson"),
    "an archive": (rb"\APK\x03\x04|(?s:\A.{257}ustar)", ""),
}


def read_content(path: Path, part: str | None) -> Content | Mesh:
    """What a file or folder holds, from the first reader that recognises it.

    A corner-point grid comes as a mesh, since it has its own way to build or to store one.
    """
    if os.path.isdir(path):
        return openfoam.read(path, part)
    if path.suffix.lower() in (".foam", ".openfoam") and os.path.isfile(path):
        return openfoam.read(path.parent, part)  # the file is only a marker, and often empty
    source = Source.load(path)
    head = source.data[:_HEAD]
    refuse_gis_file(path, head)
    if MESH_MARK.encode() in head[:512]:
        return stored.read(source)
    for signature, reader in _BY_SIGNATURE:
        if signature.search(head):
            return reader(source, part)
    if eclipse.is_grid(head, source.suffix):
        return eclipse.read(source)
    if openfoam.SIGNATURE.search(head):
        in_system = path.parent.name == "system"
        return openfoam.read(path.parent.parent if in_system else path.parent, part)
    if source.suffix == ".f3grid":  # its comments start as Abaqus's do
        return by_meshio.read(source, "flac3d")
    if not head.startswith((b"#!TDV", b"#!SZPLT")):  # these are no comments
        head = without_comments(head, b"#", b"!", b"%", b"//")
    if _is_avs(head, source.suffix):
        return avs_ucd.read(source, part)
    for signature, reader in _BY_SIGNATURE_PAST_COMMENTS:
        if b"\0" not in head and signature.search(head):
            return reader(source, part)
    for name, (pattern, suffixes) in _UNSUPPORTED.items():
        if (pattern and re.search(pattern, head)) or source.suffix in suffixes.split():
            raise Malformed(f"it is {name}, which is not supported; convert it to .vtu")
    for module, pattern in _MESHIO_SIGNATURES.items():
        if re.search(pattern, head):
            return by_meshio.read(source, module)
    if source.suffix in _BY_SUFFIX:
        return _BY_SUFFIX[source.suffix](source, part)
    if source.suffix in by_meshio.MODULES:
        return by_meshio.read(source, by_meshio.MODULES[source.suffix])
    raise Malformed("it is not a mesh in any format known here, or its first lines are damaged")


def _is_avs(head: bytes, suffix: str) -> bool:
    """Its header is only numbers, so it takes the suffix or a line of its cells to be sure."""
    if not avs_ucd.HEADER.match(head):
        return False
    return suffix == ".inp" or avs_ucd.CELL_LINE.search(head) is not None
