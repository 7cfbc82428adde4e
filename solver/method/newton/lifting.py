"""A flow of order 0, as the first guess for a higher order."""

import numpy as np

from solver.method.faces import face_moments
from solver.method.newton.balance import Balance
from solver.method.newton.equations import Equations
from solver.method.polynomials import PiecewisePolynomial


def lifted(rough: Equations, balance: Balance, equations: Equations) -> Balance:
    """Each trace keeps its mean, and takes its slope from the face's first cell."""
    mesh, operators = equations.mesh, rough.operators
    coefficients = balance.pressure[:, None] @ operators.from_monomials
    pressure = PiecewisePolynomial(operators.frames, 1, coefficients)
    moments = face_moments(mesh, equations.order)
    faces = equations.model.owned(np.arange(mesh.face_count))
    values = pressure.on(mesh.face_cells[faces, 0], moments.nodes(faces[:, None]))
    on_faces = np.zeros((mesh.face_count, equations.moments))
    on_faces[faces] = moments.of(faces[:, None], values)[..., 0]
    traces = equations.backend.add_shared(on_faces, np.arange(len(on_faces)))[
        equations.traces.faces
    ]
    source = np.zeros((mesh.cell_count, equations.sources))
    traces[:, :1], source[:, :1] = balance.iterate.traces, balance.iterate.source
    return equations.balance(equations.iterate(traces, source))
