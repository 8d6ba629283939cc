"""What all populations of one run share: the steps, the forecast and the aim, from the question."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from bepo import Oscillator
from bepo.extend import Array, Shaking, Soil, State
from bepo_mc.splitting.forecast import BINS, Forecast
from bepo_mc.splitting.resampling import Aim
from bepo_mc.splitting.steps import CREEP, Stretch

STRONGER = 1.01
"""The σ of a third twin, which shows what an error in σ does. It moves a tail at 10⁻⁶ by about a third."""
ENVELOPE_SAMPLES = 2**16
"""The envelope is averaged over at least so many intervals, so that a jump or a spike falls in its step."""
FORECAST_STEPS, FORECAST_PERIODS = 12, 1.2
"""To a period, and the periods foreseen. On soft soil, 8 steps or 0.8 periods gave far more variance."""
FORESEEN_DAMPING = 0.4
"""Of the real one. Noise that leads to a rare peak feeds the vibration, so the forecast lets it last."""
LEGS_PER_FORECAST = 20
"""With 14, a score often leaps between two looks, which triples the variance. With 40, looks cost more."""
FEWEST_LEGS = 16
"""In a stretch, if it has the steps for them. A tail is reached by a few splits at most in each."""
PLAIN_PATHS, PER_SCORE = 256, 0.15
"""In a population, and as a share of them, those that each score adds for every e-fold of its tail."""
DEPTH, DEPTH_CYCLES = 0.1, 20
"""Scores are followed to this share of the rarest probability, and further if more cycles share in it."""
MEDIAN_BIN = 24
"""The highest that a score's median may have, which leaves most bins for its tail."""

Affine = tuple[float, float, float]
"""(f₀, f₁, f₂) of a force f₀ + f₁x + f₂y."""
Legs = tuple[Stretch, Forecast, Aim]


class Spread(NamedTuple):
    """What a pilot found: for each score its median and the width of its bins, and the force made linear."""

    medians: Array
    widths: Array
    affine: Affine


@dataclass(frozen=True)
class Course:
    """The oscillator's own σ is not used. Without a `spread`, paths are neither split nor merged."""

    oscillator: Oscillator
    shaking: Shaking
    dt: float
    seed: int
    start: State = (0.0, 0.0, 0.0)
    z_in_peak: float = 1.0
    unit: float = 1.0
    """Of the levels."""
    paths: int = PLAIN_PATHS
    """Of a population at its start."""
    spread: Spread | None = None
    rarest: float = 1.0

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
    def capacity(self) -> int:
        """Paths for which a population has room. Splitting stops there."""
        return round(self.paths * (2 + PER_SCORE * BINS)) if self.spread else self.paths

    def legs(self, begin: float, end: float) -> Legs:
        stretch = self._stretch(begin, end)
        aim = Aim(float(self.paths), PER_SCORE * self.paths if self.spread else 0.0, self.lightest)
        return stretch, self._forecast(begin, stretch), aim

    def free_vibration(self, time: float) -> Legs:
        """Nothing is random in it, so no path is split."""
        return replace(self, spread=None).legs(self.shaking.duration, self.shaking.duration + time)

    def _stretch(self, begin: float, end: float) -> Stretch:
        """Whole legs, with steps of at most `dt`."""
        leg = min(self.foresight / LEGS_PER_FORECAST, (end - begin) / FEWEST_LEGS)
        pairs = max(round(leg / (2 * self.dt)), 1)
        legs = math.ceil((end - begin) / (2 * pairs * self.dt) * (1 - 1e-12))  # Rounding must not add a leg.
        steps, (multiples, sigmas) = 2 * pairs * legs, self.twins
        squares, dts = np.zeros(steps), multiples * (end - begin) / steps
        if begin < self.shaking.duration:
            parts = math.ceil(ENVELOPE_SAMPLES * dts[0] / self.shaking.duration)
            edges = np.linspace(begin, end, steps * parts + 1)
            squares = self.shaking.mean_squares(edges).reshape(steps, parts).mean(axis=1)
        envelopes = [np.resize(squares.reshape(-1, int(n)).mean(axis=1), steps) ** 0.5 for n in multiples]
        decay = -(self.oscillator.traits.affine or (0, 0, 0))[2] * dts
        force_gain = dts * scipy.special.exprel(-decay)
        gain = force_gain if self.shaking.soil else np.sqrt(dts * scipy.special.exprel(-2 * decay))
        filters = np.array([*map(self._filter, dts)]) if self.shaking.soil else np.empty((0, 6, 4))
        gains = np.exp(-decay), force_gain, (sigmas * gain)[:, None] * envelopes
        return Stretch(pairs, legs, dts, *gains, filters, self.friction, self.z_in_peak)

    def _filter(self, dt: float) -> Array:
        """The exact flow over a step, with the step's noise entering at its middle."""
        drift, noise, output, _ = self.system
        half = scipy.linalg.expm(drift * dt / 2)
        return np.vstack([half @ half, half @ noise * math.sqrt(dt), output])

    def _forecast(self, begin: float, stretch: Stretch) -> Forecast:
        """From the end of each leg of a stretch."""
        if not self.spread:
            return Forecast(1.0, 1.0, *(np.empty((0,) * axes, np.float32) for axes in (1, 2, 2, 1, 1)))
        oscillator, shaking, (medians, widths, (load, x_slope, y_slope)) = (
            self.oscillator,
            self.shaking,
            self.spread,
        )
        width, dt = float(widths[0]), self.period / FORECAST_STEPS
        steps, decay = round(self.foresight / dt), -FORESEEN_DAMPING * y_slope * dt
        gain = dt**2 * scipy.special.exprel(-decay)
        stiffnesses = oscillator.k * np.array([oscillator.alpha, 1]) - x_slope
        dynamics = min(oscillator.b / width, 1e30), math.exp(-decay), gain * load / width, *gain * stiffnesses
        ends = begin + np.arange(1, stretch.legs + 1) * stretch.pairs * stretch.dt[1]
        times = ends[:, None] + np.arange(steps) * dt
        envelope = shaking.modulation(np.minimum(times, shaking.duration)) * (times < shaking.duration)
        lowest = np.maximum(medians - MEDIAN_BIN * widths, 0) / width
        largest = envelope.max() or 1  # It goes with σ, so that each factor fits single precision.
        ground = gain * shaking.sigma * largest * self._ringing_soil(steps, dt)
        parts = dynamics, ground, envelope / largest, lowest, width / widths
        return Forecast(width, dt, *(np.array(part, np.float32, order="C") for part in parts))

    def _ringing_soil(self, steps: int, dt: float) -> Array:
        """By kick of the forecast, the gains from the filter's state to its mean output around that kick."""
        drift, output = self.system[0].copy(), self.system[2]
        drift[1, 1] *= FORESEEN_DAMPING
        edges = np.maximum(np.arange(steps + 1) - 0.5, 0) * dt
        flows = scipy.linalg.expm(edges[:, None, None] * drift)
        return output @ np.linalg.pinv(drift) @ np.diff(flows, axis=0) / np.diff(edges)[:, None]


def padded_system(soil: Soil | None) -> tuple[Array, ...]:
    """The filter's A, B, C and a square root of its covariance, filled up to four states."""
    if soil is None:
        return np.zeros((4, 4)), np.zeros(4), np.zeros(4), np.zeros((4, 4))
    deviations = np.sqrt(np.diag(soil.covariance))
    variances, axes = np.linalg.eigh(soil.covariance / np.outer(deviations, deviations))
    parts = *soil.system, deviations[:, None] * axes * np.sqrt(np.maximum(variances, 0))
    return tuple(np.pad(part, (0, 4 - len(part))) for part in parts)
