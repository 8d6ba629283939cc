"""A discrete generator, written out."""

from dataclasses import dataclass
from typing import Any

from bepo.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Generator:
    """The backward Kolmogorov equation on one mesh: `mass @ du/dt = matrix @ u`.

    Attributes
    ----------
    matrix : scipy.sparse.csr_array
        The generator. Its rows sum to 0.
    mass : scipy.sparse.csr_array
        The identity, or the mass matrix of finite elements. A row of zeros marks a boundary condition.
    points : ndarray, shape (3, unknowns)
        The x, y and z of the unknowns.
    """

    matrix: Any
    mass: Any
    points: Array

    def __repr__(self) -> str:
        return f"Generator of {self.matrix.shape[0]:,} unknowns, with {self.matrix.nnz:,} entries"
