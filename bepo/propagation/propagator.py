"""e^(tL)·w at many times: which times share a factorization, and by which of two means.

A Krylov space takes tens of solves. But with a real λ far below the frequency ω it cannot tell free vibration
from modes that are long dead: its answers then agree with each other and all leave the vibration out. Where
that matters, or where the space does not converge, the Laguerre series takes over.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np

from bepo.arrays import Array
from bepo.propagation.goal import Apply, Arrival, Goal
from bepo.propagation.krylov import krylov_arrivals
from bepo.propagation.laguerre import laguerre_arrivals
from bepo.runtime import progress_listener, report_progress, using

SHIFT = 30.0
"""λ·t. Much less blurs the fast modes, and much more needs more solves for the slow ones."""
LATE_WEIGHT = 4
"""Of the last time against the first, in the geometric mean t. Too large a λ costs more than too small."""
SPAN = 40.0
"""The ratio of the last time to the first that one λ is tried on. Less means more factorizations, and more
means spaces that fill up in vain."""
SEEING_TIME, SEEING_SHIFT = 32.0, 0.6
"""A Krylov space follows free vibration for this many radians, if λ/ω is at least the second."""
RINGING_SHIFT = 4.0
"""λ/ω for the Laguerre series, which is shortest when λ is the highest frequency that it must pass."""
SAME_SHIFT = 1.6
"""Within this factor, another λ would not help a Krylov space that has failed."""
HALFWAY = 14
"""The solves after which progress shows a half, since their number is not known beforehand."""


@dataclass(frozen=True)
class Propagator:
    """`resolvent(λ)` factors, and `frequency` is that of free vibration."""

    resolvent: Callable[[float], Apply]
    frequency: float
    goal: Goal

    def arrivals(self, state: Array, times: Array, rings: Array) -> list[Arrival]:
        """At increasing, positive times. `rings` says at which of them free vibration may not be left out."""
        found = self._by_krylov(state, times, rings)
        for ringing in (True, False):
            frequency = ringing * self.frequency
            while (chosen := _last_span(times, rings == ringing, found)).size:
                lam = max(_shift(times[chosen]), RINGING_SHIFT * frequency)
                series = laguerre_arrivals(self._solve(lam), lam, state, times[chosen], self.goal, frequency)
                found |= zip(chosen, series, strict=True)
        return [found[index] for index in range(times.size)]

    def _by_krylov(self, state: Array, times: Array, rings: Array) -> dict[int, Arrival]:
        """By index, the times that a Krylov space can serve. Those that it misses may try another λ."""
        found: dict[int, Arrival] = {}
        late = times * self.frequency > SEEING_TIME
        for_series = rings & late
        while (chosen := _last_span(times, ~for_series, found)).size:
            lam = max(_shift(times[chosen]), rings[chosen].any() * SEEING_SHIFT * self.frequency)
            met = krylov_arrivals(self._solve(lam), lam, state, times[chosen], self.goal, rings[chosen])
            blind = late[chosen] | (lam < SEEING_SHIFT * self.frequency)
            found |= {chosen[i]: arrival._replace(is_blind=blind[i]) for i, arrival in met.items()}
            if (missed := np.delete(chosen, list(met))).size:
                for_series[missed] = not met or 1 / SAME_SHIFT < _shift(times[missed]) / lam < SAME_SHIFT
        return found

    def _solve(self, lam: float) -> Apply:
        """Callers keep no name for it, so that its factors are freed before the next are made."""
        return reporting(self.resolvent, lam, "propagation in time")


def reporting(resolvent: Callable[[float], Apply], lam: float, activity: str) -> Apply:
    """The resolvent for this λ, whose solves report as the progress of one activity, not each as its own."""
    with using(progress_listener, None):
        apply, solves = resolvent(lam), count()

    def solve(state: Array) -> Array:
        done = next(solves)
        report_progress(activity, done / (done + HALFWAY))
        with using(progress_listener, None):
            return apply(state)

    return solve


def _last_span(times: Array, eligible: Array, found: dict[int, Arrival]) -> Array:
    """The indices of the open times that one λ is tried on. Late times cost most, so they share first."""
    indices = np.setdiff1d(np.flatnonzero(eligible), list(found))
    return indices[SPAN * times[indices] >= times[indices].max(initial=0)]


def _shift(times: Array) -> float:
    """The λ for these times."""
    return SHIFT / (times[0] * times[-1] ** LATE_WEIGHT) ** (1 / (1 + LATE_WEIGHT))
