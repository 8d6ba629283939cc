"""Counting crossings and tails among independent paths at one time."""

from dataclasses import dataclass

import numpy as np

from bepo.extend import STATISTICS, Array, SampledLaw, Task
from bepo_mc.tally import Tally, counted_range

WINDOW = 1.2
"""In the window X moves this many deviations, times paths^(−1/5). More is biased, and less scatters."""
CLOSE_LEVELS, WIDE_LEVELS = 1024, 256
"""Across the pilot's paths, and across all that may be reached. They trade interpolation against memory."""
MARGIN = 4
"""Deviations by which the close levels pass the pilot's extremes, since the full run goes further."""
NEAREST_TO_ATOM = 1e-7
"""The share of the spread down to which levels are graded toward Δ's start, where its law is singular."""
LEAST_SPREAD = 1e-14
"""Relative to the start of X. In a window made for a smaller spread, rounding would hide the motion."""
UNMOVED = 1e-10
"""Δ = X − Z drifts by rounding. Within this share of their size, a path has not yielded."""


@dataclass(frozen=True, eq=False)
class Levels:
    """Where the paths are counted at one time. Crossings count from `window` before it to as long after."""

    x: Array
    delta: Array
    window: float
    atom: float
    """Δ at the start."""
    b: float

    @classmethod
    def fitted(cls, task: Task, pilot: Array, paths: int) -> "Levels":
        """Around the states of a pilot, however narrow or far off centre they are."""
        (x, y, z), (x0, _, z0), (low, high, delta_high) = pilot, task.first_state, counted_range(task)
        delta, atom = np.abs(x - z), abs(x0 - z0)
        graded = np.geomspace(NEAREST_TO_ATOM, 1, WIDE_LEVELS) * (np.abs(delta - atom).max() + x.std())
        near_atom = np.r_[atom - graded, np.nextafter(atom, 0), atom, atom + graded]
        deltas = np.r_[_around(delta), near_atom, np.linspace(0, delta_high, WIDE_LEVELS)]
        xs = np.union1d(_around(x), np.linspace(low, high, WIDE_LEVELS))
        window = WINDOW * paths**-0.2 * max(x.std(), LEAST_SPREAD * abs(x0)) / np.sqrt(np.mean(y**2))
        return cls(xs, np.unique(deltas.clip(min=0)), window, x0 - z0, task.oscillator.b)

    def tally(self, states: Array, kept: int) -> Tally:
        """It holds the first `kept` states, and crossings in the window and in one twice as long."""
        x, y, z = states
        means = [np.mean(statistic(x, y, z, np.abs(z) >= self.b)) for statistic in STATISTICS.values()]
        crossings = [self.crossing_rate(x, y, n * self.window) for n in (1, 2)]
        unmoved = np.abs(x - z - self.atom) <= UNMOVED * (np.abs(x) + np.abs(z))
        within = np.sort(np.abs(np.where(unmoved, self.atom, x - z))).searchsorted(self.delta, "right")
        return Tally(np.array(means), np.array(crossings), 1 - within / x.size, states[:, :kept].copy())

    def crossing_rate(self, x: Array, y: Array, window: float) -> Array:
        """At each level. X has a continuous slope, so over a short window a path is a straight line."""
        begun, ended = (np.sort(x + side * window * np.abs(y)).searchsorted(self.x) for side in (-1, 1))
        return (begun - ended) / (2 * window * x.size)

    def law(self, tally: Tally) -> SampledLaw:
        return tally.law(self.b, self.x, self.delta)


def _around(values: Array) -> Array:
    margin = MARGIN * values.std()
    return np.linspace(values.min() - margin, values.max() + margin, CLOSE_LEVELS)
