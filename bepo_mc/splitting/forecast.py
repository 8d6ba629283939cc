"""The scores of a path: where it would go if the noise stopped now, while the soil rings on."""

from typing import NamedTuple

import numpy as np
from numba import float32

from bepo.extend import Array
from bepo_mc.jit import kernel
from bepo_mc.splitting.steps import DELTA, FILTER, Y, Z, clipped

BINS = 128
"""Of each score. A lognormal peak with a dispersion of 1 needs about so many to reach 10⁻⁸."""


class Forecast(NamedTuple):
    """A few long steps with the force made linear, in single precision. Lengths are in widths of a bin."""

    width: float
    dt: float
    dynamics: Array
    """b, the share of a step's displacement that the next keeps, and the gains of 1, Δ and z."""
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
    """Leave in the two rows of `bins` those of the largest ``|X|`` ahead, and of the last ``|Δ|``."""
    delta, move, z, peak, soil = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4:]
    count, scale, dynamics = range(delta.size), 1 / forecast.width, forecast.dynamics
    b, keep, load, by_delta, by_z = dynamics[0], dynamics[1], dynamics[2], dynamics[3], dynamics[4]
    for p in count:
        delta[p], z[p] = scale * paths[DELTA, p], scale * paths[Z, p]
        move[p], peak[p] = scale * forecast.dt * paths[Y, p], 0
    for row in range(4):
        for p in count:
            soil[row, p] = scale * paths[FILTER + row, p]
    for step in range(forecast.ground.shape[0]):
        gains, size = forecast.ground[step], forecast.envelope[leg, step]
        g0, g1, g2, g3 = size * gains[0], size * gains[1], size * gains[2], size * gains[3]
        share = float32(1 if step else 0.5)  # The first kick is half of one.
        kept = float32(1) + share * (keep - float32(1))
        for p in count:
            ground = g0 * soil[0, p] + g1 * soil[1, p] + g2 * soil[2, p] + g3 * soil[3, p]
            distance = kept * move[p] + share * (load + ground - by_delta * delta[p] - by_z * z[p])
            trial = z[p] + distance
            projected = clipped(trial, b)
            x = delta[p] + trial
            delta[p], move[p], z[p], peak[p] = x - projected, distance, projected, max(peak[p], abs(x))
    for row in range(2):
        scores, lowest, zoom = delta if row else peak, forecast.lowest[row], forecast.zoom[row]
        places = bins[row][first:]
        for p in count:
            places[p] = np.int32(min(max((abs(scores[p]) - lowest) * zoom, float32(0)), float32(BINS - 1)))
            places[p] &= BINS - 1  # Whatever a path that is no number has made of it.
