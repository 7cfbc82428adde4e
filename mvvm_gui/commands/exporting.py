"""`mvvm export`: a solution's cells, contours or field, for a GIS."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import solver
from mvvm_gui.commands.inputs import (
    case_or_result,
    check_destination,
    chosen_output,
    meshed_case,
    offering_cluster,
    output_times,
    simulated,
)
from solver import Case, InputError, Solution
from solver.facade.cases import Result
from solver.facade.files import (
    LAYER_SUFFIXES,
    RASTER_SUFFIXES,
    checked_levels,
    checked_pixel,
    printable,
    write_cell_layer,
    write_geotiff,
)


def export(arguments: Namespace) -> str:
    check_destination(arguments.out, (*LAYER_SUFFIXES, *RASTER_SUFFIXES))
    is_raster = Path(arguments.out).suffix.lower() in RASTER_SUFFIXES
    levels = _checked_options(arguments, is_raster)
    case, result = case_or_result(arguments)
    check_destination(arguments.out, (*LAYER_SUFFIXES, *RASTER_SUFFIXES), *case.files)
    wants_all = arguments.time == "all" or (is_raster and arguments.time is None)
    outputs, field = _outputs(arguments, case, result, wants_all), arguments.field or "pressure"
    try:
        if is_raster:
            write_geotiff(outputs, arguments.out, field, arguments.pixel, case.view.velocity)
        elif levels is not None:
            solver.write_contours(outputs, arguments.out, levels, field=field)
        else:
            write_cell_layer(outputs, arguments.out)
    except InputError as error:
        if error.key not in ("field", "pixel"):
            raise
        raise InputError(f"--{error.key}", error.cause) from None
    return printable(f"Wrote {Path(arguments.out).absolute()}")


def _checked_options(arguments: Namespace, is_raster: bool) -> int | list[float] | None:
    """Before the solve. Returns the contours that are asked for, if any are."""
    given = {name: getattr(arguments, name) for name in ("contours", "levels")}
    option = next((name for name, value in given.items() if value is not None), None)
    if is_raster and option:
        raise InputError(f"--{option}", "contours are lines; name a .gpkg or .geojson file")
    if arguments.pixel is not None:
        if not is_raster:
            raise InputError("--pixel", "is for a raster; name a .tif file")
        checked_pixel("--pixel", arguments.pixel)
    if arguments.field and not is_raster and not option:
        raise InputError("--field", "is for contours or a .tif file; cells have all their values")
    return checked_levels(f"--{option}", given[option]) if option else None


def _outputs(
    arguments: Namespace, case: Case, result: Result | None, wants_all: bool
) -> Sequence[Solution]:
    if arguments.time == "all" and case.time is None:
        raise InputError("--time", "the case has no [time]")
    frame = chosen_output(case, output_times(case, result), None if wants_all else arguments.time)
    if result is not None:
        run = result.simulation
        return [result.solution] if run is None else run if wants_all else [run[frame]]
    with offering_cluster(arguments):
        meshed = meshed_case(case)
        return simulated(meshed) if wants_all and case.time else [meshed.solve_until(frame)]
