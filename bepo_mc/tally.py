"""The means over a batch of paths, and the law that they make."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bepo.extend import STATISTICS, Array, SampledLaw, Task

BATCHES = 32
"""Their scatter gives the standard error, itself to about 13%. Each one more is a law more to hold."""
X_REACH, DELTA_REACH = 12, 15
"""How far levels are counted, in rough deviations. Less may cut off a heavy tail; more makes bins wider."""


@dataclass(frozen=True)
class Tally:
    """Means over one batch, or over several."""

    statistics: Array
    """In the order of `STATISTICS`. Where Δ drifts freely, the long run adds the variance rate."""
    crossings: Array
    """The rate at each level. The first row is the estimate, and a second one may show its bias."""
    tail: Array
    """``P(|Δ| > level)`` at each level."""
    states: Array

    @classmethod
    def pooled(cls, tallies: Sequence["Tally"], weights: Sequence[float] | None = None) -> "Tally":
        parts = zip(*((tally.statistics, tally.crossings, tally.tail) for tally in tallies), strict=True)
        statistics, crossings, tail = (np.average(part, axis=0, weights=weights) for part in parts)
        return cls(statistics, crossings, tail, np.hstack([tally.states for tally in tallies]))

    def law(self, b: float, x: Array, delta: Array) -> SampledLaw:
        """Given the levels of X and of ``|Δ|`` at which it was counted."""
        known = dict(zip((*STATISTICS, "variance_rate"), self.statistics.tolist(), strict=False))
        return SampledLaw(
            b, self.states, known, np.array([x, self.crossings[0]]), np.array([delta, self.tail])
        )


def counted_range(task: Task) -> tuple[float, float, float]:
    """The lowest and the highest level of X, and the highest of ``|Δ|``."""
    return *task.span("x", X_REACH), max(map(abs, task.span("delta", DELTA_REACH)))
