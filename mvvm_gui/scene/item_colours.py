"""The colour of each item, for its marker and for all that stands for it.

Each kind has colours of its own, so that an item of one kind never takes another's.
"""

from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import count
from typing import Any

from mvvm_gui.scene.point_layers import well_layers
from mvvm_gui.scene.primitives import DARK_LINE, NEUTRAL, PALETTE
from solver import Problem
from solver.facade.cases import ItemColours
from solver.facade.problems import OBSERVATION, Model, listed_items
from solver.facade.results import outlet_numbers, region_number

# By the kinds' tables. The first is the colour that maps give them; rivers are light and leakages
# dark. The last is for all that remain, since a network may have hundreds.
FEATURE_COLOURS = {
    "river": (
        "#00a6ff",
        "#00c2c7",
        "#5c7cfa",
        "#d96bff",
        "#2fbf5b",
        "#ff9a85",
        "#c7b800",
        "#a5e3ff",
        "#7f93a8",
    ),
    "leakage": (
        "#1d3fd1",
        "#8f3fe0",
        "#0b5563",
        "#a3195b",
        "#2d6a12",
        "#7a3b00",
        "#2b1b6b",
        "#8a7500",
        "#5d5560",
    ),
    "recharge": ("#12a150", "#e06c00", "#b04fa8", "#6b8e23", "#6f7f78"),
    "barrier": (DARK_LINE,),
    "fracture": ("#e01b24",),
}
_OTHER_COLOURS = {
    "boundary": PALETTE,
    "well": (
        "#ffa600",
        "#ff6fb5",
        "#a98bff",
        "#8fd400",
        "#e8352e",
        "#00d9b5",
        "#b5651d",
        "#7a7a7a",
    ),
    "region": (
        "#b08a4f",
        "#aa4499",
        "#44aa99",
        "#999933",
        "#cc6677",
        "#6a7fd2",
        "#ddcc77",
        "#3d8b4f",
    ),
}
_FIRST_COLOURS = ItemColours()


def _by_table(problem: Problem) -> dict[str, list[Any]]:
    """The listed items of each kind."""
    tables: dict[str, list[Any]] = {}
    for listed in listed_items(problem):
        tables.setdefault(listed.kind.table, []).append(listed)
    return tables


def _filled(numbers: Sequence[int | None], length: int) -> tuple[int, ...]:
    """Those that are missing take the first that are free."""
    taken = set(numbers[:length])
    free = (number for number in count() if number not in taken)
    padded = [*numbers, *[None] * length][:length]
    return tuple(next(free) if number is None else number for number in padded)


def _colours_by_name(model: Model, chosen: ItemColours) -> dict[tuple[bool, str], str]:
    """By whether it carries flow too, since a region may have the name of an outlet."""
    colours = {}
    for table, items in _by_table(model.problem).items():
        if table == OBSERVATION.table:  # they all look alike, and one may have a region's name
            continue
        own = FEATURE_COLOURS.get(table) or _OTHER_COLOURS.get(table) or PALETTE[::-1]
        numbers = _filled(getattr(chosen, table, ()), len(items))
        for listed, number in zip(items, numbers, strict=True):
            place = min(number, len(own) - 1) if table in FEATURE_COLOURS else number % len(own)
            colours[listed.kind.carries_flow, listed.name] = own[place]
    layers = well_layers(model).items()
    return colours | {(True, well): colours[True, layer] for well, layer in layers}


def outlet_colours(model: Model, chosen: ItemColours = _FIRST_COLOURS) -> dict[str, str]:
    """The colour of each condition and well, by name."""
    colours = _colours_by_name(model, chosen)
    return {name: colours.get((True, name), NEUTRAL) for name in outlet_numbers(model)}


def item_colours(model: Model, chosen: ItemColours = _FIRST_COLOURS) -> dict[int, str]:
    """By the items' numbers."""
    colours = _colours_by_name(model, chosen)
    outlets = {
        number: colours.get((True, name), NEUTRAL) for name, number in outlet_numbers(model).items()
    }
    return outlets | {
        region_number(model, region): colours[False, name]
        for region, name in enumerate(model.problem.region_names)
    }


def carried_over(chosen: ItemColours, old: Problem, new: Problem) -> ItemColours:
    """So that the items that both problems have keep, in the new, their colours in the old."""
    if old is new:
        return chosen
    old_items, new_items = _by_table(old), _by_table(new)
    for table in (entry.name for entry in fields(chosen)):
        before = [listed.item for listed in old_items.get(table, [])]
        after = [listed.item for listed in new_items.get(table, [])]
        if before != after:
            numbers = _filled(getattr(chosen, table), len(before))
            kept = [None if place is None else numbers[place] for place in _places(before, after)]
            numbers = _filled(kept, len(after))
            is_default = numbers == tuple(range(len(after)))
            chosen = replace(chosen, **{table: () if is_default else numbers})
    return chosen


def _places(before: list[Any], after: list[Any]) -> list[int | None]:
    """Where each item was: as the same item, by its name, or else edited in its place."""
    places: dict[int, int] = {}
    unclaimed = dict(enumerate(before))
    for is_same in (
        lambda a, b: a is b,
        lambda a, b: a == b,
        lambda a, b: a.name and a.name == b.name,
    ):
        for place, item in enumerate(after):
            if place not in places:
                found = next((at for at, old in unclaimed.items() if is_same(old, item)), None)
                if found is not None:
                    places[place] = found
                    del unclaimed[found]
    return [places.get(at, at if at in unclaimed else None) for at in range(len(after))]


def paler(colour: str, share: float = 1 / 3) -> str:
    """That share of the way to white."""
    channels = bytes.fromhex(colour.removeprefix("#"))
    return "#" + bytes(int(channel + share * (255 - channel)) for channel in channels).hex()
