"""What a mesh or a simulation has to cover."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bepo.arrays import Array, Observable, State
from bepo.laws.law import Law
from bepo.model.oscillator import Oscillator
from bepo.model.scales import Scales, estimate_scales


@dataclass(frozen=True)
class Task:
    """An oscillator, followed for about `horizon` from `start`, or from all likely states if that is None."""

    oscillator: Oscillator
    horizon: float = math.inf
    start: State | None = None
    measured: Scales | None = None

    @property
    def is_stationary(self) -> bool:
        return math.isinf(self.horizon)

    @cached_property
    def scales(self) -> Scales:
        return self.measured or estimate_scales(self.oscillator, self.horizon)

    def rescaled(self, pilot: Law, trust: float) -> "Task":
        """The task with the spread of a pilot's law, each figure within a factor `trust` of the old one."""
        old = self.scales
        (mean, delta), (_, y) = pilot.spread("delta"), pilot.spread("y")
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

    def span(self, variable: str, deviations: float) -> tuple[float, float]:
        """An interval of "x", "y" or "delta" that reaches this many deviations past the likely states."""
        scales, b = self.scales, self.oscillator.b
        x, y, z = self.start or (scales.delta_mean if self.is_stationary else 0.0, 0.0, 0.0)
        # The energy of the start can turn into speed, and its kinetic part into displacement.
        spring = self.oscillator.k * self.oscillator.alpha
        speed = math.hypot(y, scales.frequency * z, math.sqrt(spring) * (x - z - scales.delta_mean))
        if variable == "y":
            extent = math.hypot(speed, deviations * scales.y_deviation) + 0.25 * speed
            return -extent, extent
        slides = [speed / scales.damping, speed**2 / max(2 * self.oscillator.yield_resistance, 1e-300)]
        slide = min(*slides, speed / max(math.sqrt(spring), 1e-300), speed * self.horizon if speed else 0.0)
        margin = slide + deviations * scales.delta_deviation
        if variable == "x":
            margin = max(margin + b, slide + deviations * scales.x_deviation)
        return min(x - z, scales.delta_mean) - margin, max(x - z, scales.delta_mean) + margin
