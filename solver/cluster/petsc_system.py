"""The face system in PETSc: conjugate gradients, with the face means as the coarse space."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints
from solver.cluster.team import Team
from solver.cluster.unknowns import Unknowns
from solver.errors import InputError, SolveError
from solver.method.backend import Stiffness
from solver.progress import report

# Defaults, each of which gives way to PETSC_OPTIONS.
_KRYLOV = {"ksp_type": "cg", "ksp_max_it": 2000}
# Unlike Gauss-Seidel, Jacobi on each face's block is the same wherever the ranks' borders lie.
_SMOOTHER = {"mg_levels_ksp_type": "chebyshev", "mg_levels_pc_type": "pbjacobi"}
_ON_MEANS = {"pc_type": "gamg", "pc_gamg_threshold": 0.02, "pc_gamg_coarse_eq_limit": 500}
# For Newton's steps where the ground can dry. The multigrid's smoother needs symmetry.
_UNSYMMETRIC = {
    "ksp_type": "gmres",
    "ksp_gmres_restart": 200,
    "ksp_max_it": 2000,
    "pc_type": "asm",
    "pc_asm_overlap": 2,
}
_FACTORISED_UP_TO = {2: 300_000, 3: 20_000}  # unknowns of a rank, by dimension
_OUT_OF_MEMORY = 55  # PETSc's error code


class PetscSystem:
    """A `LinearSystem`."""

    is_direct = False

    def __init__(self, team: Team, unknowns: Unknowns, stiffness: Stiffness) -> None:
        self._team, self._petsc, self._unknowns = team, team.petsc, unknowns
        self._moments = stiffness.moments
        self._is_symmetric = stiffness.symmetric_part is None
        self._widths = unknowns.row_widths(stiffness)
        self._has_links = bool(team.combined(len(stiffness.linked)))
        self.iterations = 0
        self.complaint = ""  # why the last solve stopped short, if it did
        entries = int(np.sum(self._widths)) * self._moments**2
        if max(entries, unknowns.total * self._moments) > np.iinfo(self._petsc.IntType).max:
            cause = "the matrix is too large for this PETSc: use more ranks, or 64-bit indices"
            raise InputError("--petsc", cause)
        self._matrix = self._assemble(stiffness, self._moments)
        has_means = self._moments > 1 and self._is_symmetric
        means = self._assemble(stiffness, 1) if has_means else None
        with self._together("PETSC_OPTIONS"):
            self._krylov = self._configure(means, stiffness.traces.mesh.dimension)

    @contextmanager
    def _together(self, blamed: str = "") -> Iterator[None]:
        """Enter PETSc on all ranks or on none, and turn its errors into ours."""
        self._team.roll_call()
        try:
            yield
        except self._petsc.Error as error:
            if error.ierr == _OUT_OF_MEMORY:
                raise MemoryError from None
            cause = str(error).splitlines()[-1].split("] ", 1)[-1].strip()
            if blamed and os.environ.get(blamed):
                raise InputError(blamed, cause) from None
            raise SolveError(f"PETSc failed: {cause}") from None

    def _empty_matrix(self, sizes: Any, widths: Any, block: int | None = None) -> Any:
        matrix = self._petsc.Mat().createAIJ(sizes, block, nnz=widths)
        # PETSc leaves this unset on a rank with no rows, and then waits for ever in assembly.
        matrix.setOption(self._petsc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, True)
        return matrix

    def _assemble(self, stiffness: Stiffness, kept: int) -> Any:
        """The matrix of the first `kept` moments of every free trace."""
        unknowns, index = self._unknowns, self._petsc.IntType
        size = len(unknowns.own) * kept, unknowns.total * kept
        widths = tuple(np.repeat(width * kept, kept).astype(index) for width in self._widths)
        number, add = unknowns.number.astype(index), self._petsc.InsertMode.ADD_VALUES
        with self._together():
            matrix = self._empty_matrix((size, size), widths, kept)

        def add_blocks(traces: Ints, blocks: Floats) -> None:
            if len(traces):
                rows, values = (
                    number[traces],
                    blocks[:, :, :kept, :, :kept].reshape(len(traces), -1),
                )
                matrix.setValuesBlockedRCV(rows, rows, values, add)

        for done, response in enumerate(stiffness.responses):
            report("Building the matrix", done / len(stiffness.responses))
            add_blocks(*stiffness.of_cells(response))
        for term in stiffness.trace_terms:
            add_blocks(*stiffness.of_term(term))
        with self._together():
            matrix.assemble()
            matrix.setOption(self._petsc.Mat.Option.SPD, self._is_symmetric)
        return matrix

    def _configure(self, means: Any, dim: int) -> Any:
        krylov = self._petsc.KSP().create()
        krylov.setOperators(self._matrix)
        defaults = _KRYLOV | _SMOOTHER
        if not self._is_symmetric:
            is_small = (
                self._unknowns.total * self._moments <= self._team.size * _FACTORISED_UP_TO[dim]
            )
            defaults = _UNSYMMETRIC | (
                {"sub_pc_type": "lu"} if is_small else {"sub_pc_factor_levels": 1}
            )
        elif means is None:
            defaults |= _ON_MEANS
        else:
            cycle = krylov.getPC()
            cycle.setType("mg")
            cycle.setMGLevels(2)
            cycle.setMGInterpolation(1, self._injection())
            cycle.getMGCoarseSolve().setOperators(means)
            coarse = {"ksp_type": "preonly"} | _ON_MEANS | _SMOOTHER
            if self._has_links:  # a stiff link would stall Jacobi on its single traces
                self._matrix.setVariableBlockSizes(
                    self._moments * self._unknowns.block_sizes.astype(self._petsc.IntType)
                )
                defaults["mg_levels_pc_type"] = "vpbjacobi"
            defaults |= {f"mg_coarse_{name}": value for name, value in coarse.items()}
        options = self._petsc.Options()
        if self._is_symmetric and not options.hasName("ksp_type"):
            defaults["ksp_norm_type"] = "natural"  # near the energy norm of the error
        self._tolerance_is_given = options.hasName("ksp_rtol")
        self._defaults = {name: v for name, v in defaults.items() if not options.hasName(name)}
        with self._default_options():
            krylov.setFromOptions()
        return krylov

    @contextmanager
    def _default_options(self) -> Iterator[None]:
        """They are taken out again, or PETSc would warn of those that went unused."""
        options = self._petsc.Options()
        for name, value in self._defaults.items():
            options[name] = value
        try:
            yield
        finally:
            for name in self._defaults:
                options.delValue(name)

    def _injection(self) -> Any:
        """Puts each face's mean in the place of its first moment."""
        unknowns, moments, index = self._unknowns, self._moments, self._petsc.IntType
        own, total = len(unknowns.own), unknowns.total
        sizes = (own * moments, total * moments), (own, total)
        matrix = self._empty_matrix(sizes, (min(own, 1), 0))
        if own:
            faces = np.arange(unknowns.first, unknowns.first + own, dtype=index)[:, None]
            matrix.setValuesRCV(faces * index(moments), faces, np.ones((own, 1)))
        matrix.assemble()
        return matrix

    def solve(self, residual: Floats, tolerance: float) -> Floats | None:
        """None once the iterations are used up, or if PETSc's answer is not finite."""
        if "MAX_IT" in self.complaint or not self._team.combined(residual.any(), np.logical_or):
            return None
        change = self._solve_own(residual[self._unknowns.own], tolerance)
        if self._team.combined(not np.isfinite(change).all(), np.logical_or):
            return None
        return self._unknowns.on_traces(change)

    def expect_more(self) -> None:
        """Its preconditioner is kept anyway."""

    def failure(self, mismatch: float) -> str:
        reason = f" ({self.complaint})" if self.complaint else ""
        return (
            f"PETSc did not solve the pressure system accurately{reason}: after "
            f"{self.iterations} iterations, fluxes disagree by {mismatch:.1e} of the largest"
        )

    def _solve_own(self, right: Floats, tolerance: float) -> Floats:
        """Both are (own traces, moments). The residual falls by `tolerance`."""
        report("Solving")
        with self._together("" if self.iterations else "PETSC_OPTIONS"), self._default_options():
            self._krylov.setUp()
        with self._together():
            if not self._tolerance_is_given:
                self._krylov.setTolerances(rtol=tolerance)
            solution, load = self._matrix.createVecs()
            load.array[:] = right.ravel()
            scale = load.norm(self._petsc.NormType.INFINITY) or 1.0
            load.array[:] /= scale
            self._krylov.solve(load, solution)
            self.iterations += self._krylov.getIterationNumber()
            code, reasons = self._krylov.getConvergedReason(), self._petsc.KSP.ConvergedReason
            names = [name for name, value in vars(reasons).items() if value == code]
            reason = names[0] if names else f"reason {code}"
            self.complaint = "" if code > 0 else reason
            return np.asarray(solution.array.reshape(right.shape) * scale)

    def close(self) -> None:
        with self._together():
            self._krylov.destroy()
            self._matrix.destroy()
            self._petsc.garbage_cleanup()
