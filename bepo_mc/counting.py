"""What is recorded along the paths while they are stepped."""

from typing import NamedTuple

import numpy as np
from numba import int32, uint64

from bepo.extend import STATISTICS, Array
from bepo_mc.jit import inlined, kernel

SUMS = np.dtype([(name, float) for name in STATISTICS])


class Bins(NamedTuple):
    """Two histograms of `size` equal bins: for X from `x_low`, and for ``|Δ|`` from 0."""

    x_low: float = 0.0
    x_step: float = 1.0
    delta_step: float = 1.0
    size: int = 1


class Schedule(NamedTuple):
    """What to record, and when. Lengths are even numbers of steps. By default nothing is recorded."""

    burn_in: int = 0
    interval: int = 0
    """Between samples. It divides `leg`."""
    leg: int = 0
    """Between the states that are kept."""
    legs: int = 0
    batches: int = 1
    bins: Bins = Bins()

    @property
    def steps(self) -> int:
        """After the burn-in."""
        return self.legs * self.leg


class Counts(NamedTuple):
    """The record of one block of paths. Histograms have an extra bin at each open end."""

    schedule: Schedule
    batch: Array
    """The batch of each path."""
    sums: Array
    """By path, the total of each statistic over the samples; but for the plastic flow, that of ``|dΔ|``."""
    turns: Array
    """By batch and bin, the maxima less the minima of X."""
    deltas: Array
    """By batch and bin, the samples of ``|Δ|``."""
    kept: Array
    """Shape (3, legs + 1, paths): the state after the burn-in, and after each leg."""


def empty_counts(schedule: Schedule, paths: int) -> Counts:
    batch = np.arange(paths, dtype=np.uint64) % np.uint64(schedule.batches)
    turns, deltas = (np.zeros((schedule.batches, schedule.bins.size + ends)) for ends in (2, 1))
    kept = np.zeros((3, schedule.legs + 1, paths))
    return Counts(schedule, batch, np.zeros(paths, SUMS), turns, deltas, kept)


NO_COUNTS = empty_counts(Schedule(), 0)


@inlined
def count_turns(counts: Counts, x: Array, before: Array, after: Array, sign: Array, turned: Array) -> None:
    """Count the paths whose velocity a kick reverses. `sign` and `turned` are working space."""
    for p in range(x.size):
        sign[p] = int32(before[p] > 0) - int32(after[p] > 0)
    # Few paths turn in one step. They are listed without a branch, which could not be predicted.
    found = uint64(0)
    for p in range(x.size):
        turned[found] = p
        found += uint64(sign[p] & 1)
    bins = counts.schedule.bins
    for p in turned[:found]:
        place = (x[p] - bins.x_low) * (1 / bins.x_step) + 1
        counts.turns[counts.batch[p], uint64(min(place, bins.size + 1) if place > 0 else 0.0)] += sign[p]


@kernel()
def sample(counts: Counts, x: Array, y: Array, z: Array, b: float, steps: int) -> None:
    """Add the state after so many steps to the sums and the histogram, and keep it if a leg ends."""
    bins, leg = counts.schedule.bins, counts.schedule.leg
    for p in range(x.size):
        sums, delta = counts.sums[p], x[p] - z[p]
        sums.mean_x += x[p]
        sums.mean_x2 += x[p] ** 2
        sums.mean_y2 += y[p] ** 2
        sums.mean_z2 += z[p] ** 2
        sums.mean_delta2 += delta**2
        sums.plastic_probability += abs(z[p]) >= b
        place = abs(delta) / bins.delta_step
        counts.deltas[counts.batch[p], uint64(place if place < bins.size else bins.size)] += 1
    if steps % leg == 0:
        for variable, values in enumerate((x, y, z)):
            for p in range(x.size):
                counts.kept[variable, steps // leg, p] = values[p]
