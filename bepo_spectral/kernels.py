"""The compiled solver for one elastic slice, the plane (y, z) at one Δ.

Within a z-element the unknowns, with z running fastest, form a narrow band. Elements meet only through
one value per y-node: it comes from below where y < 0 (half 0), and from above where y > 0 (half 1).
So each element is reduced to a scattering matrix, and those are stacked from the lower face upward.
"""

from typing import NamedTuple

import numpy as np
from numba import njit, uint64

from bepo.extend import Array

compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath=True)


class Plane(NamedTuple):
    """What all slices share."""

    lam: float
    y: Array
    widths: Array
    diffusion: Array
    """ε·∂²/∂y², as a dense matrix."""
    slope: Array
    """∂/∂y."""
    transport: Array
    inject: Array
    extract: Array
    first: Array
    """For each row of an element's matrix, its first column; `stop` is one past its last."""
    stop: Array
    bandwidth: int


class Factors(NamedTuple):
    bands: Array
    """Each element's LU, with the inverse of the pivot on the diagonal."""
    stack: Array
    """By element, the five matrices named below."""


BELOW, ECHO, DOWN, BOUNCE, UP = range(5)
"""The reflection of all elements below; the sum of the echoes between those and this element; this
element's transmission downward, echoes included; its reflection from below; its transmission upward."""


@compiled
def _factor_element(plane: Plane, drift: Array, element: int, band: Array) -> None:
    y, first, stop, width, size = plane.y, plane.first, plane.stop, plane.bandwidth, plane.inject.shape[1]
    band[:] = 0
    for j in range(y.size):
        rate, half = abs(y[j]) / plane.widths[element], int(y[j] > 0)
        for m in range(size):
            row, beta = j * size + m, drift[j, element * size + m]
            for other in range(first[row] // size, (stop[row] + size - 1) // size):
                band[row, width + (other - j) * size] = (
                    -plane.diffusion[j, other] - beta * plane.slope[j, other]
                )
            for n in range(size):
                band[row, width + n - m] += rate * plane.transport[half, m, n]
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
    y, first, stop, width, size = plane.y, plane.first, plane.stop, plane.bandwidth, plane.inject.shape[1]
    work[:] = 0
    for row in range(len(band)):
        j, m = divmod(row, size)
        work[row, j] = abs(y[j]) / plane.widths[element] * plane.inject[int(y[j] > 0), m]
        reached = min((j // 8 + 1) * 8, work.shape[1])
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
        values, share = (
            work[(half * (count + 1) + n) * size + m, inward * (count + 1) :],
            plane.extract[half, m],
        )
        for inlet in range(count):
            scattering[half, inward, n, inlet] += share * values[inlet]


@compiled
def factor(plane: Plane, drift: Array, factors: Factors) -> None:
    count = plane.y.size // 2
    work = np.empty((factors.bands.shape[1], (plane.y.size + 15) // 16 * 16))
    scattering, below = np.empty((2, 2, count, count)), np.zeros((count, count))
    for element in range(plane.widths.size):
        _factor_element(plane, drift, element, factors.bands[element])
        _scatter(plane, factors.bands[element], element, work, scattering)
        echo = np.ascontiguousarray(np.linalg.inv(np.eye(count) - scattering[1, 0] @ below))
        down = echo @ scattering[1, 1]
        for name, matrix in enumerate((below, echo, down, scattering[1, 0], scattering[0, 0])):
            for row, column in np.ndindex(count, count):
                factors.stack[element, name, row, column] = matrix[row, column]
        below = scattering[0, 1] + scattering[0, 0] @ (below @ down)


@compiled
def _solve_bands(plane: Plane, bands: Array, vectors: Array, transpose: bool) -> None:
    """Solve each element's own system, in place. The elements take turns, which hides their latency."""
    first, stop, width = plane.first, plane.stop, plane.bandwidth
    for backward in (False, True):
        for step in range(bands.shape[1]):
            row = bands.shape[1] - 1 - step if backward else step
            upper = backward != transpose
            start = row + 1 if upper else first[row]
            count, place, at = (
                uint64((stop[row] if upper else row) - start),
                uint64(width + start - row),
                uint64(start),
            )
            for e in range(len(bands)):
                scale = bands[e, row, width] if upper else 1.0
                if transpose:
                    value = vectors[e, row] = vectors[e, row] * scale
                    for n in range(count):
                        vectors[e, at + n] -= bands[e, row, place + n] * value
                else:
                    value = vectors[e, row]
                    for n in range(count):
                        value -= bands[e, row, place + n] * vectors[e, at + n]
                    vectors[e, row] = value * scale


@compiled
def _gather(plane: Plane, vectors: Array, inlets: bool) -> Array:
    """Shape (element, half, node): the values at the outlets, or the adjoint of `_spread` at the inlets."""
    count, size = plane.y.size // 2, plane.inject.shape[1]
    shares, ports = plane.inject if inlets else plane.extract, np.zeros((len(vectors), 2, count))
    for e, half, n in np.ndindex(ports.shape):
        j = half * (count + 1) + n
        for m in range(size):
            ports[e, half, n] += shares[half, m] * vectors[e, j * size + m]
        ports[e, half, n] *= abs(plane.y[j]) / plane.widths[e] if inlets else 1.0
    return ports


@compiled
def _spread(plane: Plane, ports: Array, inlets: bool, vectors: Array) -> None:
    count, size = plane.y.size // 2, plane.inject.shape[1]
    shares = plane.inject if inlets else plane.extract
    for e, half, n in np.ndindex(ports.shape):
        j = half * (count + 1) + n
        value = ports[e, half, n] * (abs(plane.y[j]) / plane.widths[e] if inlets else 1.0)
        for m in range(size):
            vectors[e, j * size + m] += shares[half, m] * value


@compiled
def solve(plane: Plane, factors: Factors, vectors: Array, faces: Array) -> None:
    """Turn g, of shape (element, row), into u, given the values on the two faces, of shape (2, node)."""
    free, stack = vectors.copy(), factors.stack
    _solve_bands(plane, factors.bands, free, False)
    sources = _gather(plane, free, False)
    inlets, rising = np.empty_like(sources), faces[0].copy()
    for e in range(len(stack)):
        inlets[e, 0] = rising
        sources[e, 1] = stack[e, ECHO] @ (stack[e, BOUNCE] @ rising + sources[e, 1])
        rising = stack[e, UP] @ (stack[e, BELOW] @ sources[e, 1] + rising) + sources[e, 0]
    falling = faces[1].copy()
    for e in range(len(stack) - 1, -1, -1):
        inlets[e, 1] = falling
        falling = stack[e, DOWN] @ falling + sources[e, 1]
        inlets[e, 0] += stack[e, BELOW] @ falling
    _spread(plane, inlets, True, vectors)
    _solve_bands(plane, factors.bands, vectors, False)


@compiled
def solve_transposed(plane: Plane, factors: Factors, vectors: Array, faces: Array) -> None:
    """The adjoint of `solve`: turn a source of mass into the time spent, and write what reaches the faces."""
    free, stack = vectors.copy(), factors.stack
    _solve_bands(plane, factors.bands, free, True)
    inlets = _gather(plane, free, True)
    sources, rising = np.empty_like(inlets), np.zeros(faces.shape[1])
    for e in range(len(stack)):
        sources[e, 1] = inlets[e, 0] @ stack[e, BELOW] + rising
        rising = sources[e, 1] @ stack[e, DOWN] + inlets[e, 1]
    falling = np.zeros(faces.shape[1])
    for e in range(len(stack) - 1, -1, -1):
        sources[e, 0] = falling
        passed = falling @ stack[e, UP]
        sources[e, 1] = (sources[e, 1] + passed @ stack[e, BELOW]) @ stack[e, ECHO]
        falling = inlets[e, 0] + passed + sources[e, 1] @ stack[e, BOUNCE]
    for n in range(faces.shape[1]):
        faces[0, n], faces[1, n] = falling[n], rising[n]
    _spread(plane, sources, False, vectors)
    _solve_bands(plane, factors.bands, vectors, True)
