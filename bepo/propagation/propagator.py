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
from bepo.propagation.krylov import CAPACITY, krylov_arrivals
from bepo.propagation.laguerre import laguerre_arrivals
from bepo.runtime import progress_listener, report_progress, using

ACTIVITY = "propagation in time"
SHIFT = 30.0
"""λ·t. Much less blurs the fast modes, and much more needs more solves for the slow ones."""
SPAN = 40.0
"""The ratio of the last time to the first that one λ is tried on."""
SEEING_TIME, SEEING_SHIFT = 32.0, 0.6
"""A Krylov space follows free vibration for this many radians, if λ/ω is at least the second."""
RINGING_SHIFT = 4.0
"""λ/ω for the Laguerre series, which is shortest when λ is the highest frequency that it must pass."""
SAME_SHIFT = 1.6
"""Within this factor, another λ would not help a Krylov space that has failed."""


@dataclass(frozen=True)
class Propagator:
    """`resolvent(λ)` factors, and `frequency` is that of free vibration."""

    resolvent: Callable[[float], Apply]
    frequency: float
    goal: Goal

    def arrivals(self, state: Array, times: Array, rings: Array) -> list[Arrival]:
        """At increasing, positive times. `rings` says at which of them free vibration may not be left out."""
        found: dict[int, Arrival] = {}
        stubborn = rings & (times * self.frequency > SEEING_TIME)
        while (chosen := _last_span(times, np.setdiff1d(np.flatnonzero(~stubborn), list(found)))).size:
            lam = max(_shift(times[chosen]), rings[chosen].any() * SEEING_SHIFT * self.frequency)
            found |= self._by_krylov(state, times, chosen, lam, rings[chosen])
            if (missed := np.setdiff1d(chosen, list(found))).size:
                is_same = 1 / SAME_SHIFT < _shift(times[missed]) / lam < SAME_SHIFT
                stubborn[missed] = is_same or missed.size == chosen.size
        for ringing in (True, False):
            left = np.flatnonzero(stubborn & (rings == ringing))
            while (chosen := _last_span(times, np.setdiff1d(left, list(found)))).size:
                found |= self._by_laguerre(state, times, chosen, ringing)
        return [found[index] for index in range(times.size)]

    def _by_krylov(
        self, state: Array, times: Array, chosen: Array, lam: float, rings: Array
    ) -> dict[int, Arrival]:
        apply = reporting(self.resolvent, lam, ACTIVITY)
        tried = zip(chosen, krylov_arrivals(apply, lam, state, times[chosen], self.goal, rings), strict=True)
        blind = (times * self.frequency > SEEING_TIME) | (lam < SEEING_SHIFT * self.frequency)
        return {index: arrival._replace(is_blind=blind[index]) for index, arrival in tried if arrival}

    def _by_laguerre(self, state: Array, times: Array, chosen: Array, ringing: bool) -> dict[int, Arrival]:
        frequency = ringing * self.frequency
        lam = max(_shift(times[chosen]), RINGING_SHIFT * frequency)
        apply = reporting(self.resolvent, lam, ACTIVITY)
        series = laguerre_arrivals(apply, lam, state, times[chosen], self.goal, frequency)
        return {
            index: each._replace(is_blind=not ringing) for index, each in zip(chosen, series, strict=True)
        }


def reporting(resolvent: Callable[[float], Apply], lam: float, activity: str) -> Apply:
    """The resolvent for this λ, whose solves report as the progress of one activity, not each as its own."""
    with using(progress_listener, None):
        apply, solves = resolvent(lam), count()

    def solve(state: Array) -> Array:
        done = next(solves)
        report_progress(activity, done / (done + CAPACITY / 4))
        with using(progress_listener, None):
            return apply(state)

    return solve


def _last_span(times: Array, indices: Array) -> Array:
    """Those of the indices whose times one λ is tried on. Late times cost most, so they share first."""
    return indices[SPAN * times[indices] >= times[indices].max(initial=0)]


def _shift(times: Array) -> float:
    """The λ for these times. Too large a one costs more than too small a one."""
    return SHIFT / (times[0] * times[-1] ** 4) ** (1 / 5)
