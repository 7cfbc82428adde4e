"""The kinds of item and their keys, and a problem laid on a mesh."""

from solver.checks import number as checked_number
from solver.checks import point as checked_point
from solver.checks import points as checked_points
from solver.checks import positive as checked_positive
from solver.mesh.grid_indices import is_corner_point
from solver.problem.bores import require_room as require_room_for_bores
from solver.problem.equality import are_equal
from solver.problem.item_geometry import line_points, polygon_rings
from solver.problem.item_keys import EXPRESSION_TIP, LAYER_KEY_TYPES, KeySpec, KeyType
from solver.problem.item_kind import ItemKind, ListedItem, Support, Variant
from solver.problem.items.barrier import BARRIER
from solver.problem.items.boundary import BOUNDARY
from solver.problem.items.exchange import is_drain
from solver.problem.items.fracture import FRACTURE
from solver.problem.items.leakage import LEAKAGE
from solver.problem.items.observation import OBSERVATION
from solver.problem.items.recharge import RECHARGE
from solver.problem.items.region import REGION, STORAGE_TIP, YIELD_TIP
from solver.problem.items.river import RIVER
from solver.problem.items.well import WELL, bore_of_well
from solver.problem.measured import is_series, measured_file, spelt_out
from solver.problem.model import Model
from solver.problem.parser import RESERVED
from solver.problem.picked import pick_cells, pick_faces
from solver.problem.placed import Condition
from solver.problem.problem import attribute_of, item_kinds, listed_items, namesakes, starts_steady
from solver.problem.random_field import COVARIANCES
from solver.problem.sides import whole_side

__all__ = [
    "BARRIER",
    "BOUNDARY",
    "COVARIANCES",
    "Condition",
    "EXPRESSION_TIP",
    "FRACTURE",
    "ItemKind",
    "KeySpec",
    "KeyType",
    "LAYER_KEY_TYPES",
    "LEAKAGE",
    "ListedItem",
    "Model",
    "OBSERVATION",
    "RECHARGE",
    "REGION",
    "RESERVED",
    "RIVER",
    "STORAGE_TIP",
    "Support",
    "Variant",
    "WELL",
    "YIELD_TIP",
    "attribute_of",
    "bore_of_well",
    "are_equal",
    "checked_number",
    "checked_point",
    "checked_points",
    "checked_positive",
    "is_corner_point",
    "is_drain",
    "is_series",
    "item_kinds",
    "line_points",
    "listed_items",
    "measured_file",
    "namesakes",
    "pick_cells",
    "pick_faces",
    "polygon_rings",
    "require_room_for_bores",
    "spelt_out",
    "starts_steady",
    "whole_side",
]
