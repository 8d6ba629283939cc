"""Counting crossings and tails among independent paths at one time."""

from dataclasses import dataclass, replace

import numpy as np

from bepo.extend import STATISTICS, Array, SampledLaw, Task
from bepo_mc.tally import Tally, mean_statistics

WINDOW = 1.2
"""In the window X moves this many deviations, times paths^(−1/5): the rule that balances bias and scatter."""
CLOSE, WIDE = 1024, 256
"""Levels across the paths of the pilot, and across all that the task may reach."""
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
        (x, y, z), (x0, _, z0) = pilot, task.first_state
        slid, atom = np.abs(x - z), abs(x0 - z0)
        # The law of Δ is singular at its start.
        near = atom + np.geomspace(1e-7, 1, WIDE) * np.array([[-1], [1]]) * (
            np.abs(slid - atom).max() + x.std()
        )
        wide = np.linspace(0, max(map(abs, task.span("delta", 15))), WIDE)
        deltas = np.r_[_around(slid), near.ravel(), wide, atom, np.nextafter(atom, 0)]
        return cls(
            np.union1d(_around(x), np.linspace(*task.span("x", 12), WIDE)),
            np.unique(deltas.clip(min=0)),
            WINDOW * paths**-0.2 * max(x.std(), 1e-14 * abs(x0)) / np.sqrt(np.mean(y**2)),
            x0 - z0,
            task.oscillator.b,
        )

    def tally(self, states: Array, kept: int) -> Tally:
        """Its crossings have a row for the window and one for twice the window, which shows its bias."""
        x, y, z = states
        crossings = []
        for window in (self.window, 2 * self.window):
            # X has a continuous slope, so over so short a time a path is a straight line.
            begun, ended = (np.sort(x + side * window * np.abs(y)).searchsorted(self.x) for side in (-1, 1))
            crossings.append((begun - ended) / (2 * window * x.size))
        unmoved = np.abs(x - z - self.atom) <= UNMOVED * (np.abs(x) + np.abs(z))
        within = np.sort(np.abs(np.where(unmoved, self.atom, x - z))).searchsorted(self.delta, "right")
        return Tally(
            mean_statistics(states, self.b), np.array(crossings), 1 - within / x.size, states[:, :kept].copy()
        )

    def law(self, tally: Tally) -> SampledLaw:
        known = dict(zip(STATISTICS, tally.statistics.tolist(), strict=True))
        curves = np.array([self.x, tally.crossings[0]]), np.array([self.delta, tally.tail])
        return SampledLaw(self.b, tally.states, known, *curves)


def with_longer_window(tally: Tally) -> Tally:
    return replace(tally, crossings=tally.crossings[1:])


def _around(values: Array) -> Array:
    """Further out than any number of paths will go, if their law is anything like a Gaussian."""
    margin = 4 * values.std()
    return np.linspace(values.min() - margin, values.max() + margin, CLOSE)
