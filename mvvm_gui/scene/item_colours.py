"""The colour of each item, for its marker and for all that stands for it."""

from collections import Counter
from itertools import count

from mvvm_gui.scene.primitives import DARK_LINE, palette
from solver.facade.problems import Model
from solver.facade.results import outlet_numbers, region_number

# By the kinds' tables: the colours that maps give them.
FEATURE_COLOURS = {
    "river": ("#00a6ff", "#00c2c7", "#5c7cfa"),
    "leakage": ("#1d3fd1", "#8f3fe0", "#0b5563"),
    "barrier": (DARK_LINE,),
    "fracture": ("#e01b24",),
}
MOST_NAMED = 3  # of one of these kinds; more share a colour and an entry in the legend


def item_colours(model: Model) -> dict[int, str]:
    """By the items' numbers. The kinds that have colours of their own take none of the palette."""
    tables = {condition.name: condition.kind.table for condition in model.conditions}
    totals, ranks = Counter(tables.values()), Counter[str]()
    others = map(palette, count())
    colours = {}
    for name, number in outlet_numbers(model).items():
        table = tables.get(name, "")
        if shades := FEATURE_COLOURS.get(table):
            colours[number] = shades[
                ranks[table] % len(shades) if totals[table] <= MOST_NAMED else 0
            ]
            ranks[table] += 1
        else:
            colours[number] = next(others)
    return colours | {region_number(model, zone): next(others) for zone in range(len(model.zones))}


def outlet_colours(model: Model) -> dict[str, str]:
    """The colour of each condition and well, by name."""
    colours = item_colours(model)
    return {name: colours[number] for name, number in outlet_numbers(model).items()}
