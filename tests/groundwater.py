"""Textbook cases of water tables and pumping tests, with their published values."""

import numpy as np

import solver
from solver import Aquifer, Boundary, Leakage, Problem, Well

# Polubarinova-Kochina's: width, both levels; the exit's height; the surface at the quarters.
DAMS = [
    ((0.5, 1, 0.5), 0.662382, (0.957010, 0.891939, 0.803957)),
    ((10, 10, 2), 3.939593, (9.198984, 8.025794, 6.470388)),
    ((16, 24, 4), 12.705914, (22.591089, 20.430408, 17.475359)),
]
PUMPING_TIMES = (0.001, 0.01, 0.1, 1)
THEIS = {30: (0.305378, 0.659267, 1.024449, 1.390787), 90: (0.048549, 0.320774, 0.675893, 1.041203)}
HANTUSH = {
    30: (0.304201, 0.644470, 0.898670, 0.933564),
    90: (0.048235, 0.309029, 0.555330, 0.590055),
}


def dam(upstream, downstream, **more):
    sides = [
        Boundary(group="xmin", pressure=upstream),
        Boundary(group="xmax", pressure=downstream, seepage=True),
    ]
    return Problem(water_table=True, boundaries=sides, **more)


def water_table(solution, *plan):
    """Where the pressure first falls below the height."""
    heights = np.linspace(*solution.mesh.bounds[:, -1], 2001)[1:-1]
    points = np.column_stack([np.tile(plan, (len(heights), 1)), heights])
    is_dry = solution.pressure(points) < heights
    return heights[is_dry.argmax()] if is_dry.any() else heights[-1]


def exit_height(solution):
    """The highest point of the side xmax at which the pressure is the height."""
    low, high = solution.mesh.bounds
    heights = np.linspace(low[1], high[1], 2001)[1:-1]
    pressure = solution.pressure(np.column_stack([np.full_like(heights, high[0]), heights]))
    return heights[pressure > heights - 1e-4 * high[1]].max()


def box(cells, *size, kind="voronoi"):
    return solver.generate_mesh(kind, cells, box=((0,) * len(size), size))


def heads(left, right):
    return [Boundary(group="xmin", pressure=left), Boundary(group="xmax", pressure=right)]


def dupuit_strip():
    return Problem(10, source=0.001, aquifer=Aquifer(unconfined=True), boundaries=heads(20, 15))


def pumping_test(is_leaky=False, T=500, S=2e-4, rate=1000, **more):
    """Its mesh, which reaches 20 km from the well, and its problem."""
    mesh = solver.generate_mesh("voronoi", 600, box=((-2e4, -2e4), (2e4, 2e4)))
    problem = Problem(
        T,
        storage=S,
        wells=[Well(at=(0, 0), radius=0.15, rate=-rate)],
        boundaries=[Boundary(pressure=0)],
        leakages=[Leakage(pressure=0, conductance=1 / 500)] * is_leaky,
        **more,
    )
    return mesh, problem


def drawdown_error(run, table):
    """The largest, relative to the tabled values."""
    computed = [-solution.pressure([[r, 0] for r in table]) for solution in run]
    return np.abs(np.transpose(computed) / list(table.values()) - 1).max()
