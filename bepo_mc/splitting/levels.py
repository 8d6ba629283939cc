"""The levels at which peaks are counted: 256 to an octave, so that a number's own bits give its bin."""

import math

import numpy as np
from numba import uint64

from bepo.extend import Array
from bepo_mc.jit import inlined, kernel
from bepo_mc.splitting.steps import COUNTED, DELTA, FLOW, PEAK, Y, Z

DROPPED_BITS = 44
"""Of 52. Levels are then 0.2 to 0.4% apart, and a line between two is within 0.3% of a tail at 10⁻⁶."""
LOWEST, HIGHEST = 2.0**-16, 2.0**12
"""In units of a typical peak. A path that goes beyond the highest has collapsed."""
FIRST, LAST = (int(np.float64(end).view(np.int64)) >> DROPPED_BITS for end in (LOWEST, HIGHEST))
LEVELS = np.r_[0.0, (np.arange(FIRST, LAST + 1) << DROPPED_BITS).view(np.float64)]


def unit_near(typical: float, exact: float) -> float:
    """A unit about as large as a typical peak, in which `exact` is one of the levels."""
    return exact * 2.0 ** round(math.log2(typical / exact))


@inlined
def levels_below(size: float) -> int:
    index = (int(np.float64(size).view(np.int64)) >> DROPPED_BITS) - FIRST + 2
    return min(max(index, 1), LEVELS.size) if size else 0


@kernel()
def count_peaks(tile: Array, weights: Array, unit: float, passages: Array, risen: Array) -> None:
    """Give the levels that each path has newly passed its present weight, as differences by twin and level.

    A path that has collapsed starts again from rest, so that its numbers stay finite.
    """
    scale = 1 / unit
    for twin in range(tile.shape[0]):
        paths = tile[twin]
        peak, counted, differences, count = paths[PEAK], paths[COUNTED], passages[twin], 0
        for p in range(weights.size):  # Without a branch, which would be hard to predict.
            risen[uint64(count)] = p
            count += peak[p] > counted[p]
        for p in risen[:count]:
            if peak[p] >= HIGHEST * unit:
                peak[p] = np.inf
            differences[uint64(levels_below(peak[p] * scale))] += weights[p]
            differences[uint64(levels_below(counted[p] * scale))] -= weights[p]
            counted[p] = peak[p]
        for p in range(weights.size if differences[-1] else 0):
            if peak[p] == np.inf:
                paths[DELTA, p] = paths[Y, p] = paths[Z, p] = paths[FLOW, p] = 0.0


def histogram(sizes: Array, weights: Array) -> Array:
    """The weight by the number of levels below each size, for each row."""
    places = (np.searchsorted(LEVELS, row) for row in sizes)
    return np.array([np.bincount(place, weights, LEVELS.size + 1) for place in places])


def beyond(counts: Array) -> Array:
    """From a histogram, the weight beyond each level. The sum starts at the top, with the small terms."""
    return np.cumsum(counts[..., :0:-1], axis=-1)[..., ::-1]
