"""`mvvm import`, and other programs' models given to a command in place of a case."""

import shutil
import tempfile
import weakref
from argparse import Namespace
from pathlib import Path

from mvvm_gui.commands.terminal import note, tell
from solver import Case, InputError, Mesh, write_mesh
from solver.errors import Unsupported, counted
from solver.facade.cases import Imported, MeshSource, import_model
from solver.facade.files import check_writable, printable

BUILT_MESHES: dict[MeshSource, Mesh] = {}  # of the models in use, so that none is built twice


def _imported(path: str, skip_unsupported: bool) -> Imported:
    try:
        imported = import_model(path, skip_unsupported)
    except Unsupported as error:
        advice = "To go on without that, add --skip-unsupported"
        raise InputError(error.key, f"{error.cause}. {advice}") from None
    for sentence in imported.notes:
        note(sentence)
    if imported.warning:
        tell(f"mvvm: warning: {imported.warning}")
    return imported


def import_case(arguments: Namespace) -> str:
    path = check_writable(arguments.out, (".toml",))
    imported = _imported(arguments.model, arguments.skip_unsupported)
    mesh_file, old = imported.write(path)
    if old is not None:
        note(f"the case that was there is kept as {old}")
    cells = counted(imported.mesh.cell_count, "cell")
    return printable(f"Wrote {path}, and its {cells} to {mesh_file}")


def case_of_model(arguments: Namespace) -> Case:
    """Its mesh is in a scratch file, which lasts as long as the command's `arguments`."""
    imported = _imported(arguments.case, arguments.skip_unsupported)
    scratch = tempfile.mkdtemp(prefix="mvvm-")
    weakref.finalize(arguments, shutil.rmtree, scratch, ignore_errors=True)
    write_mesh(imported.mesh, Path(scratch, "mesh.vtu"))
    case = imported.with_mesh_in(Path(scratch, "mesh.vtu"))
    BUILT_MESHES[case.mesh] = imported.mesh
    weakref.finalize(arguments, BUILT_MESHES.pop, case.mesh)
    return case
