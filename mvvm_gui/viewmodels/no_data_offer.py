"""The banner's offer to fill a raster where it has no data."""

from dataclasses import replace

from mvvm_gui.viewmodels.edits import with_problem
from solver import Case, RasterFile
from solver.errors import NoDataError


def filled(case: Case, error: BaseException) -> Case | None:
    """With the raster that the error blames filled from its nearest data, if that helps."""
    if not isinstance(error, NoDataError) or error.path[:1] != ("fields",):
        return None
    fields, name = case.problem.fields, str(error.path[1])
    if not isinstance(source := fields.get(name), RasterFile) or source.fill:
        return None
    return with_problem(case, fields={**fields, name: replace(source, fill=True)})
