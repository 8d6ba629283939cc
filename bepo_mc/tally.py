"""From the counts of a batch of paths to a law."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bepo.extend import STATISTICS, Array, SampledLaw, Task
from bepo_mc import kernels

BATCHES = 32


@dataclass(frozen=True)
class Bins:
    x_low: float
    x_step: float
    delta_step: float
    count: int

    @classmethod
    def covering(cls, task: Task, count: int) -> "Bins":
        low, high = task.span("x", 12)
        if task.oscillator.drifts_freely and task.is_stationary:
            return cls(low, high - low, high - low, 1)
        return cls(low, (high - low) / count, max(map(abs, task.span("delta", 15))) / count, count)


NO_BINS = Bins(0.0, 1.0, 1.0, 1)


def empty_counts(paths: int, batches: int, bins: Bins, legs: int) -> kernels.Counts:
    return kernels.Counts(
        batch=np.arange(paths, dtype=np.uint64) % np.uint64(batches),
        sums=np.zeros((len(STATISTICS), paths)),
        turns=np.zeros((batches, bins.count + 2)),
        deltas=np.zeros((batches, bins.count + 1)),
        kept=np.zeros((3, legs + 1, paths)),
        x_low=bins.x_low,
        x_step=bins.x_step,
        delta_step=bins.delta_step,
    )


@dataclass(frozen=True)
class Tally:
    """Means over one batch, or over several of the same size."""

    statistics: Array
    crossings: Array
    """The rate at each level."""
    tail: Array
    """P(|Δ| > level) at each level."""
    states: Array

    @classmethod
    def pooled(cls, tallies: Sequence["Tally"], weights: Sequence[float] | None = None) -> "Tally":
        parts = zip(*((tally.statistics, tally.crossings, tally.tail) for tally in tallies), strict=True)
        statistics, crossings, tail = (np.average(part, axis=0, weights=weights) for part in parts)
        return cls(statistics, crossings, tail, np.hstack([tally.states for tally in tallies]))

    def law(self, b: float, bins: Bins, names: tuple[str, ...]) -> SampledLaw:
        edges = np.arange(bins.count + 1)
        return SampledLaw(
            b,
            self.states,
            known=dict(zip(names, self.statistics.tolist(), strict=True)),
            crossing_curve=np.array([bins.x_low + bins.x_step * edges, self.crossings]),
            exceedance_curve=np.array([bins.delta_step * edges, self.tail]),
        )


def tail_of(histogram: Array) -> Array:
    """The share at or above each bin."""
    return np.cumsum(histogram[::-1])[::-1] / histogram.sum()


def mean_statistics(states: Array, b: float) -> Array:
    x, y, z = states
    return np.array([np.mean(function(x, y, z, np.abs(z) >= b)) for function in STATISTICS.values()])
