"""What all populations of one run share: the question, and what a pilot made of it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bepo import Oscillator
from bepo.extend import Array, Shaking, Soil, State
from bepo_mc.splitting.forecast import BINS
from bepo_mc.splitting.steps import CREEP

STRONGER = 1.01
"""The σ of a third twin, which shows what an error in σ does. It moves a tail at 10⁻⁶ by about a third."""
FORECAST_PERIODS = 1.2
"""How many are foreseen. On soft soil, 0.8 gave far more variance."""
LEGS_PER_FORECAST = 20
"""With 14, a score often leaps between two looks, which triples the variance. With 40, looks cost more."""
PLAIN_PATHS, PER_SCORE = 256, 0.15
"""In a population, and as a share of them, those that each score adds for every e-fold of its tail."""
DEPTH, DEPTH_CYCLES = 0.1, 20
"""Scores are followed to this share of the rarest probability, and further if more cycles share in it."""
MEDIAN_BIN = 24
"""The highest that a score's median may have, which leaves most bins for its tail."""
SPARE_BINS = 2
"""Above a ceiling, since a forecast overshoots."""

Fit = tuple[float, ...]
"""(f₀, f₁, f₂) of a force f₀ + f₁x + f₂y, and perhaps f₃ of a further f₃x³."""


class Spread(NamedTuple):
    """What a pilot found: for each score its median and the width of its bins, and two fits to the force."""

    medians: Array
    widths: Array
    affine: Fit
    cubic: Fit

    @property
    def lowest(self) -> Array:
        """For each score, the value at which its bins start."""
        return np.maximum(self.medians - MEDIAN_BIN * self.widths, 0)


@dataclass(frozen=True)
class Course:
    """The oscillator's own σ is not used. Without a `spread`, paths are neither split nor merged."""

    oscillator: Oscillator
    shaking: Shaking
    dt: float
    seed: int
    start: State = (0.0, 0.0, 0.0)
    unit: float = 1.0
    """Of the levels."""
    paths: int = PLAIN_PATHS
    """Of a population at its start."""
    spread: Spread | None = None
    rarest: float = 1.0
    ceilings: tuple[float, float] = (math.inf, math.inf)
    """For each score, the highest value of interest."""

    @cached_property
    def twins(self) -> Array:
        """By twin, its steps as a multiple of the fine one's, and its σ."""
        twins = np.array([(1, 1), (2, 1), (2, STRONGER)]) * [1, self.shaking.sigma]
        return twins[: 3 if self.shaking.sigma_error else 2].T

    @cached_property
    def friction(self) -> float:
        """Half the jump of the force at y = 0, if it opposes the motion."""
        backward, forward = self.oscillator.force_at(np.zeros(2), np.array([-CREEP, CREEP])) + np.zeros(2)
        return float(backward - forward) / 2 if backward - forward > CREEP**0.25 else 0.0

    @cached_property
    def system(self) -> tuple[Array, ...]:
        return padded_system(self.shaking.soil)

    @property
    def period(self) -> float:
        """Of elastic vibration, with the force's own stiffness if it adds any."""
        stiffening = max(-self.spread.affine[1], 0) if self.spread else 0
        return 2 * math.pi / math.sqrt(self.oscillator.k + stiffening)

    @property
    def foresight(self) -> float:
        """How far the forecast looks."""
        soil = self.shaking.soil
        return FORECAST_PERIODS * max(self.period, 2 * math.pi / soil.frequency if soil else 0)

    @property
    def lightest(self) -> float:
        """The probability down to which a score's tail is followed."""
        return DEPTH * self.rarest * min(DEPTH_CYCLES * self.period / self.shaking.duration, 1)

    @property
    def top_bins(self) -> tuple[int, int]:
        """For each score, the last bin that is favoured over those before it."""
        if not self.spread:
            return 0, 0
        bins = (self.ceilings - self.spread.lowest) / self.spread.widths + SPARE_BINS
        peak, delta = np.clip(bins, 0, BINS - 1).astype(int).tolist()
        return peak, delta

    @property
    def capacity(self) -> int:
        """Paths for which a population has room. Splitting stops there."""
        return round(self.paths * (2 + PER_SCORE * BINS)) if self.spread else self.paths

    @property
    def leg(self) -> float:
        """The usual time between two looks at the scores."""
        return self.foresight / LEGS_PER_FORECAST


def padded_system(soil: Soil | None) -> tuple[Array, ...]:
    """The filter's A, B, C and a square root of its covariance, filled up to four states."""
    if soil is None:
        return np.zeros((4, 4)), np.zeros(4), np.zeros(4), np.zeros((4, 4))
    deviations = np.sqrt(np.diag(soil.covariance))
    variances, axes = np.linalg.eigh(soil.covariance / np.outer(deviations, deviations))
    parts = *soil.system, deviations[:, None] * axes * np.sqrt(np.maximum(variances, 0))
    return tuple(np.pad(part, (0, 4 - len(part))) for part in parts)
