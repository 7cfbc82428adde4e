"""Figures as plain JSON values, and how today's are compared with a release's."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
CASES = HERE / "cases"
RESULTS = HERE / "results"
FIGURES = HERE / "figures"

# Machines differ in their last digits, and iterative solves magnify that.
RELATIVE = 1e-7
OF_NEIGHBOURS = 1e-9  # for a figure that is zero but for rounding, beside larger ones
ABSOLUTE = 1e-12
MASS_BALANCE = 1e-9
TRAVEL_TIME = 1e-3  # rounding moves the adaptive steps

# A release may warn of more, and no two runs take the same time.
ONLY_PRESENT = {"bound_caveats", "caveats", "seconds"}

# The release let a well with no radius take over at whichever step first ended inside its cell, so
# its own times differ by 7% between processors. They now count from the cell's rim.
CORRECTED = {
    ("program", "floating-analysed-1", "forward"): {
        "travel_times": [0.2047437148, 0.2538598938, 0.0],
        "end time of path 1": 0.2538598938,
    },
    ("program", "floating-analysed-1", "backward"): {
        "travel_times": [0.1066892869, 0.2405707904, 0.0],
        "end time of path 1": 0.2405707904,
    },
}


def fingerprint(array):
    """The shape, and a few weighted means that change if an entry changes or two are swapped."""
    values = np.asarray(array, float).ravel()
    missing = np.isnan(values)
    values = np.where(missing, 0.0, values)
    place = np.arange(1, len(values) + 1)
    count = max(len(values), 1)
    means = [np.abs(values).sum() / count]
    means += [values @ np.cos(frequency * place) / count for frequency in (1.0, 2.3)]
    return {"shape": str(np.shape(array)), "missing": missing.sum(), "means": means}


def plain(value):
    """With lists for arrays and tuples, ten digits for floats, and "nan" or "inf" as text."""
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, float):
        return float(f"{value:.10g}") if np.isfinite(value) else str(value)
    return value


def save(subject, figures):
    """One line for each entry of each topic, so that a change shows in a diff."""
    topics = []
    for topic, entries in plain(figures).items():
        lines = [
            f"  {json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}"
            for key, value in entries.items()
        ]
        topics.append(f" {json.dumps(topic)}: {{\n" + ",\n".join(lines) + "\n }")
    (FIGURES / f"{subject}.json").write_text("{\n" + ",\n".join(topics) + "\n}\n", "utf-8")


def released(subject):
    figures = json.loads((FIGURES / f"{subject}.json").read_text("utf-8"))
    for (of_subject, topic, entry), corrected in CORRECTED.items():
        if of_subject == subject:
            figures[topic][entry] |= corrected
    return figures


def differences(then, now, slack=1):
    """A line for each figure of the release that is now missing or different.

    `slack` multiplies the tolerances.
    """
    return list(_differences(then, plain(now), (), 0.0, slack))


def _differences(then, now, path, neighbours, slack):
    where = " > ".join(map(str, path))
    name = path[-1] if path else ""
    if name in ONLY_PRESENT:
        lost_entries = isinstance(then, dict) and not set(then) <= set(now)
        if type(now) is not type(then) or lost_entries:
            yield f"{where}: was like {then!r}, is {now!r}"
    elif isinstance(then, dict) and isinstance(now, dict):
        largest = _largest(then.values())
        for key, entry in then.items():  # entries that were added since are no break
            if key in now:
                yield from _differences(entry, now[key], (*path, key), largest, slack)
            else:
                yield f"{where} > {key}: is missing"
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        largest = _largest(then)
        for index, (old, new) in enumerate(zip(then, now, strict=True)):
            yield from _differences(old, new, (*path, index), largest, slack)
    elif not _agree(path, then, now, neighbours, slack):
        yield f"{where}: was {then!r}, is {now!r}"


def _largest(values):
    return max((abs(value) for value in values if isinstance(value, float)), default=0.0)


def _agree(path, then, now, neighbours, slack):
    if "time" in path or "travel_times" in path:
        return abs(now - then) <= TRAVEL_TIME * abs(then)
    if "mass_balance" in path:
        return now <= max(then, MASS_BALANCE)
    if "iterations" in path:
        return abs(now - then) <= 0.25 * then
    if isinstance(then, float) and isinstance(now, int | float):
        tolerance = RELATIVE * abs(then) + OF_NEIGHBOURS * neighbours + ABSOLUTE
        return abs(now - then) <= slack * tolerance
    return now == then
