"""Files for refined and imported meshes, until the case that uses one is saved."""

import shutil
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from solver import Case, InputError, Mesh, write_mesh
from solver.facade.files import copy_beside

_KEPT_AFTER_CRASH = 30 * 86_400  # seconds, in which a recovered case may still need its mesh


class RefinedMeshes:
    """A case names its mesh by a file, so that undo, recovery and solving need nothing else."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder or Path(tempfile.gettempdir())
        self._own: list[Path] = []

    def keep(self, mesh: Mesh, name: str = "refined") -> Path:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            place = Path(tempfile.mkdtemp(prefix="mvvm-refined-", dir=self._folder))
        except OSError as error:
            cause = f"the mesh cannot be kept here: {error.strerror}"
            raise InputError(str(self._folder), cause) from None
        self._own.append(place)
        write_mesh(mesh, place / f"{name}.vtu")
        return place / f"{name}.vtu"

    def beside(self, case: Case, path: Path) -> Case:
        """The case as it is written to `path`: a mesh kept here is copied next to that."""
        source = case.mesh.file
        if source is None or source.parent not in self._all():
            return case
        return replace(case, mesh=replace(case.mesh, file=copy_beside(source, path, "mesh")))

    def _all(self) -> list[Path]:
        return list(self._folder.glob("mvvm-refined-*"))

    def discard(self) -> None:
        """Its own, and those that a crash left long ago."""
        for place in self._all():
            with suppress(OSError):
                if place in self._own or time.time() - place.stat().st_mtime > _KEPT_AFTER_CRASH:
                    shutil.rmtree(place)
