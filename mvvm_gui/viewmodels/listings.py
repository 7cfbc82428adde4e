"""The lists of the set-up: one for each kind of item, and one for the cell values."""

from typing import Any, Protocol

from mvvm_gui.viewmodels import edits, item_edits
from mvvm_gui.viewmodels.fields import Field
from mvvm_gui.viewmodels.item_fields import item_fields
from mvvm_gui.viewmodels.layer_fields import layer_item_fields
from mvvm_gui.viewmodels.measured_fields import measured_in_words
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.setup_fields import K_in_words, cell_value_fields
from mvvm_gui.viewmodels.value_text import format_value
from solver import GriddedTable, RandomField, RasterFile, ValueFile
from solver.errors import FieldPath
from solver.facade.problems import BOUNDARY, ItemKind, Variant, is_drain, item_kinds, listed_items

_ORIGINS = {
    ValueFile: "from a file",
    GriddedTable: "gridded table",
    RandomField: "random",
    RasterFile: "raster",
}
_MAIN_KEYS = {"pressure": "p =", "flux": "flux", "rate": "rate", "source": "f ="}


def _main_value(item: object) -> str:
    level = format_value(getattr(item, "pressure", None))
    if getattr(item, "seepage", False):
        return f"seepage, level {level}" if level else "seepage"
    if is_drain(item):
        return f"drain at {level}"
    if (K := getattr(item, "K", None)) is not None:
        return K_in_words(K)
    for key, word in _MAIN_KEYS.items():
        if (value := getattr(item, key, None)) is not None:
            return f"{word} {format_value(value)}"
    if multiplier := getattr(item, "multiplier", None):
        return f"multiplier {format_value(multiplier)}"
    if (conductance := getattr(item, "conductance", None)) is not None:
        return f"conductance {format_value(conductance)}" if conductance else "sealed"
    return measured_in_words(getattr(item, "measured", None))


class Listing(Protocol):
    table: str  # in the case file
    title: str
    noun: str  # for one entry

    def names(self) -> list[str]: ...

    def details(self) -> list[str]:
        """The main value of each, in a few words."""

    def path(self, row: int) -> FieldPath:
        """The start of the path of any error in that entry."""

    def form(self, row: int) -> list[Field]: ...

    def form_identity(self, row: int) -> object:
        """Changes when the entry needs a new form."""

    def remove(self, row: int) -> None: ...


class ItemListing:
    def __init__(self, session: Session, kind: ItemKind[Any]) -> None:
        self._session, self.kind = session, kind
        self.table, self.title, self.noun = kind.table, kind.title, kind.table

    def names(self) -> list[str]:
        return [listed.name for listed in listed_items(self._session.case.problem, self.kind)]

    def details(self) -> list[str]:
        items = listed_items(self._session.case.problem, self.kind)
        return [_main_value(listed.item) for listed in items]

    def path(self, row: int) -> FieldPath:
        return self.kind.key_of(row).path

    def form(self, row: int) -> list[Field]:
        make = layer_item_fields if self._is_layer(row) else item_fields
        return make(self._session, self.kind, row)

    def form_identity(self, row: int) -> object:
        return row, self._is_layer(row)

    def _is_layer(self, row: int) -> bool:
        item = listed_items(self._session.case.problem, self.kind)[row].item
        return getattr(item, "file", None) is not None

    def add(self, part: item_edits.Part | None = None, variant: Variant | None = None) -> None:
        mesh, shown = self._session.editable_mesh, self._session.subject
        if mesh is not None:
            self._session.attempt(
                f"Add {variant.title.lower() if variant else self.noun}",
                lambda case: item_edits.with_new_item(case, self.kind, mesh, part, variant, shown),
            )

    def remove(self, row: int) -> None:
        case = item_edits.without_item(self._session.case, self.kind, row)
        self._session.document.edit(f"Remove {self.noun}", case)


class FieldListing:
    table, title, noun = "fields", "Cell values", "cell values"

    def __init__(self, session: Session) -> None:
        self._session = session

    def names(self) -> list[str]:
        return list(self._session.case.problem.fields)

    def details(self) -> list[str]:
        sources = self._session.case.problem.fields.values()
        return [_ORIGINS.get(type(source), "") for source in sources]

    def path(self, row: int) -> FieldPath:
        return "fields", self.names()[row]

    def form(self, row: int) -> list[Field]:
        return cell_value_fields(self._session, row)

    def form_identity(self, row: int) -> object:
        name = self.names()[row]
        return row, name, type(self._session.case.problem.fields[name])

    def remove(self, row: int) -> None:
        self._session.document.edit(
            "Remove cell values", edits.without_field(self._session.case, row)
        )


def item_listings(session: Session) -> list[ItemListing]:
    """The boundaries, which every case has, and then the other kinds by title."""
    kinds = list(item_kinds(session.case.problem).values())
    kinds.sort(key=lambda kind: (kind is not BOUNDARY, kind.title))
    return [ItemListing(session, kind) for kind in kinds]


def row_at_fault(listing: Listing, path: FieldPath) -> int | None:
    for row in range(len(listing.names())):
        start = listing.path(row)
        if path[: len(start)] == start:
            return row
    return None
