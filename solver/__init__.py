"""Darcy flow on polygonal and polyhedral meshes, by the Mixed Virtual Volume Method.

The names below are the public API; docs/api.md describes them. Submodules are internal.
"""

from solver.analysis.adapt import Step, adapt
from solver.analysis.bound import ErrorBound, error_bound
from solver.analysis.budget import budget
from solver.analysis.budget_rows import Budget, Flows
from solver.analysis.capture.zones import CaptureZone, capture_zones
from solver.analysis.norms import error_norms
from solver.analysis.paths import Paths
from solver.analysis.probes import Profile, profile
from solver.analysis.study import Study, study
from solver.analysis.tracing import trace
from solver.analysis.upscaling import EffectivePermeability, effective_permeability
from solver.case.case import Case
from solver.case.extrusion import extrude
from solver.case.outline_mesh import mesh_outline
from solver.case.reading import read_case
from solver.case.result_file import read_solution, write_solution
from solver.errors import (
    Cancelled,
    ChoiceNeeded,
    DoubtfulResult,
    InputError,
    MeshError,
    SolveError,
    TooLarge,
)
from solver.formats.grids import GriddedTable
from solver.formats.maps.contours import write_contours
from solver.formats.maps.geotiff import write_raster
from solver.formats.meshes import read_mesh
from solver.formats.paths import write_paths
from solver.formats.rasters import RasterFile
from solver.formats.result_writing import write_mesh
from solver.formats.values import ValueFile
from solver.mesh.from_arrays import polygon_mesh, polyhedron_mesh
from solver.mesh.generate.domain import Attractor
from solver.mesh.generate.recipe import generate_mesh
from solver.mesh.mesh import Mesh
from solver.method.solution import Solution
from solver.method.solve import solve
from solver.method.stepping.simulation import Simulation, simulate
from solver.problem.aquifer import Aquifer
from solver.problem.items.barrier import Barrier
from solver.problem.items.boundary import Boundary
from solver.problem.items.fracture import Fracture
from solver.problem.items.leakage import Leakage
from solver.problem.items.observation import Observation
from solver.problem.items.recharge import Recharge
from solver.problem.items.region import Region
from solver.problem.items.river import River
from solver.problem.items.well import Well
from solver.problem.picked import Picked
from solver.problem.problem import Problem
from solver.problem.random_field import RandomField
from solver.problem.values import RotatedK
from solver.progress import watch

__all__ = [
    "Aquifer",
    "Attractor",
    "Barrier",
    "Boundary",
    "Budget",
    "Cancelled",
    "CaptureZone",
    "Case",
    "ChoiceNeeded",
    "DoubtfulResult",
    "EffectivePermeability",
    "ErrorBound",
    "Flows",
    "Fracture",
    "GriddedTable",
    "InputError",
    "Leakage",
    "Mesh",
    "MeshError",
    "Observation",
    "Paths",
    "Picked",
    "Problem",
    "Profile",
    "RandomField",
    "RasterFile",
    "Recharge",
    "Region",
    "River",
    "RotatedK",
    "Simulation",
    "Solution",
    "SolveError",
    "Step",
    "Study",
    "TooLarge",
    "ValueFile",
    "Well",
    "adapt",
    "budget",
    "capture_zones",
    "effective_permeability",
    "error_bound",
    "error_norms",
    "extrude",
    "generate_mesh",
    "mesh_outline",
    "polygon_mesh",
    "polyhedron_mesh",
    "profile",
    "read_case",
    "read_mesh",
    "read_solution",
    "simulate",
    "solve",
    "study",
    "trace",
    "watch",
    "write_contours",
    "write_mesh",
    "write_paths",
    "write_raster",
    "write_solution",
]
