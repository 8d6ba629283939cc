"""The compiled factorization of one elastic slice, the plane (y, z) at one Δ.

Within a z-element the unknowns, with z running fastest, form a narrow band. Elements meet only through
one value per y-node: it comes from below where y < 0 (half 0), and from above where y > 0 (half 1).
So each element is condensed to a scattering matrix, from these inlets to its outlets. The block
tridiagonal system that is left is eliminated from the lower face upward.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from bepo.extend import Array, cached_njit

compiled = cached_njit(nogil=True, error_model="numpy", fastmath=True)


class Plane(NamedTuple):
    """What all slices share."""

    lam: float
    y: Array
    diffusion: Array
    """ε·∂²/∂y², as a dense matrix."""
    slope: Array
    """∂/∂y."""
    transport: Array
    """With `lift` and `trace`, the upwind operators along z."""
    lift: Array
    trace: Array
    first: Array
    """For each row of an element's matrix, its first column; `stop` is one past its last."""
    stop: Array
    bandwidth: int


class Factors(NamedTuple):
    bands: Array
    """The elements' LU, of shape (entry, element), so that a solve takes all elements side by side. The rows
    of U come first, with the inverse of each pivot, and then those of L from the last: either solve then
    reads memory in one straight run, which is what sets its speed."""
    blocks: Array
    """By element, the five matrices named below."""


R_BELOW, SCHUR_INVERSE, T_DOWN, R_OWN, T_UP = range(5)
"""The reflection operator of all elements below; the inverse of the Schur complement 1 − R_OWN·R_BELOW; this
element's transmission downward, times that inverse; its reflection from below; its transmission upward."""
LANES, PADDING = 8, 16
"""Loops over inlets run to a multiple of these, so that they fill whole vector registers."""


@compiled
def _factor_element(plane: Plane, drift: Array, element: int, band: Array) -> None:
    """Assemble λ − L on one element, and overwrite it with its LU factors, without pivoting."""
    y, first, stop, width, size = plane.y, plane.first, plane.stop, plane.bandwidth, plane.lift.shape[2]
    band[:] = 0
    for j in range(y.size):
        rate, half = abs(y[j]), int(y[j] > 0)
        for m in range(size):
            row, beta = j * size + m, drift[j, element * size + m]
            for other in range(first[row] // size, (stop[row] + size - 1) // size):
                column = width + (other - j) * size
                band[row, column] = -plane.diffusion[j, other] - beta * plane.slope[j, other]
            for n in range(size):
                band[row, width + n - m] += rate * plane.transport[element, half, m, n]
            band[row, width] += plane.lam
    for pivot in range(len(band)):
        inverse = band[pivot, width] = 1 / band[pivot, width]
        count = uint64(stop[pivot] - pivot - 1)
        for row in range(pivot + 1, stop[pivot]):
            place, source = uint64(width + pivot - row), uint64(width + 1)
            multiplier = band[row, place] = band[row, place] * inverse
            for n in range(count):
                band[row, place + uint64(1) + n] -= multiplier * band[pivot, source + n]


@compiled
def _scatter(plane: Plane, band: Array, element: int, work: Array, scattering: Array) -> None:
    """scattering[out half, in half]: the values that leave an element, for a unit value at each inlet."""
    y, first, stop, width, size = plane.y, plane.first, plane.stop, plane.bandwidth, plane.lift.shape[2]
    work[:] = 0
    for row in range(len(band)):
        j, m = divmod(row, size)
        work[row, j] = abs(y[j]) * plane.lift[element, int(y[j] > 0), m]
        reached = min((j // LANES + 1) * LANES, work.shape[1])
        for column in range(first[row], row):
            entry = band[row, width + column - row]
            for inlet in range(reached):
                work[row, inlet] -= entry * work[column, inlet]
    for row in range(len(band) - 1, -1, -1):
        for column in range(row + 1, stop[row]):
            entry = band[row, width + column - row]
            for inlet in range(work.shape[1]):
                work[row, inlet] -= entry * work[column, inlet]
        for inlet in range(work.shape[1]):
            work[row, inlet] *= band[row, width]
    count = y.size // 2
    scattering[:] = 0
    for half, n, m, inward in np.ndindex(2, count, size, 2):
        values = work[(half * (count + 1) + n) * size + m, inward * (count + 1) :]
        share = plane.trace[element, half, m]
        for inlet in range(count):
            scattering[half, inward, n, inlet] += share * values[inlet]


@compiled
def _pack(plane: Plane, bands: Array, packed: Array) -> None:
    """Copy the elements' LU into the order of `Factors.bands`."""
    entry, rows = 0, plane.first.size
    for step in range(2 * rows):
        row = step if step < rows else 2 * rows - 1 - step
        low, high = (row, plane.stop[row]) if step < rows else (plane.first[row], row)
        for column in range(low, high):
            for element in range(len(bands)):
                packed[entry, element] = bands[element, row, uint64(plane.bandwidth + column - row)]
            entry += 1


@compiled
def factor(plane: Plane, drift: Array, factors: Factors) -> None:
    """Fill `factors` for the slice with this drift, of shape (y, z)."""
    count = plane.y.size // 2
    work = np.empty((plane.first.size, (plane.y.size + PADDING - 1) // PADDING * PADDING))
    bands = np.empty((len(plane.lift), plane.first.size, 2 * plane.bandwidth + 1))
    scattering, below = np.empty((2, 2, count, count)), np.zeros((count, count))
    for element in range(len(plane.lift)):
        _factor_element(plane, drift, element, bands[element])
        _scatter(plane, bands[element], element, work, scattering)
        schur_inverse = np.ascontiguousarray(np.linalg.inv(np.eye(count) - scattering[1, 0] @ below))
        down = schur_inverse @ scattering[1, 1]
        for name, matrix in enumerate((below, schur_inverse, down, scattering[1, 0], scattering[0, 0])):
            for row, column in np.ndindex(count, count):
                factors.blocks[element, name, row, column] = matrix[row, column]
        below = scattering[0, 1] + scattering[0, 0] @ (below @ down)
    _pack(plane, bands, factors.bands)
