"""What a mesh or a simulation has to cover."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bepo.arrays import Array, Observable, State
from bepo.model.oscillator import Oscillator
from bepo.model.scales import Scales, estimate_scales
from bepo.model.young import YoungLaw

SHARED_SPAN = {False: 4, True: 12}
"""The ratio of times that share a mesh, by whether they are for passage. Early on X spreads like t^(3/2), so
a law widens eightfold over the first. Passage seldom comes while the law is narrow."""
GROWN_AGE, GROWN_SHARE = 2.5, 0.4
"""From so many radians, and this share of the last variance of Y, a law's features keep their size."""


@dataclass(frozen=True)
class Task:
    """An oscillator, followed for about `horizon` from `start`, or from all likely states if that is None."""

    oscillator: Oscillator
    horizon: float = math.inf
    start: State | None = None
    barrier: float | None = None
    """The level of |Δ| at which paths are removed, for first passage."""
    marching: bool = False
    """Whether there will be tens of solves on each mesh, and not one."""
    other_starts: tuple[State, ...] = ()
    """Unlikely states at which a field is wanted too."""
    measured: Scales | None = None
    young: YoungLaw | None = None
    """The law from which a mesh takes over, if not from the point `start` at time 0."""
    times: tuple[float, ...] = ()
    """At which the law from the start is wanted, in order."""

    @property
    def is_stationary(self) -> bool:
        return math.isinf(self.horizon)

    @property
    def first_state(self) -> State:
        return self.start or (self.scales.delta_mean if self.is_stationary else 0.0, 0.0, 0.0)

    @cached_property
    def scales(self) -> Scales:
        return self.measured or estimate_scales(self.oscillator, self.horizon)

    def shared_among(self, times: Array) -> list["Task"]:
        """Tasks for groups of increasing times that can share a mesh. A young law needs a finer one."""
        if not times.size:
            return []
        last = replace(self, horizon=times[-1], marching=True, measured=None)
        # Noise alone gives Y the variance σ²t/2 in vibration.
        widening = GROWN_SHARE * last.scales.y_deviation**2 / self.oscillator.diffusivity
        shared = times >= min(
            times[-1] / SHARED_SPAN[self.barrier is not None],
            max(GROWN_AGE / math.sqrt(self.oscillator.k), widening),
        )
        return [
            *self.shared_among(times[~shared]),
            replace(last, times=tuple(times[shared].tolist()), measured=last.scales),
        ]

    def rescaled(self, spread: Callable[[str], tuple[float, float]], trust: float) -> "Task":
        """The task with the `spread` of a pilot's law, each figure within a factor `trust` of the old one."""
        old = self.scales
        (mean, delta), (_, y) = spread("delta"), spread("y")
        if not math.isfinite(mean + delta + y):
            return self
        shift = min(max(mean - old.delta_mean, -trust * old.delta_deviation), trust * old.delta_deviation)
        scales = replace(
            old,
            delta_mean=0.0 if self.oscillator.traits.odd else old.delta_mean + shift,
            delta_deviation=min(max(delta, old.delta_deviation / trust), old.delta_deviation * trust),
            y_deviation=min(max(y, old.y_deviation / trust), old.y_deviation * trust),
        )
        return replace(self, measured=scales)

    def likely_states(self, count: int) -> Array:
        """States of shape (3, count) from the bulk of the law, the same on every call."""
        normal = np.random.default_rng(0).standard_normal((3, count)).clip(-2, 2)
        scales, b = self.scales, self.oscillator.b
        z = np.clip(scales.y_deviation / scales.frequency * normal[2], -b, b)
        return np.array(
            [scales.delta_mean + scales.delta_deviation * normal[0] + z, scales.y_deviation * normal[1], z]
        )

    def typical_size(self, g: Observable) -> float:
        """The mean of |g| over likely states, against which the error of an expectation is judged."""
        return float(np.abs(g(*self.likely_states(1000))).mean())

    def slopes(self, g: Observable) -> Array | None:
        """Those of g along x, y and z, if g is linear. One that moves g by rounding only is 0."""
        states = self.likely_states(100)
        design, values = np.c_[np.ones(states.shape[1]), states.T], g(*states) + np.zeros(states.shape[1])
        sizes = np.abs(design).max(axis=0)
        fit = np.linalg.lstsq(design / sizes, values)[0]
        if not np.abs(design / sizes @ fit - values).max() <= 1e-9 * np.abs(values).max():
            return None
        return (np.where(np.abs(fit) > 1e-9 * np.abs(values).max(), fit, 0) / sizes)[1:]

    def covers(self, states: Array) -> bool:
        """Whether states of shape (3, n) lie well inside the ranges that methods choose for this task."""
        x, y, z = states
        (low, high), (_, fastest) = self.span("delta", 3.5), self.span("y", 3.5)
        # An elastic deformation turns into speed within a quarter of a period.
        speed = np.maximum(np.abs(y), self.scales.frequency * np.abs(z))
        return bool(np.all((low <= x - z) & (x - z <= high) & (speed <= fastest)))

    def span(self, variable: str, deviations: float) -> tuple[float, float]:
        """An interval of "x", "y" or "delta" that reaches this many deviations past the likely states."""
        starts = [self.first_state, *self.other_starts]
        lows, highs = zip(*(self._span_from(start, variable, deviations) for start in starts), strict=True)
        return min(lows), max(highs)

    def _span_from(self, start: State, variable: str, deviations: float) -> tuple[float, float]:
        oscillator, scales, (x, y, z) = self.oscillator, self.scales, start
        # The force that is out of balance at the start turns into speed, and speed into sliding.
        push = 0.0
        if start != (scales.delta_mean, 0, 0) or oscillator.drifts_freely:
            push = float(oscillator.drift(np.array(x), np.zeros(()), np.array(z)))
        spring = math.sqrt(oscillator.k * oscillator.alpha)
        gained = math.hypot(push / scales.frequency, spring * (x - z - scales.delta_mean), scales.y_mean)
        speed = math.hypot(y, gained * min(1, 2 * scales.frequency * self.horizon))
        if variable == "y":
            extent = max(
                math.hypot(speed, deviations * scales.y_deviation),
                speed + 0.7 * deviations * scales.y_deviation,
            )
            return -extent, extent
        slide = speed * min(
            1 / scales.damping,
            speed / max(2 * oscillator.yield_resistance, 1e-300),
            1 / max(spring, 1e-300),
            self.horizon,
        )
        margin = slide + deviations * scales.delta_deviation
        if variable == "x":
            margin = max(margin + oscillator.b, slide + deviations * scales.x_deviation)
        ends = (
            x - z,
            scales.delta_mean,
            x - z + (scales.y_mean * self.horizon if not self.is_stationary else 0),
        )
        return min(ends) - margin, max(ends) + margin
