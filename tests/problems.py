"""Problems and meshes that several tests and benchmarks use."""

from functools import cache

import numpy as np

import solver
from solver import Boundary, Problem, Region, RotatedK
from solver.method.basis import orthonormal_basis
from solver.method.quadrature import rule_on

BUBBLE = "x*(1-x)*y*(1-y)"
CUBE = ((0, 0, 0), (1, 1, 1))
PAPER = Problem("1 + 0.5*sin(x)", exact_pressure=BUBBLE)
PAPER_3D = Problem("1 + 0.5*sin(x)", exact_pressure=BUBBLE + "*z*(1-z)")

_MILD = [[1.5, 0.5], [0.5, 1.5]]
_S = "(y - 0.2*(x - 0.5) - 0.475)"
_TILT = np.degrees(np.arctan(0.2))
_CROSS = "-0.999*x*y/(x^2 + y^2)"
FVCA5 = {
    "1.1": Problem(_MILD, exact_pressure=f"16*{BUBBLE}"),
    "1.2": Problem(_MILD, exact_pressure="sin((1-x)*(1-y)) + (1-x)^3*(1-y)^2"),
    "4": Problem(
        [0.01, 0.001],
        regions=[Region(where="mod(y - where(x < 0.5, 0.05, 0), 0.2) < 0.1", K=[100, 10])],
        boundaries=[Boundary(pressure="1 - x")],
    ),
    "5": Problem(
        [["(0.001*x^2 + y^2)/(x^2 + y^2)", _CROSS], [_CROSS, "(x^2 + 0.001*y^2)/(x^2 + y^2)"]],
        exact_pressure="sin(pi*x)*sin(pi*y)",
    ),
    "6": Problem(
        RotatedK([1, 0.1], _TILT),
        regions=[Region(where=f"0 < {_S} < 0.05", K=RotatedK([100, 10], _TILT))],
        exact_pressure="-x - 0.2*y",
    ),
    "7": Problem(
        regions=[Region(where=f"0 < {_S} < 0.05", K=0.01)],
        exact_pressure=f"where({_S} < 0, -{_S}, where({_S} < 0.05, -100*{_S}, -({_S} - 0.05) - 5))",
    ),
}
FVCA6 = Problem(
    [[1, 0.5, 0], [0.5, 1, 0.5], [0, 0.5, 1]],
    exact_pressure="1 + sin(pi*x)*sin(pi*(y + 1/2))*sin(pi*(z + 1/3))",
)
FVCA6_OUTFLOW = {"xmin": 0, "xmax": 0} | dict.fromkeys(
    ["ymin", "ymax", "zmin", "zmax"], -0.551328895422
)


@cache
def generated(kind, cells, dim=2, **options):
    return solver.generate_mesh(kind, cells, box=CUBE if dim == 3 else None, **options)


def polynomial(degree, dim=2):
    """A pressure with every monomial up to a degree."""
    slant = " + 0.4*z" * (dim == 3)
    return f"(0.3 + 0.5*x - 0.7*y{slant})^{degree} + (0.6*x + 0.3*y)^{degree} + x"


def tensor(dim):
    return [[2, 0.5], [0.5, 1]] if dim == 2 else [[2, 0.5, 0.1], [0.5, 1, -0.3], [0.1, -0.3, 3]]


def ends(axis="x", drop=1):
    return [Boundary(group=f"{axis}min", pressure=drop), Boundary(group=f"{axis}max", pressure=0)]


def spe10(shared, name="layer85", layers=0):
    """The mesh, and a flow along y through it."""
    folder = shared / "problems" / "spe10"
    fields = {"kx": solver.ValueFile(folder / f"model2_{name}_kx_mD.txt")}
    if not layers:
        mesh = solver.generate_mesh("grid", shape=(60, 220), box=((0, 0), (1200, 2200)))
        return mesh, Problem("kx", fields=fields, boundaries=ends("y"))
    fields["kz"] = solver.ValueFile(folder / f"model2_{name}_kz_mD.txt")
    box = (0, 0, 0), (1200, 2200, 2 * layers)
    mesh = solver.generate_mesh("grid", shape=(60, 220, layers), box=box)
    return mesh, Problem(["kx", "kx", "kz"], fields=fields, boundaries=ends("y"))


def best_approximation(solution):
    """‖u - Π_k u‖, which no velocity of that degree can beat."""
    mesh, cells = solution.mesh, np.arange(solution.mesh.cell_count)
    rule = rule_on(mesh.simplices, cells, 2 * solution.order + 4)
    phi = orthonormal_basis(rule, mesh.geometry.cell_centroids, solution.order)[0].values(rule.x)
    u = solution.model.exact_velocity(cells, rule.x)
    miss = u - np.einsum("dci,ciq->dcq", np.einsum("dcq,ciq->dci", u * rule.weights, phi), phi)
    return np.sqrt(rule.mean((miss**2).sum(axis=0)) @ mesh.cell_measures)


def awkward_polygons():
    """A U, the cell in its notch, a spiral and its complement, hanging nodes and a tiny edge."""
    spiral = [[3, 3], [3, 0.5], [5.5, 0.5], [5.5, 2], [4.5, 2], [4.5, 1.5], [5, 1.5], [5, 1]]
    spiral += [[3.5, 1], [3.5, 3]]
    rings = [
        [[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]],
        [[1, 1], [2, 1], [2, 3], [1, 3]],
        spiral,
        [[3, 0], [6, 0], [6, 3], *spiral[:0:-1]],
        [[0, 3], [2.5, 3], [2.5, 3.00001], [2.4, 4], [0, 4]],
        [[2.5, 3], [6, 3], [6, 4], [2.4, 4], [2.5, 3.00001]],
    ]
    points = np.concatenate(rings) / [6, 4]
    return solver.polygon_mesh(
        points, np.split(np.arange(len(points)), np.cumsum([len(r) for r in rings])[:-1])
    )
