"""A model as a case, whose mesh is not yet in a file."""

import re
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from solver.case.case import Case
from solver.case.mesh_source import MeshSource
from solver.case.writing import case_text
from solver.formats.files import copy_beside, read_bytes, write_text
from solver.formats.result_writing import write_mesh
from solver.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Imported:
    name: str
    case: Case  # all but its [mesh]
    mesh: Mesh  # with the model's data as cell arrays and groups
    notes: tuple[str, ...] = ()  # sentences, on what was changed or passed over
    unsupported: tuple[str, ...] = ()  # what would change the flow, and is not in the case
    about: str = ""  # its source and its units

    def with_mesh_in(self, file: Path) -> Case:
        """The whole case, given a file that holds its mesh."""
        return replace(self.case, mesh=MeshSource(file=file))

    @property
    def warning(self) -> str:
        """Empty unless something was left out."""
        parts = "; ".join(self.unsupported)
        return parts and f"the flow is not the model's, as it leaves out {parts}"

    def write(self, path: Path) -> tuple[Path, Path | None]:
        """Write the case, with its notes as comments. No other file is lost.

        Returns the mesh's file, which is beside it; and a copy of any case that it has replaced.
        """
        with tempfile.TemporaryDirectory(prefix="mvvm-") as scratch:
            write_mesh(self.mesh, Path(scratch, "mesh.vtu"))
            file = copy_beside(Path(scratch, "mesh.vtu"), path, "mesh")
        remarks = self.about, self.warning and f"Warning: {self.warning}.", *self.notes
        text = "".join(f"# {_on_one_line(remark)}\n" for remark in remarks if remark)
        plain = case_text(self.with_mesh_in(file.absolute()), path.absolute().parent)
        text += re.sub(r"\n+\[\[", "\n\n[[", plain)  # a blank line before each item
        is_another = path.is_file() and path.stat().st_size and read_bytes(path) != text.encode()
        old = copy_beside(path, path, "old") if is_another else None
        write_text(path, text)
        return file, old


def _on_one_line(text: str) -> str:
    """A name in the model's files must not end the comment."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
