"""The compiled solver for one elastic slice, the plane (y, z) at one Δ.

Within a z-element the unknowns, with z running fastest, form a narrow band. Elements meet only through
one value per y-node: it comes from below where y < 0 (half 0), and from above where y > 0 (half 1).
So each element is reduced to a scattering matrix, and those are stacked from the lower face upward.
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
    inject: Array
    extract: Array
    first: Array
    """For each row of an element's matrix, its first column; `stop` is one past its last."""
    stop: Array
    bandwidth: int


class Factors(NamedTuple):
    bands: Array
    """The elements' LU, of shape (entry, element), so that a solve takes all elements side by side. The rows
    of U come first, with the inverse of each pivot, and then those of L from the last: either solve then
    reads memory in one straight run, which is what sets its speed."""
    stack: Array
    """By element, the five matrices named below."""


BELOW, ECHO, DOWN, BOUNCE, UP = range(5)
"""The reflection of all elements below; the sum of the echoes between those and this element; this
element's transmission downward, echoes included; its reflection from below; its transmission upward."""


@compiled
def _factor_element(plane: Plane, drift: Array, element: int, band: Array) -> None:
    y, first, stop, width, size = plane.y, plane.first, plane.stop, plane.bandwidth, plane.inject.shape[2]
    band[:] = 0
    for j in range(y.size):
        rate, half = abs(y[j]), int(y[j] > 0)
        for m in range(size):
            row, beta = j * size + m, drift[j, element * size + m]
            for other in range(first[row] // size, (stop[row] + size - 1) // size):
                band[row, width + (other - j) * size] = (
                    -plane.diffusion[j, other] - beta * plane.slope[j, other]
                )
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
    y, first, stop, width, size = plane.y, plane.first, plane.stop, plane.bandwidth, plane.inject.shape[2]
    work[:] = 0
    for row in range(len(band)):
        j, m = divmod(row, size)
        work[row, j] = abs(y[j]) * plane.inject[element, int(y[j] > 0), m]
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
            plane.extract[element, half, m],
        )
        for inlet in range(count):
            scattering[half, inward, n, inlet] += share * values[inlet]


@compiled
def _pack(plane: Plane, bands: Array, packed: Array) -> None:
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
    count = plane.y.size // 2
    work = np.empty((plane.first.size, (plane.y.size + 15) // 16 * 16))
    bands = np.empty((len(plane.inject), plane.first.size, 2 * plane.bandwidth + 1))
    scattering, below = np.empty((2, 2, count, count)), np.zeros((count, count))
    for element in range(len(plane.inject)):
        _factor_element(plane, drift, element, bands[element])
        _scatter(plane, bands[element], element, work, scattering)
        echo = np.ascontiguousarray(np.linalg.inv(np.eye(count) - scattering[1, 0] @ below))
        down = echo @ scattering[1, 1]
        for name, matrix in enumerate((below, echo, down, scattering[1, 0], scattering[0, 0])):
            for row, column in np.ndindex(count, count):
                factors.stack[element, name, row, column] = matrix[row, column]
        below = scattering[0, 1] + scattering[0, 0] @ (below @ down)
    _pack(plane, bands, factors.bands)


@compiled
def _solve_bands(plane: Plane, bands: Array, vectors: Array) -> None:
    """Solve each element's own system, in place. Unsigned indices let the inner loops vectorize."""
    first, stop, count, own = plane.first, plane.stop, uint64(vectors.shape[1]), np.empty(vectors.shape[1])
    entry, one = uint64(len(bands)), uint64(1)
    for upper in (False, True):
        for step in range(len(vectors)):
            row = len(vectors) - 1 - step if upper else step
            low, high = (row + 1, stop[row]) if upper else (first[row], row)
            for e in range(count):
                own[e] = vectors[row, e]
            for column in range(high - 1, low - 1, -1):
                entry -= one
                for e in range(count):
                    own[e] -= bands[entry, e] * vectors[uint64(column), e]
            entry -= uint64(upper)
            for e in range(count):
                vectors[row, e] = own[e] * bands[entry, e] if upper else own[e]


@compiled
def _solve_bands_transposed(plane: Plane, bands: Array, vectors: Array) -> None:
    first, stop, count, own = plane.first, plane.stop, uint64(vectors.shape[1]), np.empty(vectors.shape[1])
    entry, one = uint64(0), uint64(1)
    for row in range(len(vectors)):
        for e in range(count):
            own[e] = vectors[row, e] = vectors[row, e] * bands[entry, e]
        entry += one
        for column in range(uint64(row + 1), uint64(stop[row])):
            for e in range(count):
                vectors[column, e] -= bands[entry, e] * own[e]
            entry += one
    for row in range(len(vectors) - 1, -1, -1):
        for e in range(count):
            own[e] = vectors[row, e]
        for column in range(uint64(first[row]), uint64(row)):
            for e in range(count):
                vectors[column, e] -= bands[entry, e] * own[e]
            entry += one


@compiled
def _gather(plane: Plane, vectors: Array, inlets: bool) -> Array:
    """Shape (element, half, node): the values at the outlets, or the adjoint of `_spread` at the inlets."""
    count, size = plane.y.size // 2, plane.inject.shape[2]
    shares, ports = plane.inject if inlets else plane.extract, np.zeros((len(plane.inject), 2, count))
    for e, half, n in np.ndindex(ports.shape):
        j = half * (count + 1) + n
        for m in range(size):
            ports[e, half, n] += shares[e, half, m] * vectors[j * size + m, e]
        ports[e, half, n] *= abs(plane.y[j]) if inlets else 1.0
    return ports


@compiled
def _spread(plane: Plane, ports: Array, inlets: bool, vectors: Array) -> None:
    count, size = plane.y.size // 2, plane.inject.shape[2]
    shares = plane.inject if inlets else plane.extract
    for e, half, n in np.ndindex(ports.shape):
        j = half * (count + 1) + n
        value = ports[e, half, n] * (abs(plane.y[j]) if inlets else 1.0)
        for m in range(size):
            vectors[j * size + m, e] += shares[e, half, m] * value


@compiled
def _solve(plane: Plane, factors: Factors, vectors: Array, faces: Array) -> None:
    """Turn g, of shape (row, element), into u, given the values on the two faces, of shape (2, node)."""
    free, stack = vectors.copy(), factors.stack
    _solve_bands(plane, factors.bands, free)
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
    _solve_bands(plane, factors.bands, vectors)


@compiled
def _solve_transposed(plane: Plane, factors: Factors, vectors: Array, faces: Array) -> None:
    """The adjoint of `_solve`: from a source of mass to the time spent. It writes what the faces get."""
    free, stack = vectors.copy(), factors.stack
    _solve_bands_transposed(plane, factors.bands, free)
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
    _solve_bands_transposed(plane, factors.bands, vectors)


@compiled
def solve_slice(
    plane: Plane, factors: Factors, array: Array, faces: Array, mirrored: bool, transpose: bool
) -> None:
    """Either solve on an array of shape (y, z), in place. With `mirrored`, the factors are its twin's."""
    step, (elements, _, size) = -1 if mirrored else 1, plane.inject.shape
    view, ports = array[::step, : elements * size][:, ::step], faces[::step, ::step].copy()
    vectors = np.empty((plane.first.size, elements))
    for j in range(len(view)):
        for e in range(elements):
            for m in range(size):
                vectors[j * size + m, e] = view[j, e * size + m]
    if transpose:
        _solve_transposed(plane, factors, vectors, ports)
    else:
        _solve(plane, factors, vectors, ports)
    for j in range(len(view)):
        for e in range(elements):
            for m in range(size):
                view[j, e * size + m] = vectors[j * size + m, e]
    for half, n in np.ndindex(ports.shape):
        faces[::step, ::step][half, n] = ports[half, n]


@compiled
def solve_slices(
    plane: Plane, factors: Factors, arrays: Array, faces: Array, jobs: Array, transpose: bool
) -> None:
    """`factors` are stacked. A job is a slice, the index of its factors, and whether those are mirrored."""
    for n in range(len(jobs)):
        index, own = jobs[n, 0], Factors(factors.bands[jobs[n, 1]], factors.stack[jobs[n, 1]])
        solve_slice(plane, own, arrays[index], faces[index], jobs[n, 2] > 0, transpose)


@compiled
def add_multiples(arrays: Array, amounts: Array, added: Array) -> None:
    """arrays[i] += Σ amounts[i, c]·added[c, i] over the two corners, in one pass."""
    for i in range(len(amounts)):
        for j in range(added.shape[2]):
            for k in range(added.shape[3]):
                arrays[i, j, k] += amounts[i, 0] * added[0, i, j, k] + amounts[i, 1] * added[1, i, j, k]
