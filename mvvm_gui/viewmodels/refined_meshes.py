"""Files for refined meshes, until the case that uses one is saved."""

import filecmp
import shutil
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from solver import Case, InputError, Mesh, write_mesh
from solver.facade.files import atomic_write

_KEPT_AFTER_CRASH = 30 * 86_400  # seconds, in which a recovered case may still need its mesh


class RefinedMeshes:
    """A case names its mesh by a file, so that undo, recovery and solving need nothing else."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder or Path(tempfile.gettempdir())
        self._own: list[Path] = []

    def keep(self, mesh: Mesh) -> Path:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            place = Path(tempfile.mkdtemp(prefix="mvvm-refined-", dir=self._folder))
        except OSError as error:
            cause = f"the refined mesh cannot be kept here: {error.strerror}"
            raise InputError(str(self._folder), cause) from None
        self._own.append(place)
        write_mesh(mesh, place / "refined.vtu")
        return place / "refined.vtu"

    def beside(self, case: Case, path: Path) -> Case:
        """The case as it is written to `path`: a refined mesh is copied next to that."""
        source = case.mesh.file
        if source is None or source.parent not in self._all():
            return case
        for number in count(1):  # an earlier copy may belong to another case, so it stays
            target = path.with_name(f"{path.stem}-mesh{f'-{number}' if number > 1 else ''}.vtu")
            if not target.exists():
                with atomic_write(target) as draft:
                    shutil.copyfile(source, draft)
                break
            if filecmp.cmp(source, target, shallow=False):
                break
        return replace(case, mesh=replace(case.mesh, file=target))

    def _all(self) -> list[Path]:
        return list(self._folder.glob("mvvm-refined-*"))

    def discard(self) -> None:
        """Its own, and those that a crash left long ago."""
        for place in self._all():
            with suppress(OSError):
                if place in self._own or time.time() - place.stat().st_mtime > _KEPT_AFTER_CRASH:
                    shutil.rmtree(place)
