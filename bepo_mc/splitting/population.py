"""Weighted paths with a random stream of their own, so that no result depends on who runs them."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from bepo import ConvergenceError
from bepo.extend import Array, interruptibly, report_progress
from bepo_mc.dynamics import Dynamics, calls_python, dynamics_of
from bepo_mc.jit import aligned, kernel
from bepo_mc.random_numbers import Streams, streams_from
from bepo_mc.splitting.course import Course
from bepo_mc.splitting.forecast import BINS, LANES, ROWS, Forecast, score_tile
from bepo_mc.splitting.legs import Legs
from bepo_mc.splitting.levels import LEVELS, beyond, count_peaks, histogram
from bepo_mc.splitting.resampling import OCTAVES, Aim, Workspace, resample
from bepo_mc.splitting.steps import DELTA, FIELDS, FILTER, PEAK, Stretch, Y, Z, advance_tile

TILE, PYTHON_TILE = LANES, 8 * LANES
"""Paths that are stepped together: as many as fit the first cache, or that pay for a call to Python."""
STEPS_PER_CALL, PYTHON_STEPS_PER_CALL = 2048, 128
"""Of each path, between two chances for Ctrl-C."""


class Crowd(NamedTuple):
    """The arrays of a population."""

    tiles: Array
    """By tile, twin, field and path."""
    weights: Array
    """0 beyond the paths in use."""
    passages: Array
    """By twin, the weight that has passed each level, as differences."""
    streams: Streams
    scratch: Array
    single_scratch: Array
    space: Workspace
    risen: Array


class Population:
    """Its weights add up to 1. Each path has coarse twins on the same noise, which follow its fate."""

    def __init__(self, course: Course, key: tuple[int, ...], progress: float = 0.0) -> None:
        self.course, self.steps, self._progress = course, 0, progress
        random = np.random.Generator(np.random.SFC64(np.random.SeedSequence(course.seed, spawn_key=key)))
        width, twins = PYTHON_TILE if calls_python(course.oscillator) else TILE, course.twins.shape[1]
        used, room = (math.ceil(paths / width) for paths in (course.paths, course.capacity))
        tiles, weights = aligned((room, twins, FIELDS, width)), np.zeros(room * width)
        x, y, z = course.start
        tiles[:used, :, [DELTA, Y, Z]] = np.array([[x - z], [y], [z]])
        tiles[:used, :, FILTER:] = (course.system[3] @ random.standard_normal((used, 4, width)))[:, None]
        self.size = used * width
        weights[: self.size] = 1 / self.size
        words, places = random.bit_generator.random_raw((5, width)), np.empty((3, weights.size), np.int64)
        space = Workspace(
            aligned((2, weights.size), np.uint32),
            np.empty((2, BINS)),
            np.empty(OCTAVES, np.int64),
            places[:2].reshape(-1, 2),
            places[2],
            words[4],
        )
        with dynamics_of(course.oscillator, euler=False) as dynamics:
            scratch = aligned((dynamics.program.size + 6, width)), aligned((ROWS, LANES), np.float32)
        passages = np.zeros((twins, LEVELS.size + 1))
        self._crowd = Crowd(
            tiles, weights, passages, streams_from(words[:4]), *scratch, space, np.empty(width, np.uint64)
        )

    @property
    def weights(self) -> Array:
        return self._crowd.weights[: self.size]

    def field(self, row: int) -> Array:
        """By twin and path."""
        tiles = self._crowd.tiles
        used = tiles[: math.ceil(self.size / tiles.shape[-1]), :, row]
        return used.transpose(1, 0, 2).reshape(tiles.shape[1], -1)[:, : self.size]

    def peak_counts(self) -> Array:
        """By twin and level: the weight that paths had when they passed it, and that of those still below."""
        below = np.cumsum(histogram(self.field(PEAK) / self.course.unit, self.weights), axis=1)[:, :-1]
        return np.array([np.maximum(beyond(self._crowd.passages), 0), below])

    def run(self, legs: Legs) -> None:
        stretch, forecast, aim = legs
        oscillator, per_call, call = self.course.oscillator, STEPS_PER_CALL, _run_legs
        if calls_python(oscillator):
            # Ctrl-C would be raised on the way from compiled code into the force, where ctypes drops it.
            per_call, call = PYTHON_STEPS_PER_CALL, partial(interruptibly, _run_legs)
        stride = math.ceil(per_call / (2 * stretch.pairs))
        with dynamics_of(oscillator, euler=False) as dynamics:
            for first in range(0, stretch.legs, stride):
                span = first, min(first + stride, stretch.legs)
                self.size, steps = call(
                    dynamics, stretch, forecast, aim, self._crowd, self.course.unit, self.size, *span
                )
                self.steps += steps
                if not np.isfinite(self.field(Y)).all():
                    raise ConvergenceError(
                        f"The simulation blew up with 'dt' = {self.course.dt:g}; lower it, and check that "
                        "the force is defined wherever the structure goes."
                    )
                report_progress("simulation", self._progress)


@kernel()
def _run_legs(
    dynamics: Dynamics,
    stretch: Stretch,
    forecast: Forecast,
    aim: Aim,
    crowd: Crowd,
    unit: float,
    size: int,
    first: int,
    last: int,
) -> tuple[int, int]:
    """The number of paths afterwards, and the fine steps taken over all paths."""
    tiles, weights, width, steps = crowd.tiles, crowd.weights, crowd.tiles.shape[-1], 0
    is_split = aim.per_score > 0
    for leg in range(first, last):
        for index in range((size + width - 1) // width):
            advance_tile(dynamics, stretch, leg, tiles[index], crowd.streams, crowd.scratch)
            if is_split or leg == last - 1:
                own = weights[index * width : (index + 1) * width]
                count_peaks(tiles[index], own, unit, crowd.passages, crowd.risen)
            if is_split:
                score_tile(
                    forecast, leg, tiles[index, 0], crowd.single_scratch, crowd.space.bins, index * width
                )
        steps += 2 * stretch.pairs * size
        if is_split:
            size = resample(aim, tiles, weights, size, crowd.space)
    return size, steps
