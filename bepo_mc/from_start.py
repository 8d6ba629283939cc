"""Independent paths from one start: the law at fixed times, and first passage."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bepo.extend import Array
from bepo_mc.block import Block, Stepping
from bepo_mc.snapshot import Levels
from bepo_mc.tally import BATCHES, Tally

FEWEST_STEPS = 60
"""To any time, however early. The variance of X is then right to 10⁻⁴."""


@dataclass(frozen=True)
class RunToTimes:
    """`blocks` is a multiple of the number of batches, and each block belongs to one batch."""

    stepping: Stepping
    start: Array
    times: Array
    blocks: int
    paths: int

    @property
    def work(self) -> float:
        return self.blocks * self.paths * self.times[-1] / self.stepping.dt

    def stops(self, block: Block, tick: Callable[[int], None]) -> Iterator[Block]:
        for time, interval in zip(self.times, np.diff(self.times, prepend=0), strict=True):
            steps = 2 * math.ceil(interval / (2 * min(self.stepping.dt, time / FEWEST_STEPS)) * (1 - 1e-12))
            block.advance(steps, interval / steps, tick)
            yield block


@dataclass(frozen=True)
class LawRun(RunToTimes):
    levels: list[Levels]
    kept: int
    """How many states the first block of each batch keeps at each time."""

    def __call__(self, index: int, tick: Callable[[int], None]) -> list[list[Tally]]:
        """By time, the tallies of the paths and of their twins."""
        stops = self.stops(Block(self.stepping, index, self.start, self.paths), tick)
        return [
            [levels.tally(states, self.kept * (index < BATCHES)) for states in block.states]
            for levels, block in zip(self.levels, stops, strict=True)
        ]


@dataclass(frozen=True)
class PassageRun(RunToTimes):
    barrier: float

    def __call__(self, index: int, tick: Callable[[int], None]) -> Array:
        """By twin and time, the share of paths that have passed."""
        block = Block(self.stepping, index, self.start, self.paths, self.barrier)
        return np.transpose([1 - stopped.survival[:, 0].mean(axis=1) for stopped in self.stops(block, tick)])


@dataclass(frozen=True)
class WaitingRun:
    """Follows each path until it has passed, or until `patience` is up."""

    stepping: Stepping
    start: Array
    barrier: float
    patience: float
    blocks: int
    paths: int
    work: float

    def __call__(self, index: int, tick: Callable[[int], None]) -> Array:
        """By twin, then the total time waited and the number that passed, then batch."""
        block = Block(self.stepping, index, self.start, self.paths, self.barrier)
        survival, active, done = block.survival.copy(), np.arange(self.paths), 0
        while active.size and done * self.stepping.dt < self.patience:
            steps = 2 * (50 + done // 20)
            block.advance(steps, self.stepping.dt, tick)
            survival[..., active], done = block.survival, done + steps
            active = active[waiting := block.survival[:, 0].sum(axis=0) > 0]
            block.keep(waiting)
        by_batch = survival.reshape(2, 2, BATCHES, -1)
        return np.stack([by_batch[:, 1].sum(axis=2), (1 - by_batch[:, 0]).sum(axis=2)], axis=1)
