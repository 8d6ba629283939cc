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
from bepo_mc.splitting.pulses import ENVELOPE_SAMPLES, share_by, spans
from bepo_mc.splitting.resampling import Aim
from bepo_mc.splitting.steps import CREEP, Stretch

STRONGER = 1.01
"""The σ of a third twin, which shows what an error in σ does. It moves a tail at 10⁻⁶ by about a third."""
FORECAST_STEPS, FORECAST_PERIODS = 12, 1.2
"""To a period, and the periods foreseen. On soft soil, 8 steps or 0.8 periods gave far more variance."""
TAIL_BINS, MOST_HURRY = 20, 4
"""A peak at 10⁻⁶ is about so many bins above the median; the steps shrink for it by this factor at most."""
FORESEEN_DAMPING = 0.4
"""Of the real one. Noise that leads to a rare peak feeds the vibration, so the forecast lets it last."""
MOST_RELIEF = 0.12
"""The most that this takes off the structure's damping ratio. More foresees swings that never come."""
LEGS_PER_FORECAST = 20
"""With 14, a score often leaps between two looks, which triples the variance. With 40, looks cost more."""
FEWEST_LEGS = 16
"""In a stretch, if it has the steps for them. A tail is reached by a few splits at most in each."""
EARLY_SHARE = 0.05
"""If more of the energy comes within the first forecast, a rare start of the soil's filter matters."""
PLAIN_PATHS, PER_SCORE = 256, 0.15
"""In a population, and as a share of them, those that each score adds for every e-fold of its tail."""
DEPTH, DEPTH_CYCLES = 0.1, 20
"""Scores are followed to this share of the rarest probability, and further if more cycles share in it."""
MEDIAN_BIN = 24
"""The highest that a score's median may have, which leaves most bins for its tail."""

Fit = tuple[float, ...]
"""(f₀, f₁, f₂) of a force f₀ + f₁x + f₂y, and perhaps f₃ of a further f₃x³."""
Legs = tuple[Stretch, Forecast, Aim]


class Spread(NamedTuple):
    """What a pilot found: for each score its median and the width of its bins, and two fits to the force."""

    medians: Array
    widths: Array
    affine: Fit
    cubic: Fit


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

    @property
    def leg(self) -> float:
        """The usual time between two looks at the scores."""
        return self.foresight / LEGS_PER_FORECAST

    def earthquake(self) -> list[Legs]:
        """The whole motion, in stretches."""
        whole = [self.legs(*span) for span in spans(self.shaking, self.leg)]
        if self.spread and self.shaking.soil and share_by(self.shaking, self.foresight) > EARLY_SHARE:
            return [self._lead_in(), *whole]
        return whole

    def _lead_in(self) -> Legs:
        """Copies cannot differ in their start, so the filter starts early, with the structure held."""
        stretch, forecast, aim = self.legs(-self.foresight, 0)
        held = np.zeros_like(stretch.dt)
        return stretch._replace(dt=held, force_gain=held), forecast, aim

    def legs(self, begin: float, end: float, leg: float | None = None) -> Legs:
        stretch = self._stretch(
            begin, end, leg or min(self.leg, (end - begin) / FEWEST_LEGS), leg is not None
        )
        aim = Aim(float(self.paths), PER_SCORE * self.paths if self.spread else 0.0, self.lightest)
        return stretch, self._forecast(begin, stretch), aim

    def free_vibration(self, time: float) -> Legs:
        """Nothing is random in it, so no path is split."""
        return replace(self, spread=None).legs(self.shaking.duration, self.shaking.duration + time)

    def _stretch(self, begin: float, end: float, leg: float, may_shorten: bool) -> Stretch:
        """Whole legs, with steps of at most `dt`."""
        dt = min(self.dt, leg / 2) if may_shorten and leg < self.leg else self.dt
        pairs = max(round(leg / (2 * dt)), 1)
        legs = math.ceil((end - begin) / (2 * pairs * dt) * (1 - 1e-12))  # Rounding must not add a leg.
        steps, (multiples, sigmas) = 2 * pairs * legs, self.twins
        squares, dts = np.zeros(steps), multiples * (end - begin) / steps
        if 0 <= begin < self.shaking.duration:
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
        oscillator, shaking, (medians, widths, _, cubic) = self.oscillator, self.shaking, self.spread
        load, x_slope, y_slope, hardening = cubic
        # A hardening spring is stiffest at the peaks, and too long a step there would blur the scores.
        stiffest = oscillator.k - x_slope - 3 * hardening * (medians[0] + TAIL_BINS * widths[0]) ** 2
        hurry = np.clip(math.sqrt(max(stiffest, 0)) * self.period / (2 * math.pi), 1, MOST_HURRY)
        width, dt = float(widths[0]), self.period / FORECAST_STEPS / hurry
        damping = max(-FORESEEN_DAMPING * y_slope, -y_slope - MOST_RELIEF * 4 * math.pi / self.period)
        steps, decay = round(self.foresight / dt), damping * dt
        gain = dt**2 * scipy.special.exprel(-decay)
        stiffnesses = oscillator.k * np.array([oscillator.alpha, 1]) - x_slope
        forces = gain * np.array([load / width, *stiffnesses, hardening * width**2])
        dynamics = min(oscillator.b / width, 1e30), math.exp(-decay), *forces
        ends = begin + np.arange(1, stretch.legs + 1) * stretch.pairs * stretch.dt[1]
        times = ends[:, None] + np.arange(steps) * dt
        inside = np.clip(times, 0, shaking.duration)
        envelope = shaking.modulation(inside) * (times == inside)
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
