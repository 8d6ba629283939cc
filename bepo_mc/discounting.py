"""λu_λ at a start: the mean of g after an exponential time, with no limit involved."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bepo.extend import Array, Observable
from bepo_mc.block import Block, Stepping
from bepo_mc.tally import BATCHES


@dataclass(frozen=True)
class DiscountedRun:
    """Each block takes one quantile range of the time, so its paths need about the same number of steps."""

    stepping: Stepping
    start: Array
    g: Observable
    lam: float
    blocks: int
    paths: int

    @property
    def work(self) -> float:
        return self.blocks * self.paths * (1 / (self.lam * self.stepping.dt) + 2)

    def __call__(self, index: int, tick: Callable[[int], None]) -> Array:
        """The mean of g by batch: for the block's paths, and for their twins."""
        block = Block(self.stepping, index, self.start, self.paths)
        times = -np.log((index + 1 - block.random.random(self.paths)) / self.blocks) / self.lam
        steps = 2 * math.ceil(times.max() / (2 * self.stepping.dt))
        # Each path shortens its steps to land on its own time exactly.
        block.advance(steps, times / steps, tick)
        values = [np.broadcast_to(self.g(*states), self.paths) for states in block.states]
        return np.reshape(values, (2, BATCHES, -1)).mean(axis=2)
