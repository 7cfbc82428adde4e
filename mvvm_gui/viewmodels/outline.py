"""The set-up as a short tree of what the case has, and which entry of it is being edited."""

from dataclasses import dataclass
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from mvvm_gui.viewmodels import edits, mesh_fields, setup_fields
from mvvm_gui.viewmodels.chosen_layer import ChosenLayer
from mvvm_gui.viewmodels.fields import Field
from mvvm_gui.viewmodels.listings import FieldListing, Listing, item_listings, row_at_fault
from mvvm_gui.viewmodels.map_setup import case_crs_field
from mvvm_gui.viewmodels.optional_parts import OptionalPart, parts_in
from mvvm_gui.viewmodels.reshaping import ItemRow, Reshaping
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.value_text import format_value
from solver import InputError
from solver.errors import FieldPath, counted
from solver.facade.problems import BOUNDARY, item_kinds


class Place(NamedTuple):
    """Of an entry in the outline."""

    table: str  # as in the case file
    row: int | None = None  # in a list; None for the list's heading, or a part that has no list


MESH, COEFFICIENT, SOURCES = Place("mesh"), Place("K"), Place("source")
BOUNDARIES = Place(BOUNDARY.table)
_PARTS = {
    "mesh": MESH,
    "crs": MESH,
    "K": COEFFICIENT,
    "porosity": COEFFICIENT,
    "source": SOURCES,
    "exact_pressure": SOURCES,
}
_TITLES = {MESH: "Mesh", COEFFICIENT: "Coefficient", SOURCES: "Sources"}


@dataclass(frozen=True)
class Entry:
    place: Place
    title: str
    detail: str  # its main value, in a few words
    is_at_fault: bool


class Outline(QObject):
    choice_changed = Signal()

    def __init__(self, session: Session, reshaping: Reshaping) -> None:
        super().__init__()
        self._session, self._reshaping = session, reshaping
        self.chosen = MESH
        self.layer = ChosenLayer(session, reshaping)
        self._opened = session.document.openings
        self._items = self._item_names()
        self._parts = parts_in(session.case)
        # The session hears of an edit first, and its views must then find a choice that exists.
        session.changed.connect(self._follow_document)
        reshaping.item_chosen.connect(self._follow_view)

    @property
    def listings(self) -> dict[str, Listing]:
        listings: list[Listing] = [*item_listings(self._session), FieldListing(self._session)]
        return {listing.table: listing for listing in listings}

    @property
    def _chosen_part(self) -> OptionalPart | None:
        return parts_in(self._session.case).get(self.chosen.table)

    def _item_names(self) -> dict[str, list[str]]:
        return {table: listing.names() for table, listing in self.listings.items()}

    def entries(self) -> list[Entry]:
        """Each heading is followed by its items. Only the boundaries have one while empty."""
        session, error = self._session, self._session.error
        at_fault = self.place_of(error.path) if isinstance(error, InputError) else None
        rows = [
            (MESH, _TITLES[MESH], counted(session.mesh.cell_count, "cell") if session.mesh else ""),
            (COEFFICIENT, _TITLES[COEFFICIENT], setup_fields.K_in_words(session.case.problem.K)),
            (SOURCES, _TITLES[SOURCES], self._source_in_words()),
        ]
        for table, part in parts_in(session.case).items():
            rows.append((Place(table), part.title, part.detail(session.case)))
        for table, listing in self.listings.items():
            items = list(zip(listing.names(), listing.details(), strict=True))
            if table == BOUNDARY.table:
                rows.append((BOUNDARIES, listing.title, self._other_faces() or "others closed"))
            elif items:
                rows.append((Place(table), listing.title, f"{len(items):,}" * (len(items) > 1)))
            rows += [(Place(table, row), *item) for row, item in enumerate(items)]
        return [Entry(place, title, detail, place == at_fault) for place, title, detail in rows]

    def _source_in_words(self) -> str:
        problem = self._session.case.problem
        given = {"f": problem.source, "p": problem.exact_pressure}
        words = [f"{name} = {format_value(v)}" for name, v in given.items() if v is not None]
        return ", ".join(words) or "f = 0"

    def _other_faces(self) -> str:
        """What holds all round, if no condition closes the boundary."""
        session, problem = self._session, self._session.case.problem
        model = session.model if session.shows_own_mesh else None
        if not (model.has_default_boundary if model else not problem.boundaries):
            return ""
        return "p = 0 all round" if problem.exact_pressure is None else "exact p all round"

    def place_of(self, path: FieldPath) -> Place | None:
        """Of the entry whose editor has a field."""
        table = str(path[0]) if path else ""
        if listing := self.listings.get(table):
            row = row_at_fault(listing, path)
            return Place(table, row) if row is not None or table == BOUNDARY.table else None
        for own, part in parts_in(self._session.case).items():
            if table in part.keys:
                return Place(own)
        return _PARTS.get(table)

    def choose(self, place: Place) -> None:
        """An item is highlighted in the view too."""
        self.chosen = place
        self._reshaping.choose(self.chosen_item)
        self.choice_changed.emit()

    @property
    def chosen_item(self) -> ItemRow | None:
        kinds = {kind.table: kind for kind in item_kinds(self._session.case.problem).values()}
        kind, row = kinds.get(self.chosen.table), self.chosen.row
        return (kind, row) if kind and row is not None else None

    def _follow_view(self) -> None:
        if self._reshaping.chosen:
            kind, row = self._reshaping.chosen
            self.choose(Place(kind.table, row))

    def _follow_document(self) -> None:
        """A new item is chosen. When the chosen one goes, its neighbour is."""
        before, self._items = self._items, self._item_names()
        parts_before, self._parts = self._parts, parts_in(self._session.case)
        table, row = self.chosen
        if self._opened != self._session.document.openings:
            self._opened = self._session.document.openings
            self.choose(self.chosen if self.chosen in _TITLES else MESH)
            return
        grown = [key for key, names in self._items.items() if len(names) > len(before.get(key, ()))]
        if len(added := self._parts.keys() - parts_before.keys()) == 1:
            self.choose(Place(added.pop()))
        elif table in parts_before.keys() - self._parts.keys():
            self.choose(MESH)
        elif len(grown) == 1 and len(new := self._items[grown[0]]) == len(before[grown[0]]) + 1:
            differs = [old != name for old, name in zip(before[grown[0]], new, strict=False)]
            self.choose(Place(grown[0], [*differs, True].index(True)))
        elif table in self._items and len(self._items[table]) < len(before[table]):
            if count := len(self._items[table]):
                self.choose(Place(table, None if row is None else min(row, count - 1)))
            else:
                self.choose(BOUNDARIES if table == BOUNDARY.table else MESH)

    @property
    def title(self) -> str:
        """Of the editor."""
        table, row = self.chosen
        if self.chosen in _TITLES:
            return _TITLES[self.chosen]
        if part := self._chosen_part:
            return part.title
        listing = self.listings[table]
        if summary := self.layer.summary:
            return f"{listing.title}: {summary}"
        return listing.title if row is None else listing.noun.capitalize()

    @property
    def explanation(self) -> str:
        """For a heading, which has no fields, or an optional part."""
        if part := self._chosen_part:
            return part.explanation(self._session.case)
        if self.chosen in _TITLES or self.chosen.row is not None:
            return ""
        if self.chosen != BOUNDARIES:
            return "Choose one in the list to edit it."
        if everywhere := self._other_faces():
            return f"Now {everywhere}. Once you add a boundary, faces with no condition are closed."
        return "Faces with no condition are closed."

    def form(self) -> list[Field]:
        session, (table, row) = self._session, self.chosen
        if self.chosen == MESH:
            return [
                *mesh_fields.size_fields(lambda: session.case.mesh, live=False),
                case_crs_field(session),
                mesh_fields.fit_field(lambda: edits.has_conditions(session.case)),
            ]
        if self.chosen == COEFFICIENT:
            return setup_fields.coefficient_fields(session)
        if self.chosen == SOURCES:
            return setup_fields.source_fields(session)
        if part := self._chosen_part:
            return part.fields(session)
        return [] if row is None else self.listings[table].form(row)

    @property
    def form_identity(self) -> object:
        """Changes when the editor needs a new form."""
        table, row = self.chosen
        is_steady = self._session.case.time is None  # or else the tips say more
        if row is None:
            return self._opened, is_steady, self.chosen
        own = self.listings[table].form_identity(row)
        return self._opened, is_steady, table, len(self._items[table]), own

    @property
    def can_remove(self) -> bool:
        return self.chosen.row is not None or self._chosen_part is not None

    def remove_chosen(self) -> None:
        table, row = self.chosen
        if part := self._chosen_part:
            part.remove(self._session)
        elif row is not None:
            self.listings[table].remove(row)
