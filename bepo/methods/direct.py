"""A resolvent from a sparse factorization, for any method that can assemble its generator."""

from typing import Any

import numpy as np
import scipy

from bepo.arrays import Array
from bepo.errors import ConvergenceError
from bepo.methods.discretization import Resolvent


class DirectResolvent(Resolvent):
    """R = λ(λM − L)⁻¹M for a sparse `generator` L whose rows sum to 0, and a `mass` matrix M (default I).

    The matrix is singular at λ = 0 and nearly so at small λ. So it is factored with the diagonal raised
    at `anchor`, a well-visited unknown, and the Sherman–Morrison formula takes that back exactly.
    """

    def __init__(self, generator: Any, lam: float, anchor: int, mass: Any = None) -> None:
        sparse, size = scipy.sparse, generator.shape[0]
        self._mass = sparse.eye_array(size) if mass is None else mass
        self._lam = lam
        matrix = sparse.csr_array(lam * self._mass - generator)
        # Rows on a graded mesh differ by orders of magnitude, which would mislead the pivoting.
        self._row_scale = 1 / np.maximum(abs(matrix).sum(axis=1), 1e-300)
        unit = np.zeros(size)
        unit[anchor] = 1
        scaled = sparse.diags_array(self._row_scale) @ matrix + sparse.diags_array(unit)
        scaled.eliminate_zeros()
        try:
            self._factors = sparse.linalg.splu(
                scaled.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.001, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            raise ConvergenceError(f"The discrete generator cannot be factored: {error}.") from error
        visits = self._solve_transposed(unit)
        self._anchor_law = visits / visits.sum()
        self._hit = self._factors.solve(unit)

    def backward(self, values: Array) -> Array:
        flat = values.ravel()
        unhit = self._lam * self._factors.solve(self._row_scale * (self._mass @ flat))
        return (unhit + self._hit * (self._anchor_law @ flat)).reshape(values.shape)

    def forward(self, weights: Array) -> Array:
        flat = weights.ravel()
        unhit = self._lam * self._solve_transposed(flat)
        return (unhit + (self._hit @ flat) * self._anchor_law).reshape(weights.shape)

    def _solve_transposed(self, source: Array) -> Array:
        return self._mass.T @ (self._row_scale * self._factors.solve(source, "T"))
