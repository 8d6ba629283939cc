"""Section 4 and Appendix B of the paper, in physical units.

The ten cases of Appendix B are products of the one-dimensional rules here. A stencil is an array of
shape (5, nodes): row `offset + 2` weighs the node that is `offset` places further along.
"""

import numpy as np
from scipy import sparse

from bepo.extend import Array

OFFSETS = range(-2, 3)


def forward_difference(nodes: Array) -> Array:
    """∂ᶠᶠ, but the first-order ∂ᶠ next to either end, and nothing outward at the last node."""
    stencil = np.zeros((5, nodes.size))
    stencil[2:, :-1] = [[-1.5], [2.0], [-0.5]]
    stencil[2:, [1, -2]] = [[-1], [1], [0]]
    return stencil * (nodes.size - 1) / (nodes[-1] - nodes[0])


def backward_difference(nodes: Array) -> Array:
    """∂ᵇᵇ and ∂ᵇ: the mirror image of the forward difference."""
    return -forward_difference(nodes)[::-1, ::-1]


def second_difference(diffusivity: float, step: float) -> Array:
    """σ²/2 times the centred ∂². It is the same at every node, so it has one column."""
    return np.c_[[0, 1, -2, 1, 0]] * diffusivity / step**2


def upwind_parts(c: Array) -> Array:
    """max(c, 0) and min(c, 0): in the upwind difference c·∂̃, they multiply ∂ᶠᶠ and ∂ᵇᵇ."""
    return np.array([np.maximum(c, 0), np.minimum(c, 0)])


def off_walls(y: Array) -> Array:
    """1 where the equation holds, and 0 on the walls y = ±ȳ, the paper's set G."""
    return np.r_[0, np.ones(y.size - 2), 0]


def neumann_rows(step: float) -> Array:
    """Case 10, as two columns: ∂ᶠv = 0 on the lower wall, and ∂ᵇv = 0 on the upper."""
    return np.c_[[0, 0, -1, 1, 0], [0, -1, 1, 0, 0]] / step


def velocity_stencils(y: Array, diffusivity: float, lam: float) -> Array:
    """λ − L_y, whose rows are [0] + max(β, 0)·[1] + min(β, 0)·[2]."""
    step = (y[-1] - y[0]) / (y.size - 1)
    fixed = -second_difference(diffusivity, step) * off_walls(y)
    fixed[2] += lam
    fixed[:, [0, -1]] = neumann_rows(step)
    return np.array([fixed, -forward_difference(y) * off_walls(y), -backward_difference(y) * off_walls(y)])


def transposed(stencil: Array) -> Array:
    """The stencil of the transposed matrix."""
    return np.array([np.roll(stencil[2 - offset], -offset) for offset in OFFSETS])


def m_lambda(grid: tuple[Array, ...], drift: Array, diffusivity: float, lam: float) -> sparse.csr_array:
    """M_λ = (λ − L_y − S_x − S_z)/λ, with z running fastest and x slowest. `drift` is β on the grid."""
    x, y, z = grid

    def along(axis: int, stencil: Array) -> sparse.csr_array:
        n = stencil.shape[1]
        bands = [stencil[2 + offset, max(0, -offset) : n - max(0, offset)] for offset in OFFSETS]
        factors = [sparse.eye_array(size) for size in drift.shape]
        factors[axis] = sparse.diags_array(bands, offsets=OFFSETS, shape=(n, n)).tocsr()
        return sparse.kron(factors[0], sparse.kron(factors[1], factors[2], "coo"), "csr")

    def upwind(c: Array, forward: sparse.csr_array, backward: sparse.csr_array) -> sparse.csr_array:
        rising, falling = map(sparse.diags_array, upwind_parts(np.broadcast_to(c, drift.shape).ravel()))
        return rising @ forward + falling @ backward

    fixed, *advective = (along(1, stencil) for stencil in velocity_stencils(y, diffusivity, lam))
    transport = (along(0, rule(x)) + along(2, rule(z)) for rule in (forward_difference, backward_difference))
    return (fixed + upwind(drift, *advective) - upwind(np.c_[y * off_walls(y)], *transport)) / lam
