"""Read a mesh from a file of any supported format."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from solver import checks
from solver.errors import InputError, MeshError
from solver.formats.files import PathLike
from solver.formats.meshes import by_meshio, eclipse, vtk_xml
from solver.formats.meshes.building import build_mesh
from solver.formats.meshes.eclipse.reservoir import Reservoir
from solver.formats.meshes.listed_boundary import build_with_listed_boundary
from solver.formats.meshes.recognise import read_content
from solver.formats.meshes.source import PACKED_SUFFIXES, Malformed, Source
from solver.formats.result_layout import stated_format, stored_grids
from solver.mesh.degrees import with_degrees_note
from solver.mesh.mesh import Mesh, to_be_fitted

__all__ = ["MESH_PATTERNS", "read_cell_arrays", "read_field_data", "read_mesh"]

_SUFFIXES = (
    *(".vtu", ".vtk", ".vtp", ".vts", ".vtr", ".vti", ".vtm", ".pvd"),
    *(".pvtu", ".pvtp", ".pvts", ".pvtr", ".pvti", ".msh", ".off", ".obj", ".ply", ".mat"),
    *(".typ1", ".typ2", ".ele", ".node", ".disv", ".grb", ".foam"),
    *(".inp", ".avs", ".ucd", ".bdf", ".fem", ".nas", ".dat", ".tec", ".su2", ".vol"),
    *(".xdmf", ".xmf", ".mesh", ".mdpa", ".med", ".xml", ".e", ".exo", ".ex2"),
    *eclipse.SUFFIXES,
)
MESH_PATTERNS = tuple(f"*{suffix}" for suffix in (*_SUFFIXES, *by_meshio.MODULES, *PACKED_SUFFIXES))


def read_mesh(
    path: PathLike, *, part: str | None = None, weld: bool = True, fit: bool = False
) -> Mesh:
    """Read a mesh from a file, and repair it.

    The format is told by the file's content, and failing that by its name. docs/meshes.md lists
    the formats and the repairs.

    Parameters
    ----------
    path : str or path-like
        The file, which may be compressed, or the folder of an OpenFOAM case.
    part : str, optional
        Which mesh to read from a file that holds several. Without it, such a file raises an
        error that lists the choices.
    weld : bool, default True
        Whether to merge doubled nodes, except on faces that a group names. With False they all
        stay apart, as walls of no width.
    fit : bool, default False
        Whether a solve cuts the mesh along the edges of `where` conditions too.

    Returns
    -------
    Mesh
        With the file's cell arrays and groups. Its `repairs` say what was changed or left out.

    Raises
    ------
    InputError
        If the file is missing, damaged or of an unsupported format, or its cells cannot be
        repaired.

    Examples
    --------
    >>> import solver
    >>> solver.write_mesh(solver.generate_mesh("grid", shape=(3, 2)), "grid.vtu")
    >>> solver.read_mesh("grid.vtu")
    <Mesh: 6 cells in 2D>
    """
    weld = checks.flag("weld", weld)
    with errors_naming(path):
        content = read_content(Path(path), part)
        if isinstance(content, Mesh):
            return to_be_fitted(content, fit)
        mesh = with_degrees_note(build_with_listed_boundary(content) or build_mesh(content, weld))
    if stated_format(path) is not None:
        mesh = replace(mesh, grids=stored_grids(read_field_data(path)))
    return to_be_fitted(mesh, fit)


def with_inactive_cells(path: PathLike, part: str | None = None) -> Mesh | None:
    """A file's whole grid, to describe it. None unless it can be built with its inactive cells."""
    with errors_naming(path):
        content = read_content(Path(path), part)
        if isinstance(content, Mesh) or content.inactive is None or not content.inactive.any():
            return None
        try:
            return build_mesh(replace(content, inactive=None))
        except MeshError:  # models often collapse the cells that they do not use
            return None


def read_reservoir(path: PathLike) -> Reservoir:
    """An Eclipse grid and its data, before any mesh is built."""
    with errors_naming(path):
        return eclipse.read_reservoir(Source.load(Path(path)))


def read_field_data(path: PathLike) -> dict[str, np.ndarray]:
    """The numeric FieldData arrays of a .vtu file."""
    with errors_naming(path):
        return vtk_xml.field_data(Source.load(Path(path)))


def read_cell_arrays(path: PathLike) -> dict[str, np.ndarray]:
    """The numeric cell arrays of a .vtu or .pvtu file as stored, its pieces in order."""
    with errors_naming(path):
        return vtk_xml.cell_arrays(Source.load(Path(path)))


@contextmanager
def errors_naming(path: PathLike) -> Iterator[None]:
    """Any failure inside the block becomes an `InputError` that names the file."""
    try:
        with np.errstate(all="ignore"):  # what overflows is refused by the checks that follow
            yield
    except InputError as error:
        error.key, error.path, error.args = str(path), (), (str(path), error.cause)
        raise
    except Malformed as error:
        raise InputError(str(path), str(error)) from None
    except MemoryError:
        raise InputError(str(path), "it is too large for this machine's memory") from None
    except OSError as error:
        raise InputError(str(path), f"it cannot be read: {error.strerror or error}") from None
