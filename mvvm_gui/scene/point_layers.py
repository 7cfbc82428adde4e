"""A layer of wells is one item of the case, so many of them are shown and listed as one."""

from collections import defaultdict
from collections.abc import Iterable

from solver.facade.problems import WELL, Model

MOST_APART = 8  # wells of one layer, that legends and lists name one by one


def well_layers(model: Model) -> dict[str, str]:
    """The name of each well that comes from a layer, with the name of that item."""
    layers = {
        own.index: own.name for own in model.resolved.stated if own.kind is WELL and own.features
    }
    return {
        own.name: layers[own.index]
        for own in model.items
        if own.kind is WELL and own.index in layers
    }


def gathered(model: Model, names: Iterable[str]) -> dict[str, list[str]]:
    """The names under their titles: each its own, but for many wells of one layer."""
    layers, names = well_layers(model), list(names)
    members: dict[str | None, list[str]] = defaultdict(list)
    for name in names:
        members[layers.get(name)].append(name)
    titled = {}
    for name in names:
        alike = members[layers[name]] if name in layers else ()
        if len(alike) > MOST_APART:
            titled[f"{layers[name]}: {len(alike):,} wells"] = members[layers[name]]
        else:
            titled[name] = [name]
    return titled
