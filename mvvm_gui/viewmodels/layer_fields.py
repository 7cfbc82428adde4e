"""The form of an item that lies on the features of a GIS layer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mvvm_gui.viewmodels.edits import Address, value_at
from mvvm_gui.viewmodels.fields import (
    Choice,
    ComboBox,
    Field,
    FileEdit,
    LineEdit,
    field_at,
    timed_text,
)
from mvvm_gui.viewmodels.item_edits import with_keys
from mvvm_gui.viewmodels.item_fields import item_fields, with_following_floor
from mvvm_gui.viewmodels.layer_columns import is_text, value_words
from mvvm_gui.viewmodels.selection_field import selection_field
from mvvm_gui.viewmodels.session import Session
from solver import Case, InputError
from solver.facade.gis import FEATURE, LAYER_PATTERNS, Layer, main_file
from solver.facade.problems import ItemKind, KeyType, Support, attribute_of

NUMERIC_KEY_TYPES = (
    KeyType.VALUE,
    KeyType.CONDUCTIVITY,
    KeyType.CONSTANT,
    KeyType.UNIFORM,
    KeyType.MEASURED,
)
_FILTERS = (f"GIS layers ({' '.join(LAYER_PATTERNS)})", "All files (*)")
_COLUMNS_TIP = "It may name the layer's columns of numbers, which the arrow lists."
_TAKEN_FROM_THE_FILE = {("at",), ("to",), ("shape",), ("K", "array")}


@dataclass(frozen=True)
class LayerForm:
    """The fields that the item's editor shares with the dialog that adds it."""

    case: Callable[[], Case]
    kind: ItemKind[Any]
    row: int
    layer: Callable[[], Layer | None]

    @property
    def address(self) -> Address:
        return "problem", attribute_of(self.case().problem, self.kind), self.row

    @property
    def item(self) -> Any:
        return value_at(self.case(), self.address)

    def field(self, name: str, editor: LineEdit | ComboBox) -> Field:
        spec, key = self.kind.keys[name], self.kind.key_of(self.row) / name
        address = (*self.address, name)
        return field_at(spec.label, address, editor, spec.tip, empty=spec.if_cleared, key=key)

    def selection(self) -> Field:
        key = self.kind.key_of(self.row) / "select"
        return selection_field(self.case, (*self.address, "select"), key, self.layer)

    def value(self, name: str) -> Field:
        field = self.with_columns(self.field(name, timed_text(self.kind.keys[name].hint)), name)
        return with_following_floor(field, self.address) if name == "pressure" else field

    def of_points(self, is_solid: bool) -> list[Field]:
        def names() -> dict[str | None, str]:
            layer = self.layer()
            columns = sorted(layer.columns, key=lambda c: not is_text(layer, c)) if layer else []
            return {None: "Automatic", **{name: name for name in columns if name != FEATURE}}

        if self.kind.support is not Support.POINTS:
            return []
        height = self.with_columns(self.field("z", LineEdit(hint="the points' own")), "z")
        return [
            replace(self.field("label", ComboBox(names)), applies=lambda: len(names()) > 1),
            replace(height, applies=lambda: is_solid or self.item.z is not None),
        ]

    def with_columns(self, field: Field, name: str) -> Field:
        """With a menu of the columns, and of the cell values, that could be its value."""

        def choices() -> list[Choice]:
            layer, typed = self.layer(), list(self.item.join or ())[1:]
            words = list(dict.fromkeys([*typed, *(value_words(layer) if layer else ())]))
            if self.kind.support is not Support.POINTS:
                words = [*self.case().problem.fields, *words]
            pumped = words if name == "rate" and self.kind.support is Support.POINTS else []
            return [
                *(Choice(word, word) for word in words),
                *(Choice(word, f"-{word}", "Positive Pumps") for word in pumped),
            ]

        assert isinstance(field.kind, LineEdit)
        tip = f"{field.tip} {_COLUMNS_TIP}".strip()
        return replace(field, kind=replace(field.kind, choices=choices), tip=tip)


def layer_item_fields(session: Session, kind: ItemKind[Any], row: int) -> list[Field]:
    """Its file and selection take the place of a point or a shape."""
    form: LayerForm = LayerForm(
        lambda: session.case, kind, row, lambda: session.layers.of(form.item).layer
    )
    is_solid = session.mesh is not None and session.mesh.dimension == 3

    def adapted(field: Field) -> Field:
        name = str(field.path[2]) if len(field.path) == 3 else ""
        if name in ("group", "where"):  # seldom needed, and the table wants their room
            is_useful = is_solid and name == "where"
            return replace(field, applies=lambda: is_useful or field.get(session.case) is not None)
        is_numeric = name in kind.keys and kind.keys[name].type in NUMERIC_KEY_TYPES
        is_typed = type(field.kind) is LineEdit
        return form.with_columns(field, name) if is_numeric and is_typed else field

    name, *values = (
        adapted(field)
        for field in item_fields(session, kind, row)
        if field.path[2:] not in _TAKEN_FROM_THE_FILE
    )
    files = _file_fields(session, form)
    return [name, *files, form.selection(), *form.of_points(is_solid), *values]


def _file_fields(session: Session, form: LayerForm) -> list[Field]:
    def in_words(file: Any) -> str:
        return "stored in the result" if isinstance(file, Mapping) else Path(file).name

    def put(case: Case, name: str | Path) -> Case:
        """A bare name is looked for beside the present file."""
        if not name:
            raise InputError(chooser.key, "is needed; remove the item to do without it")
        old = chooser.get(case)
        folder = Path() if isinstance(old, Mapping) else Path(old).parent
        if (file := main_file(folder / name).absolute()) == old:
            return case
        return with_keys(case, form.kind, form.row, {"file": file, "layer": None})

    def layers() -> dict[str | None, str]:
        unset: dict[str | None, str] = {None: "Choose one"} if form.item.layer is None else {}
        return unset | {name: name for name in session.layers.of(form.item).names}

    def has_several() -> bool:
        return form.item.layer is not None or len(session.layers.of(form.item).names) > 1

    editor = FileEdit(lambda text, _: text.strip(), in_words, live=False, filters=_FILTERS)
    chooser = form.field("file", editor)
    return [
        replace(chooser, put=put),
        replace(form.field("layer", ComboBox(layers)), applies=has_several),
    ]
