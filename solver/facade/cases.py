"""A case, its settings and its file, and running it."""

from solver.case.case import StudyPlan
from solver.case.importing import MODEL_PATTERNS, import_model, is_model
from solver.case.importing.imported import Imported
from solver.case.mesh_source import MeshSource
from solver.case.reading import is_case_file
from solver.case.refinements import can_be_refined
from solver.case.result_file import (
    RESULT_SUFFIXES,
    is_result,
    read_result,
    series_writer,
    write_result,
)
from solver.case.running import (
    DiscretisationCache,
    MeshedCase,
    Result,
    describe_mesh,
    load_result,
    mesh_case,
)
from solver.case.script import case_script
from solver.case.view import (
    ArrowPlace,
    Camera,
    CellFilter,
    ColourMap,
    Cut,
    Figure,
    ItemColours,
    StreamlineColour,
    Streamlines,
    View,
    first_view,
)
from solver.case.writing import case_text, write_case
from solver.formats.meshes.eclipse.models import is_bare_grid
from solver.kernel_loading import compile_ahead
from solver.limits import MAX_ORDER
from solver.method.schemes import SCHEMES, Method
from solver.method.size import count_unknowns
from solver.method.stepping.plan import TimePlan

__all__ = [
    "compile_ahead",
    "ArrowPlace",
    "Camera",
    "CellFilter",
    "first_view",
    "ColourMap",
    "Cut",
    "DiscretisationCache",
    "Figure",
    "Imported",
    "ItemColours",
    "MAX_ORDER",
    "MODEL_PATTERNS",
    "MeshSource",
    "MeshedCase",
    "Method",
    "RESULT_SUFFIXES",
    "Result",
    "SCHEMES",
    "StreamlineColour",
    "Streamlines",
    "StudyPlan",
    "TimePlan",
    "View",
    "can_be_refined",
    "case_script",
    "case_text",
    "count_unknowns",
    "describe_mesh",
    "import_model",
    "is_bare_grid",
    "is_case_file",
    "is_model",
    "is_result",
    "load_result",
    "mesh_case",
    "read_result",
    "series_writer",
    "write_case",
    "write_result",
]
