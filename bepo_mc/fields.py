"""The mean of g after a fixed or an exponential time, simulated afresh for each start that is asked."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bepo.extend import Approximation, Array, Observable
from bepo_mc.block import Block, Stepping
from bepo_mc.execution import run_blocks
from bepo_mc.plan import Plan
from bepo_mc.tally import BATCHES


@dataclass(frozen=True)
class FieldRun:
    """Of an exponential time each block takes one range of quantiles, so its paths need similar steps."""

    stepping: Stepping
    start: Array
    g: Observable
    mean_time: float
    exponential: bool
    blocks: int
    paths: int

    @property
    def work(self) -> float:
        return self.blocks * self.paths * (self.mean_time / self.stepping.dt + 2)

    def __call__(self, index: int, tick: Callable[[int], None]) -> Array:
        """The mean of g by batch: for the block's paths, and for their twins."""
        block, times = (
            Block(self.stepping, index, self.start, self.paths),
            np.full(self.paths, self.mean_time),
        )
        if self.exponential:
            times *= -np.log((index + 1 - block.random.random(self.paths)) / self.blocks)
        steps = 2 * math.ceil(times.max() / (2 * self.stepping.dt))
        # Each path shortens its steps to land on its own time exactly.
        block.advance(steps, times / steps, tick)
        values = [np.broadcast_to(self.g(*states), self.paths) for states in block.states]
        return np.reshape(values, (2, BATCHES, -1)).mean(axis=2)


def simulated_field(
    plan: Plan, g: Observable, mean_time: float, exponential: bool
) -> Approximation[Callable[[Array], Array]]:
    wanted = plan.duration / max(mean_time, 40 * plan.stepping.dt)
    paths = int(np.clip(2 ** int(math.log2(wanted / 256 + 1)), 2 * BATCHES, 2048))
    blocks = max(round(wanted / paths), 1)
    latest: dict[bytes, Array] = {}

    def batch_means(starts: Array) -> Array:
        """Shape (twin, batch, start). All parts of one estimate read the same simulation."""
        if (key := starts.tobytes()) not in latest:
            runs = [
                FieldRun(plan.stepping, start, g, mean_time, exponential, blocks, paths) for start in starts.T
            ]
            latest.clear()
            latest[key] = np.stack([sum(run_blocks(run)) / blocks for run in runs], axis=2)
        return latest[key]

    def reader(twin: int, batches: slice) -> Callable[[Array], Array]:
        return lambda starts: batch_means(starts)[twin, batches].mean(axis=0)

    replicas = [reader(0, slice(batch, batch + 1)) for batch in range(BATCHES)]
    # If no path yields, all agree on Δ, and their scatter says nothing of the one that might.
    resolution = {"field": plan.task.typical_size(g) / (blocks * paths)}
    return plan.approximation(reader(0, slice(None)), reader(1, slice(None)), replicas, resolution=resolution)
