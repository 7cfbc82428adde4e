"""What it takes to declare a kind of item."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from solver import checks
from solver.errors import FieldKey, InputError
from solver.gis.selecting import Join, Selection
from solver.problem.equality import EqualByValue
from solver.problem.features import Features
from solver.problem.item_geometry import Line, Polygon, polygon_rings
from solver.problem.item_keys import KeySpec, KeyType, declare, is_required, keys_of
from solver.problem.layer_keys import LayerFile
from solver.problem.picked import Picked
from solver.problem.values import Value

if TYPE_CHECKING:
    from solver.problem.placed import Placed
    from solver.problem.placer import Placer
    from solver.problem.problem import Problem


@dataclass(frozen=True, kw_only=True, eq=False)
class Item(EqualByValue):
    """Anything that a problem lists. Each of its fields is declared as a `KeySpec`."""

    name: str = declare(KeySpec(KeyType.NAME, "Name"), default="")


@dataclass(frozen=True, kw_only=True, eq=False)
class LayerItem(Item):
    """An item that may lie on the features of a GIS layer, and take values from its columns."""

    file: LayerFile | None = declare(
        KeySpec(KeyType.LAYER_FILE, "File", "A shapefile, a GeoPackage or GeoJSON.")
    )
    layer: str | None = declare(KeySpec(KeyType.WORD, "Layer", "Of a file that has several."))
    select: Selection | None = declare(
        KeySpec(KeyType.SELECTION, "Only", "The features with these values.", hint="all features")
    )
    join: Join | None = declare(KeySpec(KeyType.JOIN, "Table", "Values for the features."))


@dataclass(frozen=True, kw_only=True, eq=False)
class PointItem(LayerItem):
    """An item at a point, or one at each point of a layer."""

    at: Sequence[float] = declare(  # None only with a file, whose points take the item's place
        KeySpec(KeyType.POINT, "At", "Its coordinates. It can also be dragged in the view.")
    )
    label: str | None = declare(KeySpec(KeyType.WORD, "Names", "The column that names the points."))
    z: float | str | Sequence[float | str] | None = declare(
        KeySpec(KeyType.HEIGHTS, "Height", "Of the points, or of a screen's ends.", is_for_3d=True)
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class SelectingItem(LayerItem):
    """An item on the cells or faces that all its selecting keys choose."""

    group: str | None = declare(KeySpec(KeyType.GROUP, "Group", "A group of the mesh."))
    where: Value | None = declare(
        KeySpec(
            KeyType.VALUE,
            "Where",
            "A condition at centroids, such as x < 0.5 and y > 0.",
            hint="everywhere",
            is_fixed_in_time=True,
        )
    )
    picked: Picked | None = declare(KeySpec(KeyType.PICKED, "Only those picked in the view"))
    polygon: Polygon | None = declare(
        KeySpec(KeyType.POLYGON, "Polygon", "Its corners, such as [0, 0], [1, 0], [1, 1].")
    )
    line: Line | None = declare(
        KeySpec(KeyType.LINE, "Line", "Its points in plan, such as [0, 0], [1, 1].")
    )


SELECTING_KEYS = ("group", "where", "picked", "polygon", "line", "file")


def require_selection(key: FieldKey, item: SelectingItem, shapes: str, members: str) -> None:
    """For a kind that would mean nothing on its whole support."""
    if all(getattr(item, name) is None for name in SELECTING_KEYS):
        cause = f"needs {shapes}, a file, a group or a where condition to choose its {members}"
        raise InputError(key, cause)


class Support(Enum):
    """What an item lies on."""

    CELLS = auto()
    OUTER_FACES = auto()
    INNER_FACES = auto()
    ANY_FACES = auto()
    POINTS = auto()

    @property
    def is_faces(self) -> bool:
        return self not in (Support.CELLS, Support.POINTS)


@dataclass(frozen=True)
class Variant:
    """One of the sets of keys that an item may use, such as a boundary's flux."""

    title: str
    defaults: Mapping[str, Any]  # its keys, each with the value that it starts from


ItemType = TypeVar("ItemType", bound=Item)


@dataclass(frozen=True, eq=False)
class ItemKind(Generic[ItemType]):
    """All that the problem, the case file, the script and the window need to know of a kind."""

    item_class: type[ItemType]
    table: str  # [[table]] in a case file, and the noun for one item
    title: str  # of its list in the window
    support: Support
    place: Callable[[Placer, ListedItem[ItemType]], Placed]  # lays an item on a mesh
    starting_keys: Callable[[Problem], Mapping[str, Any]]  # of a new item, but for its place
    check: Callable[[FieldKey, ItemType], None] | None = None  # for keys that bear on each other
    carries_flow: bool = True  # such items share their names, as rows of the budget
    variants: Sequence[Variant] = ()
    variant_tip: str = ""

    def __post_init__(self) -> None:
        _kinds_by_class[self.item_class] = self

    def __reduce__(self) -> tuple[Any, ...]:
        """Kinds are compared by identity, so a pickle refers to one and does not copy it."""
        return _kind_of_class, (self.item_class,)

    @property
    def keys(self) -> dict[str, KeySpec]:
        return keys_of(self.item_class)

    def check_item(self, key: FieldKey, item: ItemType) -> None:
        has_layer = isinstance(item, LayerItem) and _check_layer_keys(key, item)
        for name, declared in self.keys.items():
            value = getattr(item, name)
            if value is not None or is_required(self.item_class, name):
                declared.check(key / name, value, has_layer)
        if self.support is Support.CELLS and isinstance(item, SelectingItem):
            _refuse_thin_shapes(key, item)
        if self.check is not None:
            self.check(key, item)

    def key_of(self, index: int, label: str | None = None) -> FieldKey:
        """Errors call an item by its number from 1 and its name: well[2] 'P1'."""
        suffix = f" {checks.shown(label)}" if label else ""
        return FieldKey(f"{self.table}[{index + 1}]{suffix}", (self.table, index))

    def listed(self, items: Sequence[ItemType]) -> list[ListedItem[ItemType]]:
        """An item with no name takes its group's, or else a number."""
        listed: list[ListedItem[ItemType]] = []
        names: set[str] = set()
        for index, item in enumerate(items):
            group = getattr(item, "group", None)
            is_group_free = isinstance(group, str) and group and group not in names
            name = item.name or (str(group) if is_group_free else f"{self.table} {index + 1}")
            names.add(str(name))
            listed.append(
                ListedItem(self, index, name, self.key_of(index, item.name or group), item)
            )
        return listed

    @property
    def variant_keys(self) -> set[str]:
        """Those that only some variants use."""
        return {name for variant in self.variants for name in variant.defaults}

    def variant_of(self, item: ItemType) -> Variant | None:
        given = {name for name in self.variant_keys if getattr(item, name) is not None}
        return next((variant for variant in self.variants if set(variant.defaults) == given), None)

    def as_variant(self, item: ItemType, variant: Variant) -> ItemType:
        """The values that both variants have are kept."""
        values: dict[str, Any] = dict.fromkeys(self.variant_keys)
        for name, default in variant.defaults.items():
            values[name] = getattr(item, name) or default
        return replace(item, **values)


def _check_layer_keys(key: FieldKey, item: LayerItem) -> bool:
    """Returns whether it has a layer."""
    has_layer = item.file is not None
    for name in ("at", "to", "polygon", "line") if has_layer else ():
        if getattr(item, name, None) is not None:
            raise InputError(key / name, "cannot be given with a `file`")
    for name in () if has_layer else ("layer", "select", "join", "label", "z"):
        if getattr(item, name, None) is not None:
            raise InputError(key / name, "applies only to the features of a `file`")
    if isinstance(item, PointItem) and not has_layer and item.at is None:
        raise InputError(key / "at", "is missing")
    return has_layer


def _refuse_thin_shapes(key: FieldKey, item: SelectingItem) -> None:
    if item.line is not None:
        raise InputError(key / "line", "a line holds no cells: give a `polygon`")
    if item.polygon is not None and polygon_rings(key / "polygon", item.polygon)[0].shape[1] == 3:
        cause = "a flat surface holds no cells: give x and y alone, and limit z with `where`"
        raise InputError(key / "polygon", cause)


_kinds_by_class: dict[type[Item], ItemKind[Any]] = {}


def _kind_of_class(item_class: type[Item]) -> ItemKind[Any]:
    return _kinds_by_class[item_class]


@dataclass(frozen=True, eq=False)
class ListedItem(Generic[ItemType]):
    """An item in its place in a problem."""

    kind: ItemKind[ItemType]
    index: int  # among those of its kind
    name: str  # its own, or its default
    key: FieldKey
    item: ItemType
    features: Features | None = None  # of its layer, once that is read for a mesh


def means_outlines(listed: ListedItem[Any]) -> bool:
    """Of its polygons: a river or a wall on every face in an area would mean nothing."""
    is_alone = listed.item.group is None and listed.item.picked is None
    return is_alone and listed.kind.support in (Support.INNER_FACES, Support.ANY_FACES)


def items_of(kind: ItemKind[Any]) -> Any:
    """The field of `Problem` that lists the items of a kind, and so registers that kind."""
    return field(default=(), metadata={"kind": kind})
