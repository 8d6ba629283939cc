"""Splitting heavy paths and merging light ones. Neither changes any mean, nor the total weight."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from bepo.extend import Array
from bepo_mc.jit import inlined, kernel
from bepo_mc.splitting.forecast import BINS

WINDOW = 2.0
"""A weight within this factor of its aim is left alone. A window of 1.5 gave more variance, by its merges."""
MOST_COPIES = 8
"""At once. A path alone in a new bin says little of that bin's weight, and may fall back."""
OCTAVES = 64
"""Of the aimed weight. Light paths merge within one, and so with paths that matter about as much."""


class Aim(NamedTuple):
    """How many paths there should be."""

    plain: float
    """In proportion to their weight, for the bulk of the law."""
    per_score: float
    """For each score, and each factor e by which its tail falls."""
    lightest: float
    """The weight below which a tail gets no more."""
    top_bins: tuple[int, int]
    """For each score, the bin beyond which its tail gets no more."""


class Workspace(NamedTuple):
    bins: Array
    """By score and path."""
    density: Array
    """By score and bin, the paths wanted for a unit of weight."""
    waiting: Array
    """By octave, a light path that has not found a partner, or −1."""
    copies: Array
    """Rows of a heavy path and of how many it becomes."""
    vacant: Array
    """The places of paths that were merged away."""
    random: Array
    """The state of a generator, as one word."""


@kernel()
def resample(aim: Aim, tiles: Array, weights: Array, size: int, space: Workspace) -> int:
    """Bring each weight within the window around its aim. Returns the new number of paths."""
    _flatten(aim, weights[:size], space.bins, space.density)
    heavy, vacancies = _merge_light(aim, weights[:size], space)
    return _split_heavy(tiles, weights, size, space.copies[:heavy], space.vacant[:vacancies])


@kernel()
def _flatten(aim: Aim, weights: Array, bins: Array, density: Array) -> None:
    """Want paths in inverse proportion to the weight that scores as high, to even them out over a tail."""
    density.fill(0.0)
    for path in range(weights.size):
        density[0, bins[0, path]] += weights[path]
        density[1, bins[1, path]] += weights[path]
    for score in range(2):
        above = 0.0
        for index in range(BINS - 1, -1, -1):
            above += density[score, index]
            density[score, index] = aim.per_score / max(above, aim.lightest)
        for index in range(aim.top_bins[score] + 1, BINS):
            density[score, index] = density[score, index - 1]


@kernel()
def _merge_light(aim: Aim, weights: Array, space: Workspace) -> tuple[int, int]:
    """Of two light paths one survives, by the odds of their weights, and takes both. Lists the heavy ones."""
    bins, density, waiting, heavy, vacancies = space.bins, space.density, space.waiting, 0, 0
    waiting.fill(-1)
    for path in range(weights.size):
        wanted = aim.plain + density[0, bins[0, path]] + density[1, bins[1, path]]
        share = weights[path] * wanted
        if share > WINDOW:
            space.copies[heavy, 0], space.copies[heavy, 1] = path, int(min(share + 0.5, MOST_COPIES))
            heavy += 1
        elif share * WINDOW < 1:
            octave = (np.float64(wanted).view(np.int64) >> 52) % OCTAVES
            kept, other = path, waiting[octave]
            if other >= 0:
                total = weights[path] + weights[other]
                if _uniform(space.random) * total >= weights[path]:
                    kept, other = other, path
                weights[kept], weights[other], space.vacant[vacancies] = total, 0.0, other
                vacancies += 1
            waiting[octave] = kept if weights[kept] * wanted * WINDOW < 1 else -1
    return heavy, vacancies


@kernel()
def _split_heavy(tiles: Array, weights: Array, size: int, copies: Array, vacant: Array) -> int:
    """Copies go to the vacant places and then to the end. Places that stay vacant are filled from the end."""
    end, taken = size, 0
    for index in range(copies.shape[0]):
        path, count = copies[index, 0], min(copies[index, 1], 1 + vacant.size - taken + weights.size - end)
        weights[path] /= count
        for _ in range(count - 1):
            _copy(tiles, weights, path, vacant[taken] if taken < vacant.size else end)
            taken, end = min(taken + 1, vacant.size), end + (taken == vacant.size)
    for index in range(taken, vacant.size):
        while weights[end - 1] == 0:
            end -= 1
        if vacant[index] < end:
            end -= 1
            _copy(tiles, weights, end, vacant[index])
            weights[end] = 0.0
    return end


@kernel()
def _copy(tiles: Array, weights: Array, source: int, target: int) -> None:
    width = np.uint32(tiles.shape[-1])
    origin, lane = tiles[np.uint32(source) // width], np.uint32(source) % width
    goal, place = tiles[np.uint32(target) // width], np.uint32(target) % width
    weights[target] = weights[source]
    for twin in range(origin.shape[0]):
        for field in range(origin.shape[1]):
            goal[twin, field, place] = origin[twin, field, lane]


@inlined
def _uniform(state: Array) -> float:
    """By SplitMix64, whose definition has these constants."""
    state[0] += uint64(0x9E3779B97F4A7C15)
    bits = (state[0] ^ (state[0] >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> uint64(31))) >> uint64(11)) * 2.0**-53
