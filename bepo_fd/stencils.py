"""Section 4 and Appendix B of the paper, in physical units.

The ten cases of Appendix B are products of the one-dimensional rules here. A stencil is an array of
shape (5, nodes): row `offset + 2` weighs the node that is `offset` places further along.
"""

import numpy as np
from scipy import sparse

from bepo.extend import Array

OFFSETS = range(-2, 3)


def forward_difference(nodes: Array) -> Array:
    """Second order, but first order next to either end, and nothing outward at the last node."""
    stencil = np.zeros((5, nodes.size))
    stencil[2:, :-1] = [[-1.5], [2.0], [-0.5]]
    stencil[2:, [1, -2]] = [[-1], [1], [0]]
    return stencil * (nodes.size - 1) / (nodes[-1] - nodes[0])


def backward_difference(nodes: Array) -> Array:
    """The mirror image of the forward difference."""
    return -forward_difference(nodes)[::-1, ::-1]


def velocity_stencils(y: Array, diffusivity: float, lam: float) -> Array:
    """The rows of λ − L along y are [0] + max(β, 0)·[1] + min(β, 0)·[2], with Neumann walls (case 10)."""
    step = (y[-1] - y[0]) / (y.size - 1)
    stencils = np.array([np.zeros((5, y.size)), -forward_difference(y), -backward_difference(y)])
    stencils[0, 1:4] = np.array([[-1], [2], [-1]]) * diffusivity / step**2
    stencils[0, 2] += lam
    stencils[:, :, [0, -1]] = 0
    stencils[0, 2:4, 0] = stencils[0, 1:3, -1] = [-1 / step, 1 / step]
    return stencils


def transport_speeds(y: Array) -> Array:
    """max(y, 0) and min(y, 0), which multiply the forward and backward differences in x and z."""
    speeds = np.array([np.maximum(y, 0), np.minimum(y, 0)])
    speeds[:, [0, -1]] = 0
    return speeds


def transposed(stencil: Array) -> Array:
    """The stencil of the transposed matrix."""
    return np.array([np.roll(stencil[2 - offset], -offset) for offset in OFFSETS])


def assemble(x: Array, y: Array, z: Array, drift: Array, diffusivity: float, lam: float) -> sparse.csr_array:
    """M_λ = I − L/λ, with z running fastest and x slowest. `drift` is β on the grid."""

    def along(axis: int, stencil: Array) -> sparse.csr_array:
        n = stencil.shape[1]
        bands = [stencil[2 + offset, max(0, -offset) : n - max(0, offset)] for offset in OFFSETS]
        factors = [sparse.eye_array(size) for size in drift.shape]
        factors[axis] = sparse.diags_array(bands, offsets=OFFSETS, shape=(n, n)).tocsr()
        return sparse.kron(factors[0], sparse.kron(factors[1], factors[2], "coo"), "csr")

    def times(coefficient: Array) -> sparse.dia_array:
        return sparse.diags_array(np.broadcast_to(coefficient, drift.shape).ravel())

    fixed, rising, falling = velocity_stencils(y, diffusivity, lam)
    matrix = along(1, fixed)
    matrix += times(np.maximum(drift, 0)) @ along(1, rising) + times(np.minimum(drift, 0)) @ along(1, falling)
    for speed, difference in zip(transport_speeds(y), (forward_difference, backward_difference), strict=True):
        matrix -= times(speed[:, None]) @ (along(0, difference(x)) + along(2, difference(z)))
    return sparse.csr_array(matrix / lam)
