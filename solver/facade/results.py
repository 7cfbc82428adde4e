"""What is computed from a solution, and the quantities that can be shown."""

from solver.analysis.abscissas import Abscissa, MeshSize
from solver.analysis.adapt import adapt_report
from solver.analysis.bound import bound_in_words
from solver.analysis.capture.zones import (
    FoundZones,
    find_zones,
    pumping_wells,
    require_pumping,
    travel_times,
)
from solver.analysis.classification import outlet_numbers, region_number
from solver.analysis.differences import difference_quantity, difference_sampler
from solver.analysis.dry_ground import dry_cells, dry_faces, is_dry, water_depth
from solver.analysis.error_quantities import ErrorQuantity
from solver.analysis.flow_net import contour_levels, flow_net_paths, mean_pressures
from solver.analysis.observed import ObservationPlot, Observations
from solver.analysis.paths import Direction
from solver.analysis.plan.sheets import mappable_quantities
from solver.analysis.probes import ProfileQuantity
from solver.analysis.quantities import (
    CONDUCTIVITY,
    DRAWDOWN,
    FIELD_PREFIX,
    PERMEABILITY,
    SETUP,
    Categories,
    Quantity,
    Subject,
    available_quantities,
    conductivity_name,
    quantity_named,
    shown_quantity,
)
from solver.analysis.relief import Relief, relief_of
from solver.analysis.report import MeshReport, SolveReport, error_caveats, mesh_report
from solver.analysis.sampling import Sampler, VelocityKind, velocity_sampler, wet_only
from solver.analysis.seeds import SeedKind
from solver.analysis.study import STUDY_COLUMNS, error_of, fitted_slope
from solver.analysis.table import Column, Entry, Table, stacked
from solver.analysis.upscaling import Sides
from solver.method.fracture_flow import FractureFlow
from solver.method.solution import side_moments, side_outflow

__all__ = [
    "ProfileQuantity",
    "side_moments",
    "side_outflow",
    "Abscissa",
    "CONDUCTIVITY",
    "Categories",
    "Column",
    "DRAWDOWN",
    "Direction",
    "Entry",
    "FIELD_PREFIX",
    "ErrorQuantity",
    "FoundZones",
    "FractureFlow",
    "MeshReport",
    "MeshSize",
    "ObservationPlot",
    "Observations",
    "STUDY_COLUMNS",
    "Quantity",
    "PERMEABILITY",
    "SETUP",
    "Sampler",
    "SeedKind",
    "Sides",
    "SolveReport",
    "Subject",
    "Table",
    "VelocityKind",
    "adapt_report",
    "available_quantities",
    "bound_in_words",
    "conductivity_name",
    "contour_levels",
    "difference_quantity",
    "difference_sampler",
    "dry_cells",
    "dry_faces",
    "Relief",
    "relief_of",
    "error_caveats",
    "error_of",
    "find_zones",
    "fitted_slope",
    "flow_net_paths",
    "is_dry",
    "mappable_quantities",
    "mean_pressures",
    "mesh_report",
    "outlet_numbers",
    "pumping_wells",
    "quantity_named",
    "region_number",
    "require_pumping",
    "shown_quantity",
    "stacked",
    "travel_times",
    "velocity_sampler",
    "water_depth",
    "wet_only",
]
