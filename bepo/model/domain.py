"""The ranges and scales that a problem's answer occupies, however it will be discretized."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bepo.arrays import Array, State
from bepo.model.problem import Problem
from bepo.model.scales import Scales, estimate_scales

BULK = 2
"""In deviations. Likely states lie within it, where every mesh is fine and every field matters."""
COVERED = 3.5
"""In deviations. Meshes reach five or more, so a start within this is clear of the error at their ends."""
NOISE_ON_A_KICK = 0.7
"""The share of Y's usual range that is added to a fast start. Adding in squares alone would cut its tail."""


@dataclass(frozen=True)
class Domain:
    """It also holds the `other_starts`. Scales that were `measured` take the place of the estimates."""

    problem: Problem
    other_starts: tuple[State, ...] = ()
    measured: Scales | None = None

    @cached_property
    def scales(self) -> Scales:
        """The sizes of the response up to the horizon."""
        return self.measured or estimate_scales(self.problem.oscillator, self.problem.horizon)

    @property
    def first_state(self) -> State:
        """The problem's start, or else rest, in the long run at the mean of Δ."""
        return self.problem.start or (self.scales.delta_mean if self.problem.is_stationary else 0.0, 0.0, 0.0)

    def scales_of(self, spread: Callable[[str], tuple[float, float]], trust: float) -> Scales | None:
        """Those of a pilot's law, each within a factor `trust` of the old one, unless it has none."""
        old = self.scales
        (mean, delta), (_, y) = spread("delta"), spread("y")
        if not math.isfinite(mean + delta + y):
            return None
        shift = min(max(mean - old.delta_mean, -trust * old.delta_deviation), trust * old.delta_deviation)
        return replace(
            old,
            delta_mean=0.0 if self.problem.oscillator.traits.odd else old.delta_mean + shift,
            delta_deviation=min(max(delta, old.delta_deviation / trust), old.delta_deviation * trust),
            y_deviation=min(max(y, old.y_deviation / trust), old.y_deviation * trust),
        )

    def likely_states(self, count: int) -> Array:
        """States of shape (3, count) from the bulk of the law, the same on every call."""
        normal = np.random.default_rng(0).standard_normal((3, count)).clip(-BULK, BULK)
        scales, b = self.scales, self.problem.structure.b
        z = np.clip(scales.y_deviation / scales.frequency * normal[2], -b, b)
        x = scales.delta_mean + scales.delta_deviation * normal[0] + z
        return np.array([x, scales.y_deviation * normal[1], z])

    def covers(self, states: Array) -> bool:
        """Whether states of shape (3, n) lie well inside the ranges that methods choose."""
        x, y, z = states
        (low, high), (_, fastest) = self.span("delta", COVERED), self.span("y", COVERED)
        # An elastic deformation turns into speed within a quarter of a period.
        speed = np.maximum(np.abs(y), self.scales.frequency * np.abs(z))
        return bool(np.all((low <= x - z) & (x - z <= high) & (speed <= fastest)))

    def span(self, variable: str, deviations: float) -> tuple[float, float]:
        """An interval of "x", "y" or "delta" that reaches this many deviations past the likely states."""
        starts = [self.first_state, *self.other_starts]
        lows, highs = zip(*(self._span_from(start, variable, deviations) for start in starts), strict=True)
        return min(lows), max(highs)

    def _span_from(self, start: State, variable: str, deviations: float) -> tuple[float, float]:
        structure, horizon, scales = self.problem.structure, self.problem.horizon, self.scales
        (x, y, z), spring = start, math.sqrt(structure.k * structure.alpha)
        # The force that is out of balance at the start turns into speed, and speed into sliding.
        push = 0.0
        if start != (scales.delta_mean, 0, 0) or self.problem.oscillator.drifts_freely:
            push = float(structure.drift(np.array(x), np.zeros(()), np.array(z)))
        gained = math.hypot(push / scales.frequency, spring * (x - z - scales.delta_mean), scales.y_mean)
        speed = math.hypot(y, gained * min(1, 2 * scales.frequency * horizon))
        if variable == "y":
            added = speed + NOISE_ON_A_KICK * deviations * scales.y_deviation
            extent = max(math.hypot(speed, deviations * scales.y_deviation), added)
            return -extent, extent
        # A slide is ended by damping, by the yield force, by the hardening spring or by the horizon.
        braking = speed / max(2 * structure.yield_resistance, 1e-300)
        slide = speed * min(1 / scales.damping, braking, 1 / max(spring, 1e-300), horizon)
        margin = slide + deviations * scales.delta_deviation
        if variable == "x":
            margin = max(margin + structure.b, slide + deviations * scales.x_deviation)
        ends = (
            x - z,
            scales.delta_mean,
            x - z + (0 if self.problem.is_stationary else scales.y_mean * horizon),
        )
        return min(ends) - margin, max(ends) + margin
