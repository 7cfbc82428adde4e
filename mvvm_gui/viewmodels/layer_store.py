"""The layer of the item that is being edited, read in the background."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from mvvm_gui.viewmodels.jobs import JobRunner
from mvvm_gui.viewmodels.layer_columns import surveyed
from solver import InputError
from solver.facade import gis


@dataclass(frozen=True)
class LayerFile:
    layer: gis.Layer | None = None  # None until it is read, or if it cannot be
    names: tuple[str, ...] = ()  # of all the file's layers


class LayerStore:
    """A file that cannot be read is not reported here: solving the case names its fault."""

    def __init__(
        self, runner: JobRunner, arrived: Callable[[], None], failed: Callable[[Exception], None]
    ) -> None:
        self._runner, self._arrived, self._failed = runner, arrived, failed
        self._asked: tuple[Any, str | None] | None = None
        self._known = LayerFile()
        self._is_fresh = False

    def expire(self) -> None:
        """The file may have changed. What is known stands in until it has been read again."""
        self._is_fresh = False

    def of(self, item: Any) -> LayerFile:
        """What is known so far. `arrived` is called when there is more."""
        if (item.file, item.layer) != self._asked:
            self._asked, self._known, self._is_fresh = (item.file, item.layer), LayerFile(), False
        if not self._is_fresh:
            self._is_fresh = True
            self._runner.start("Reading a layer", lambda _: _read(item), self._take, self._failed)
        return self._known

    def _take(self, found: LayerFile) -> None:
        if found != self._known:
            self._known = found
            self._arrived()


def _read(item: Any) -> LayerFile:
    names: tuple[str, ...] = ()
    with suppress(InputError):
        if isinstance(item.file, Mapping):
            return LayerFile(gis.inline_layer("file", item.file))
        names = tuple(gis.layer_names(item.file))
        return LayerFile(surveyed(gis.read_layer(item.file, item.layer)), names)
    return LayerFile(None, names)
