"""What the bound's quadrature misses of f, K and the boundary data, measured in energy."""

from dataclasses import dataclass

import numpy as np

from solver.analysis.bound_caveats import is_covered
from solver.analysis.reference import fit, reference_monomials
from solver.analysis.subdivision import Subdivision, subdivide, subdivide_cells
from solver.arrays import Floats, Ints
from solver.method.quadrature import simplex_rule
from solver.problem.model import Model
from solver.problem.placed import Expression

_NEGLIGIBLE = 1e-3  # of the bound: data that can change it by less are not looked into
_TELLING = 0.2  # of the bound, which raises it by 2%: more than this ends the guarantee


@dataclass(frozen=True, eq=False)
class MissedData:
    squares: Floats  # (cells,): to be added to the squared bound
    caveats: list[str]


def missed_data(
    model: Model, order: int, degree: int, bound: float, energy: Floats, typical_K: Floats
) -> MissedData:
    """For a `bound` that used the rule of `degree`. `energy` is ‖v‖² on each simplex."""
    audit = _Audit(model, order, degree, bound, typical_K)
    audit.check_source()
    audit.check_conductivity(energy)
    for condition in filter(is_covered, model.conditions):
        for term in condition.expressions if len(condition.faces) else ():
            audit.check_boundary(term, condition.faces, is_flux=term is condition.flux)
    return MissedData(audit.squares, list(audit.caveats.values()))


def _understated(fine: Floats, sampled: Floats) -> Floats:
    """By how much samples understate a residual's size, given its mean square both ways.

    They give even a resolved residual's size only roughly, and the bound has room for that.
    """
    return np.maximum(np.sqrt(fine) - 1.5 * np.sqrt(sampled), 0)


class _Audit:
    """Compares a fine integral with the plain one wherever the data may be rough."""

    def __init__(
        self, model: Model, order: int, degree: int, bound: float, typical_K: Floats
    ) -> None:
        self.model = model
        self.order = order
        self.degree = degree
        self.bound = bound
        self.K = typical_K
        self.squares = np.zeros(model.mesh.cell_count)
        self.caveats: dict[str, str] = {}  # by what is missed

    def _note(self, what: str, pieces: Subdivision, found: Floats, doubtful: Floats) -> None:
        """`found` and `doubtful` are squared energies by simplex: measured, and not ruled out."""
        np.add.at(self.squares, pieces.cells, found)
        total = found + doubtful
        if np.sqrt(total.sum()) > _TELLING * self.bound:
            place = self.model.scope.rounded(pieces.finest_point(int(total.argmax())), digits=3)
            caveat = f"{what} varies too sharply near {place} for the quadrature of these cells"
            self.caveats.setdefault(what, caveat)

    def _residuals(self, pieces: Subdivision, term: Expression) -> tuple[Floats, Floats]:
        """Of a term less the polynomial fitted to its samples, on each simplex.

        Returns its mean, which the samples put at zero, and how much they understate its size.
        """
        points, weights = simplex_rule(pieces.corners.shape[1] - 1, self.degree)
        x = (pieces.corners.mT @ points).transpose(1, 0, 2)
        samples = np.broadcast_to(self.model.values(term, pieces.cells, x)[0], x.shape[1:])
        polynomial = samples @ fit(points, weights, self.order)
        seen = (samples - polynomial @ reference_monomials(points, self.order)) ** 2 @ weights

        def powers(parents: Ints, x: Floats, barycentric: Floats) -> Floats:
            monomials = reference_monomials(barycentric, self.order)
            fitted = np.einsum("pm,mpq->pq", polynomial[parents], monomials)
            residual = self.model.values(term, pieces.cells[parents], x)[0] - fitted
            return np.array([residual, residual**2])

        mean, square = pieces.means(powers)
        return mean, _understated(square, seen)

    def _load_energy(self, pieces: Subdivision, mean: Floats, size: Floats) -> Floats:
        """Roughly the squared energy of the flow that a source or a flux drives, by simplex.

        The part of zero mean acts within the simplex. The mean acts as a point source.
        """
        dim, K = self.model.mesh.dimension, self.K[pieces.cells]
        width = np.ptp(pieces.corners, axis=1).max(axis=1)
        is_face = pieces.corners.shape[1] == dim
        within = size**2 * pieces.measures * width ** (1 if is_face else 2) / np.pi**2
        return np.asarray((within + (mean * pieces.measures) ** 2 * width ** (2 - dim)) / K)

    def _check_load(
        self, what: str, pieces: Subdivision, term: Expression, tolerance: float
    ) -> None:
        found = self._load_energy(pieces, *self._residuals(pieces, term))
        mean, square = (pieces.mean_leftover(power) for power in (1, 2))
        doubtful = self._load_energy(pieces, tolerance * mean, tolerance * np.sqrt(square))
        self._note(what, pieces, found, doubtful)

    def check_source(self) -> None:
        model, mesh = self.model, self.model.mesh
        reach = np.ptp(mesh.bounds, axis=0).max() * np.sqrt(mesh.cell_measures.sum() / self.K.min())
        tolerance = float(_NEGLIGIBLE * self.bound / reach)
        for pieces in subdivide_cells(
            model, lambda m: [(m.source.nodes[0], tolerance)], self.degree
        ):
            source = model.materials[model.material_of[pieces.cells[0]]].source
            self._check_load("f", pieces, source, tolerance)

    def check_conductivity(self, energy: Floats) -> None:
        """A factor r between K and a fit to its samples adds about ‖v‖² (r - 1)² / r to η²."""
        model = self.model
        if not energy.any():
            return
        tolerance = float(_NEGLIGIBLE * min(1, self.bound / np.sqrt(energy.sum())) * self.K.min())
        for pieces in subdivide_cells(
            model, lambda m: [(entry, tolerance) for entry in m.K.entries], self.degree
        ):
            mismatch = self._conductivity_mismatch(pieces)
            doubtful = pieces.mean_leftover(2) * (tolerance / self.K[pieces.cells]) ** 2
            own = energy[pieces.simplices]
            self._note("K", pieces, own * mismatch, own * doubtful)

    def _conductivity_mismatch(self, pieces: Subdivision) -> Floats:
        def matrices(cells: Ints, x: Floats) -> Floats:
            K = self.model.conductivity(cells, x)
            return np.broadcast_to(K, (*K.shape[:2], *x.shape[1:])).transpose(2, 3, 0, 1)

        def squared_misfit(K: Floats, fitted: Floats, mean: Floats) -> Floats:
            """The trace of K⁻¹ D mean⁻¹ D over the dimension, for D = K - fitted."""
            miss = K - fitted
            if K.shape[-1] == 1:
                return np.asarray((miss**2 / K / mean[:, None])[..., 0, 0])
            left, right = np.linalg.solve(K, miss), np.linalg.inv(mean)[:, None] @ miss
            return np.asarray(np.einsum("nqde,nqed->nq", left, right) / K.shape[-1])

        degree = self.order + 1
        points, weights = simplex_rule(self.model.mesh.dimension, self.degree)
        samples = matrices(pieces.cells, (pieces.corners.mT @ points).transpose(1, 0, 2))
        mean = np.einsum("nqde,q->nde", samples, weights)
        polynomial = np.einsum("nqde,qm->nmde", samples, fit(points, weights, degree))
        at_samples = np.einsum("nmde,mq->nqde", polynomial, reference_monomials(points, degree))
        seen = squared_misfit(samples, at_samples, mean) @ weights

        def misfit(parents: Ints, x: Floats, barycentric: Floats) -> Floats:
            monomials = reference_monomials(barycentric, degree)
            fitted = np.einsum("nmde,mnq->nqde", polynomial[parents], monomials)
            return squared_misfit(matrices(pieces.cells[parents], x), fitted, mean[parents])[None]

        return _understated(pieces.means(misfit)[0], seen) ** 2

    def check_boundary(self, term: Expression, faces: Ints, is_flux: bool) -> None:
        model, mesh = self.model, self.model.mesh
        if not model.scope.may_be_rough(term.nodes):
            return
        cells, split = mesh.face_cells[faces, 0], mesh.geometry.face_simplices
        K, extent, dim = self.K[cells], np.ptp(mesh.bounds, axis=0).max(), mesh.dimension
        if is_flux:
            tolerance = _NEGLIGIBLE * self.bound * np.sqrt(K.min() / extent**dim)
        else:
            tolerance = _NEGLIGIBLE * self.bound / np.sqrt(K.max() * extent ** (dim - 2))
        pieces = subdivide(model, [(term.nodes[0], tolerance)], split, faces, cells, self.degree)
        if len(pieces.parents) == len(pieces):
            return
        if is_flux:
            self._check_load(term.key, pieces, term, tolerance)
            return
        # A bump of the pressure drives a flow about as wide as its face.
        width = np.ptp(pieces.corners, axis=1).max(axis=1)
        stiffness = self.K[pieces.cells] * width ** (dim - 2)
        unseen, doubtful = self._residuals(pieces, term)[1], tolerance**2 * pieces.mean_leftover(2)
        self._note(term.key, pieces, np.zeros(len(pieces)), stiffness * (unseen**2 + doubtful))
