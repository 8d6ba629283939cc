"""The scores of a path: where it would go if the noise stopped now, while the soil rings on."""

from typing import NamedTuple

import numpy as np
from numba import float32

from bepo.extend import Array
from bepo_mc.jit import kernel
from bepo_mc.splitting.steps import DELTA, FILTER, Y, Z, clipped, larger_size

BINS = 128
"""Of each score. A lognormal peak with a dispersion of 1 needs about so many to reach 10⁻⁸."""
HALF = np.float32((BINS - 1) / 2)
UP = np.float32(0.999)
"""Scores are rounded up, so that paths that have barely yielded are not merged with those that have not."""
LANES = 128
"""Paths that are forecast together: as many as fit the first cache. Every tile has a multiple of it."""
COPIED = (DELTA, Y, Z, *range(FILTER, FILTER + 4))
REACH, ROWS = len(COPIED), len(COPIED) + 1
"""The scratch has a row for each of those fields, and one for the largest ``|X|``."""


class Forecast(NamedTuple):
    """A few long steps with the force made a cubic, in single precision. Lengths are in widths of a bin."""

    width: float
    dt: float
    dynamics: Array
    """b, the share of a step's displacement that the next keeps, and the gains of 1, Δ, z and x³."""
    ground: Array
    """By step, the gains of the filter's state. Zero for white noise."""
    envelope: Array
    """By leg and step."""
    lowest: Array
    """For each score, the value at which its bins start."""
    zoom: Array
    """For each score, its bins in one width."""


@kernel(fastmath=True)
def score_tile(forecast: Forecast, leg: int, paths: Array, scratch: Array, bins: Array, first: int) -> None:
    """Leave in the two rows of `bins`, from `first` on, those of the largest ``|X|`` and the last ``|Δ|``."""
    # With a shape that is known when compiling, the loops need not check whether their rows overlap.
    rows, scale, dynamics = scratch.reshape(ROWS, LANES), 1 / forecast.width, forecast.dynamics
    b, keep, load, by_delta, by_z = dynamics[0], dynamics[1], dynamics[2], dynamics[3], dynamics[4]
    by_cube = dynamics[5]
    for lane in range(0, paths.shape[1], LANES):
        for row, field in enumerate(COPIED):
            source, factor = paths[field][lane:], scale * (forecast.dt if field == Y else 1.0)
            for p in range(LANES):
                rows[row, p] = factor * source[p]
        for p in range(LANES):
            rows[REACH, p] = 0
        for step in range(forecast.ground.shape[0]):
            gains, size = forecast.ground[step], forecast.envelope[leg, step]
            g0, g1, g2, g3 = size * gains[0], size * gains[1], size * gains[2], size * gains[3]
            share = float32(1 if step else 0.5)  # The first kick is half of one.
            kept = float32(1) + share * (keep - float32(1))
            for p in range(LANES):
                delta, move, z = rows[DELTA, p], rows[Y, p], rows[Z, p]
                ground = load + g0 * rows[3, p] + g1 * rows[4, p] + g2 * rows[5, p] + g3 * rows[6, p]
                x = delta + z
                move = kept * move + share * (ground - by_delta * delta - by_z * z + by_cube * x * x * x)
                x, z = x + move, clipped(z + move, b)
                rows[DELTA, p], rows[Y, p], rows[Z, p] = x - z, move, z
                rows[REACH, p] = larger_size(rows[REACH, p], x)
        for score, row in enumerate((REACH, DELTA)):
            places, lowest, zoom = bins[score][first + lane :], forecast.lowest[score], forecast.zoom[score]
            for p in range(LANES):
                index = clipped((abs(rows[row, p]) - lowest) * zoom + (UP - HALF), HALF) + HALF
                places[p] = np.int32(index) & (BINS - 1)  # Even for a forecast that is no number.
