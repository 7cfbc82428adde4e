"""Write contour lines as a GIS layer."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver import checks
from solver.analysis.plan.contours import Relief, relief_of, round_levels
from solver.analysis.plan.sheets import MappedField, Sheet, sheets_of
from solver.errors import InputError, warn_of
from solver.formats.files import PathLike, check_writable
from solver.formats.maps.features import LAYER_SUFFIXES, Features, write_features
from solver.method.solution import Solution
from solver.progress import report

_MOST_LEVELS = 1000


def write_contours(
    solution: Solution | Sequence[Solution],
    path: PathLike,
    levels: int | Sequence[float] = 10,
    *,
    field: str = "pressure",
) -> None:
    """Write a field's contours as lines for a GIS, in the model's coordinate system.

    They follow the field at its full order, and stop at walls and at dry ground. In 3D each layer
    has its own, half way up.

    Parameters
    ----------
    solution : Solution or Simulation
        Each output of a simulation gets its lines, at the same levels.
    path : str or path
        A .gpkg or .geojson file. Its lines have the columns `level`, and `layer` and `time` if
        those apply. It is replaced only once the new one is whole.
    levels : int or sequence of float, default 10
        About how many round values to take, or else the values.
    field : str, default "pressure"
        As in `write_raster`.

    Raises
    ------
    InputError
        If there is no such field, or the file cannot be written.

    Examples
    --------
    >>> import json, solver
    >>> from pathlib import Path
    >>> solution = solver.solve(solver.generate_mesh("grid", 4), solver.Problem(exact_pressure="x"))
    >>> solver.write_contours(solution, "contours.geojson", [0.3, 0.6])
    >>> lines = json.loads(Path("contours.geojson").read_text())["features"]
    >>> [line["properties"] for line in lines]
    [{'level': 0.3}, {'level': 0.6}]
    """
    check_writable(path, LAYER_SUFFIXES)
    outputs = [solution] if isinstance(solution, Solution) else solution
    sheets, wanted = sheets_of(outputs[0].mesh), checked_levels("levels", levels)

    def reliefs() -> Iterator[tuple[Solution, Sheet, Relief]]:
        """One at a time, as those of a long run would not fit in memory together."""
        for number, output in enumerate(outputs):
            report("Finding the contours", number / len(outputs))
            mapped = MappedField.of(output, field)
            yield from ((output, sheet, relief_of(mapped, sheet)) for sheet in sheets)

    if isinstance(wanted, int):
        ranges = [(np.fmin.reduce(own.values), np.fmax.reduce(own.values)) for *_, own in reliefs()]
        lows, highs = np.transpose(ranges)
        wanted = round_levels(np.fmin.reduce(lows), np.fmax.reduce(highs), wanted).tolist()
    parts = [_features(*found, wanted) for found in reliefs()]
    if not any(len(part.geometries) for part in parts):
        cause = "reaches none of the levels" if wanted else "has no range of values"
        warn_of([f"{path} has no contours, as the {field} {cause}"])
    write_features([_joined(parts)], path, "contours", "LineString", outputs[0].model.crs)


def checked_levels(key: str, levels: object) -> int | list[float]:
    if isinstance(levels, float):
        raise InputError(key, f"must be a count or a list, such as [{levels:g}]")
    if isinstance(levels, int | np.integer):
        return checks.whole_number(key, levels, 1, _MOST_LEVELS)
    listed = checks.items(key, levels, range(1, _MOST_LEVELS + 1), "a count, or up to 1,000 values")
    return sorted({checks.number(key, level) for level in listed})


def _features(output: Solution, sheet: Sheet, relief: Relief, levels: list[float]) -> Features:
    lines = [relief.lines(level) for level in levels]
    columns = {"level": np.repeat(np.array(levels, float), [len(own) for own in lines])}
    if sheet.layer is not None:
        columns["layer"] = np.full(len(columns["level"]), sheet.layer)
    if output.time is not None:
        columns["time"] = np.full(len(columns["level"]), float(output.time))
    return Features(np.concatenate([np.zeros(0, object), *lines]), columns)


def _joined(parts: list[Features]) -> Features:
    return Features(
        np.concatenate([part.geometries for part in parts]),
        {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns},
    )
