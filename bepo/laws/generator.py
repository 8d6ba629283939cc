"""A discrete generator, written out."""

from dataclasses import dataclass

import scipy

from bepo.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Generator:
    """The backward Kolmogorov equation on one mesh: ``mass @ du/dt = matrix @ u``.

    `bepo.generator` returns one, and gets it from `Discretization.sparse_generator`.

    Parameters
    ----------
    matrix : scipy.sparse.csr_array, shape (unknowns, unknowns)
        The generator. Its rows sum to 0, and its eigenvalues relative to `mass` are per time.
    mass : scipy.sparse.csr_array, shape (unknowns, unknowns)
        The identity, or the mass matrix of finite elements. A row of zeros marks a boundary condition.
    points : ndarray, shape (3, unknowns)
        The x, y and z of the unknowns.
    """

    matrix: "scipy.sparse.csr_array"
    mass: "scipy.sparse.csr_array"
    points: Array

    def __repr__(self) -> str:
        return f"Generator of {self.matrix.shape[0]:,} unknowns, with {self.matrix.nnz:,} entries"
