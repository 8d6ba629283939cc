"""The compiled solves with the factors of the elastic slices, and their transposes."""

import numpy as np
from numba import uint64

from bepo.extend import Array
from bepo_spectral.factorization import R_BELOW, R_OWN, SCHUR_INVERSE, T_DOWN, T_UP, Factors, Plane, compiled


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
    count, size = plane.y.size // 2, plane.lift.shape[2]
    shares, ports = plane.lift if inlets else plane.trace, np.zeros((len(plane.lift), 2, count))
    for e, half, n in np.ndindex(ports.shape):
        j = half * (count + 1) + n
        for m in range(size):
            ports[e, half, n] += shares[e, half, m] * vectors[j * size + m, e]
        ports[e, half, n] *= abs(plane.y[j]) if inlets else 1.0
    return ports


@compiled
def _spread(plane: Plane, ports: Array, inlets: bool, vectors: Array) -> None:
    """Add the lifts of values at the inlets, or the adjoint of `_gather` at the outlets."""
    count, size = plane.y.size // 2, plane.lift.shape[2]
    shares = plane.lift if inlets else plane.trace
    for e, half, n in np.ndindex(ports.shape):
        j = half * (count + 1) + n
        value = ports[e, half, n] * (abs(plane.y[j]) if inlets else 1.0)
        for m in range(size):
            vectors[j * size + m, e] += shares[e, half, m] * value


@compiled
def _solve(plane: Plane, factors: Factors, vectors: Array, faces: Array) -> None:
    """Turn g, of shape (row, element), into u, given the values on the two faces, of shape (2, node)."""
    free, blocks = vectors.copy(), factors.blocks
    _solve_bands(plane, factors.bands, free)
    sources = _gather(plane, free, False)
    inlets, upward = np.empty_like(sources), faces[0].copy()
    for e in range(len(blocks)):
        inlets[e, 0] = upward
        sources[e, 1] = blocks[e, SCHUR_INVERSE] @ (blocks[e, R_OWN] @ upward + sources[e, 1])
        upward = blocks[e, T_UP] @ (blocks[e, R_BELOW] @ sources[e, 1] + upward) + sources[e, 0]
    downward = faces[1].copy()
    for e in range(len(blocks) - 1, -1, -1):
        inlets[e, 1] = downward
        downward = blocks[e, T_DOWN] @ downward + sources[e, 1]
        inlets[e, 0] += blocks[e, R_BELOW] @ downward
    _spread(plane, inlets, True, vectors)
    _solve_bands(plane, factors.bands, vectors)


@compiled
def _solve_transposed(plane: Plane, factors: Factors, vectors: Array, faces: Array) -> None:
    """The adjoint of `_solve`: from a source of mass to the time spent. It writes what the faces get."""
    free, blocks = vectors.copy(), factors.blocks
    _solve_bands_transposed(plane, factors.bands, free)
    inlets = _gather(plane, free, True)
    sources, upward = np.empty_like(inlets), np.zeros(faces.shape[1])
    for e in range(len(blocks)):
        sources[e, 1] = inlets[e, 0] @ blocks[e, R_BELOW] + upward
        upward = sources[e, 1] @ blocks[e, T_DOWN] + inlets[e, 1]
    downward = np.zeros(faces.shape[1])
    for e in range(len(blocks) - 1, -1, -1):
        sources[e, 0] = downward
        passed = downward @ blocks[e, T_UP]
        sources[e, 1] = (sources[e, 1] + passed @ blocks[e, R_BELOW]) @ blocks[e, SCHUR_INVERSE]
        downward = inlets[e, 0] + passed + sources[e, 1] @ blocks[e, R_OWN]
    for n in range(faces.shape[1]):
        faces[0, n], faces[1, n] = downward[n], upward[n]
    _spread(plane, sources, False, vectors)
    _solve_bands_transposed(plane, factors.bands, vectors)


@compiled
def solve_slice(
    plane: Plane, factors: Factors, array: Array, faces: Array, mirrored: bool, transpose: bool
) -> None:
    """Either solve on an array of shape (y, z), in place. If `mirrored`, the factors are its image's."""
    step, (elements, _, size) = -1 if mirrored else 1, plane.lift.shape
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
        index, own = jobs[n, 0], Factors(factors.bands[jobs[n, 1]], factors.blocks[jobs[n, 1]])
        solve_slice(plane, own, arrays[index], faces[index], jobs[n, 2] > 0, transpose)


@compiled
def add_multiples(arrays: Array, amounts: Array, added: Array) -> None:
    """arrays[i] += Σ amounts[i, c]·added[c, i] over the two corners, in one pass."""
    for i in range(len(amounts)):
        for j in range(added.shape[2]):
            for k in range(added.shape[3]):
                arrays[i, j, k] += amounts[i, 0] * added[0, i, j, k] + amounts[i, 1] * added[1, i, j, k]
