"""Resolvents from direct solves, exact for every λ ≥ 0."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from bepo.arrays import Array
from bepo.errors import ConvergenceError
from bepo.laws.discretization import Resolvent


class SparseFactors:
    """The LU factors of a sparse matrix, with its diagonal raised at `anchor` if that is given."""

    def __init__(self, matrix: Any, anchor: int | None) -> None:
        sparse = scipy.sparse
        # Rows on a graded mesh differ by orders of magnitude, which would mislead the pivoting.
        self._row_scale = 1 / np.maximum(abs(matrix).sum(axis=1), 1e-300)
        raised = 1.0 * (np.arange(matrix.shape[0]) == anchor)
        scaled = sparse.csc_array(sparse.diags_array(self._row_scale) @ matrix + sparse.diags_array(raised))
        scaled.eliminate_zeros()
        # Under `ulimit` SuperLU takes what is left, and OpenBLAS would then wait for ever for its buffer.
        scipy.linalg.blas.dtrsv(np.eye(2), np.ones(2))
        try:
            self._factors = sparse.linalg.splu(
                scaled, "MMD_AT_PLUS_A", diag_pivot_thresh=0.001, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            if re.search(
                "malloc|memory", str(error), re.IGNORECASE
            ):  # SuperLU has one type for all failures.
                raise MemoryError(str(error)) from error
            raise ConvergenceError(f"The discrete generator cannot be factored: {error}.") from error

    def solve(self, source: Array) -> Array:
        return self._factors.solve(self._row_scale * source)

    def solve_transposed(self, source: Array) -> Array:
        return self._row_scale * self._factors.solve(source, "T")


class AnchoredResolvent(Resolvent):
    """λ − L is singular at λ = 0 and nearly so at small λ. With its diagonal raised at one well-visited
    unknown, the anchor, it is regular, and the Sherman–Morrison formula takes the change back exactly.

    `solve` and `solve_transposed` belong to the raised matrix. `visits` is the transposed solve for a
    source at the anchor, or None if the matrix needed no anchor.
    """

    def __init__(
        self,
        lam: float,
        solve: Callable[[Array], Array],
        solve_transposed: Callable[[Array], Array],
        visits: Array | None,
    ) -> None:
        self._lam, self._solve, self._solve_transposed, self._visits = lam, solve, solve_transposed, visits

    def backward(self, values: Array) -> Array:
        unhit = self._lam * self._solve(values) if self._lam else np.zeros_like(values)
        return unhit if self._visits is None else unhit + self._hit * np.vdot(self._anchor_law, values)

    def forward(self, weights: Array) -> Array:
        unhit = self._lam * self._solve_transposed(weights) if self._lam else np.zeros_like(weights)
        return unhit if self._visits is None else unhit + (weights.sum() - unhit.sum()) * self._anchor_law

    @cached_property
    def _anchor_law(self) -> Array:
        visits = np.asarray(self._visits)
        return visits / visits.sum()

    @cached_property
    def _hit(self) -> Array | float:
        """By start, the chance of being stopped at the anchor before the exponential time is up."""
        return 1 - self._lam * self._solve(np.ones_like(self._anchor_law)) if self._lam else 1.0


def direct_resolvent(
    generator: Any, lam: float, anchor: int, shape: tuple[int, ...], mass: Any = None
) -> Resolvent:
    """R = λ(λM − L)⁻¹M, on arrays of this shape, for a sparse `generator` L whose rows sum to 0.

    The `mass` matrix M defaults to the identity. `anchor` is the index of a well-visited unknown.
    """
    mass = scipy.sparse.eye_array(generator.shape[0]) if mass is None else mass
    factors = SparseFactors(lam * mass - generator, anchor)

    def solve(values: Array) -> Array:
        return factors.solve(mass @ values.ravel()).reshape(shape)

    def solve_transposed(weights: Array) -> Array:
        return (mass.T @ factors.solve_transposed(weights.ravel())).reshape(shape)

    visits = solve_transposed(1.0 * (np.arange(generator.shape[0]) == anchor))
    return AnchoredResolvent(lam, solve, solve_transposed, visits)
