"""An orthonormal basis kept in single precision, because on large grids the time goes into reading it."""

from functools import partial

import numpy as np

from bepo.extend import Array, cached_njit
from bepo_fd.threads import THREADED_SIZE, in_parts

BLOCK = 2048
"""Entries that stay in the processor's cache while every basis vector passes them. Fewer cost more loops."""
SHARES = 8
"""Long vectors are cut into this many parts whatever the number of threads, so sums round alike."""


class KrylovBasis:
    """Gram–Schmidt in two passes over memory.

    One plain pass loses orthogonality within a few steps in single precision. So the pass that subtracts
    also measures what overlap is left, and the next projection allows for it through the Gram matrix.
    """

    def __init__(self, capacity: int, length: int) -> None:
        self.vectors = np.empty((capacity, length), np.float32)
        self._gram = np.eye(capacity)
        self._parts = SHARES if length > THREADED_SIZE else 1

    def store(self, index: int, vector: Array) -> Array:
        """Make basis vector `index` from what is new in `vector`, and return all its coordinates."""
        earlier, new = self.vectors[:index], self.vectors[index]
        products = np.sum(in_parts(partial(_project, earlier, vector, new), new.size, self._parts), 0)
        coordinates = np.linalg.solve(self._gram[:index, :index], products).astype(np.float32)
        overlaps = np.sum(in_parts(partial(_subtract, self.vectors, coordinates), new.size, self._parts), 0)
        length = np.sqrt(overlaps[index])
        if length > 0:
            new *= np.float32(1 / length)
            self._gram[index, :index] = self._gram[:index, index] = overlaps[:index] / length
        return np.append(coordinates, length)

    def combine(self, coefficients: Array) -> Array:
        """The sum of the first basis vectors, each times its coefficient."""
        return coefficients.astype(np.float32) @ self.vectors[: coefficients.size]


@cached_njit(nogil=True, fastmath=True)
def _dot(first: Array, second: Array) -> np.float32:
    total = np.float32(0)
    for n in range(first.size):
        total += first[n] * second[n]
    return total


@cached_njit(nogil=True, fastmath=True)
def _project(basis: Array, vector: Array, copy: Array, start: int, stop: int) -> Array:
    """The inner products of a part of `vector` with the basis. That part is copied in single precision."""
    products = np.zeros(len(basis))
    for low in range(start, stop, BLOCK):
        high = min(low + BLOCK, stop)
        source, block = vector[low:high], copy[low:high]
        for n in range(block.size):
            block[n] = source[n]
        for row in range(len(basis)):
            products[row] += _dot(basis[row, low:high], block)
    return products


@cached_njit(nogil=True, fastmath=True)
def _subtract(basis: Array, coordinates: Array, start: int, stop: int) -> Array:
    """Take the projection off a part of the newest vector, and return what then overlaps each vector."""
    overlaps = np.zeros(coordinates.size + 1)
    for low in range(start, stop, BLOCK):
        high = min(low + BLOCK, stop)
        block = basis[coordinates.size, low:high]
        for row in range(coordinates.size):
            other, coordinate = basis[row, low:high], coordinates[row]
            for n in range(block.size):
                block[n] -= coordinate * other[n]
        for row in range(overlaps.size):
            overlaps[row] += _dot(basis[row, low:high], block)
    return overlaps
