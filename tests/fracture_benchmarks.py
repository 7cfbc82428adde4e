"""The fracture benchmarks of Flemisch et al. (2018) and Berre et al. (2021).

Their geometry and their computed curves are read from the shared folder.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

import solver
from solver import Boundary, Fracture, Problem, Region
from tests.problems import CUBE


@dataclass(frozen=True)
class Benchmark:
    problem: Problem
    box: tuple
    outlet: str
    outflow: float  # of the reference
    curves: dict  # by name: rows of a point and its pressure

    def mesh(self, kind, cells):
        return solver.generate_mesh(kind, cells, box=self.box, fit=True)

    def distances(self, solution):
        """From each curve, at each of its points."""
        return {
            name: np.abs(solution.pressure(curve[:, :-1]) - curve[:, -1])
            for name, curve in self.curves.items()
        }


def _table(shared, name):
    return np.loadtxt(shared / "fractures" / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2)


def _curves(shared, *names):
    return {name: _table(shared, name) for name in names}


def _lines(shared, name, is_blocking=False):
    return [
        Fracture(line=row[1:5].reshape(2, 2), aperture=row[5], K=row[7 if is_blocking else 6])
        for row in _table(shared, f"{name}_geometry")
    ]


def _rectangles(shared, name, is_blocking=False):
    return [
        Fracture(
            polygon=row[1:13].reshape(4, 3), aperture=row[13], K=row[15 if is_blocking else 14]
        )
        for row in _table(shared, f"{name}_geometry")
    ]


def _held(**pressures):
    return [Boundary(group=side, pressure=pressure) for side, pressure in pressures.items()]


def _regular(shared, is_blocking):
    sides = [Boundary(group="xmin", flux=-1), *_held(xmax=1)]
    problem = Problem(boundaries=sides, fractures=_lines(shared, "regular2d", is_blocking))
    names = ["blocking"] if is_blocking else ["conductive_y0.7", "conductive_x0.5"]
    curves = _curves(shared, *(f"regular2d_{name}" for name in names))
    return Benchmark(problem, ((0, 0), (1, 1)), "xmax", 1.0001, curves)


def _complex(shared, name, inlet, outlet, outflow):
    sides = _held(**{inlet: 4, outlet: 1})
    problem = Problem(boundaries=sides, fractures=_lines(shared, "complex2d"))
    curves = _curves(shared, f"complex2d_{name}")
    return Benchmark(problem, ((0, 0), (1, 1)), outlet, outflow, curves)


def _outcrop(shared):
    sides = _held(xmin=1013250, xmax=0)
    problem = Problem(1e-14, boundaries=sides, fractures=_lines(shared, "outcrop2d"))
    curves = _curves(shared, "outcrop2d_y500", "outcrop2d_x625")
    return Benchmark(problem, ((0, 0), (700, 600)), "xmax", 6.313e-8, curves)


def _single_3d(shared):
    problem = Problem(
        1e-6,
        regions=[Region(where="z < 10", K=1e-5)],
        boundaries=[
            Boundary(group="xmin", where="z > 90", pressure=4),
            Boundary(name="outlet", group="ymin", where="z < 10", pressure=1),
        ],
        fractures=_rectangles(shared, "single3d"),
    )
    box = (0, 0, 0), (100, 100, 100)
    return Benchmark(problem, box, "outlet", 1.755e-4, _curves(shared, "single3d"))


def _regular_3d(shared, is_blocking):
    tight = [
        "x > 0.5 and y < 0.5",
        "x > 0.75 and 0.5 < y < 0.75 and z > 0.5",
        "0.625 < x < 0.75 and 0.5 < y < 0.625 and 0.5 < z < 0.75",
    ]
    problem = Problem(
        regions=[Region(where=where, K=0.1) for where in tight],
        boundaries=[
            Boundary(where="x < 0.25 and y < 0.25 and z < 0.25", flux=-1),
            Boundary(name="outlet", where="x > 0.875 and y > 0.875 and z > 0.875", pressure=1),
        ],
        fractures=_rectangles(shared, "regular3d", is_blocking),
    )
    curves = _curves(shared, "regular3d_blocking" if is_blocking else "regular3d_conductive")
    return Benchmark(problem, CUBE, "outlet", 0.1875, curves)


# Each makes a `Benchmark` from the shared folder.
BENCHMARKS = {
    "Regular, conductive": partial(_regular, is_blocking=False),
    "Regular, blocking": partial(_regular, is_blocking=True),
    "Complex, top to bottom": partial(
        _complex, name="top_to_bottom", inlet="ymax", outlet="ymin", outflow=3.4099
    ),
    "Complex, left to right": partial(
        _complex, name="left_to_right", inlet="xmin", outlet="xmax", outflow=2.801
    ),
    "Outcrop": _outcrop,
    "3D single": _single_3d,
    "3D regular, conductive": partial(_regular_3d, is_blocking=False),
    "3D regular, blocking": partial(_regular_3d, is_blocking=True),
}
