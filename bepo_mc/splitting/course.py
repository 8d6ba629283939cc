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
"""The envelope is averaged over at least so many intervals, so that a jump or a spike is found in its step."""
FORECAST_STEPS = 12
FORECAST_PERIODS = 1.2
LEGS_PER_FORECAST = 15
PLAIN, PER_BIN, WINDOW, DEPTH = 640, (0.05, 0.05), 2.0, 0.01
Affine = tuple[float, float, float]
Leg = tuple[Stretch, Forecast, Aim]
MEDIAN_BIN = 24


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
    unit: float = 1.0
    """Of the levels."""
    paths: int = PLAIN
    """Of a population at its start."""
    spread: Spread | None = None
    rarest: float = 1.0
    start: State = (0.0, 0.0, 0.0)
    z_in_peak: float = 1.0

    @cached_property
    def twins(self) -> Array:
        """By twin, its steps as a multiple of the fine one's, and its σ."""
        twins = [(1, 1), (2, 1), (2, STRONGER)][: 3 if self.shaking.sigma_error else 2]
        return (twins * np.array([1, self.shaking.sigma])).T

    @cached_property
    def friction(self) -> float:
        """Half the jump of the force at y = 0, if it opposes the motion."""
        backward, forward = self.oscillator.force_at(np.zeros(2), np.array([-CREEP, CREEP])) + np.zeros(2)
        return max(float(backward - forward) / 2, 0.0) * (backward - forward > math.sqrt(CREEP))

    @cached_property
    def period(self) -> float:
        """Of elastic vibration, with the force's own stiffness if a pilot has found that it adds any."""
        return (
            2 * math.pi / math.sqrt(self.oscillator.k + max(-self.spread.affine[1] if self.spread else 0, 0))
        )

    @property
    def foresight(self) -> float:
        """How far the forecast looks."""
        soil = self.shaking.soil
        return FORECAST_PERIODS * max(self.period, 2 * math.pi / soil.frequency if soil else 0)

    def leg(self, begin: float, end: float) -> Leg:
        stretch = self.stretch(begin, end)
        return stretch, self.forecast(begin, stretch), self.aim(stretch)

    def free_vibration(self, time: float) -> Leg:
        """Nothing is random in it, so no path is split."""
        return replace(self, spread=None).leg(self.shaking.duration, self.shaking.duration + time)

    def stretch(self, begin: float, end: float) -> Stretch:
        """Whole legs from one time to another, with steps of at most `dt`. Nothing shakes after the duration."""
        dt = self.dt
        pairs = max(round(min(self.foresight / LEGS_PER_FORECAST, (end - begin) / 8) / (2 * dt)), 1)
        legs = math.ceil((end - begin) / (2 * pairs * dt) * (1 - 1e-12))  # Rounding must not add a leg.
        steps, (multiples, sigmas) = 2 * pairs * legs, self.twins
        parts = math.ceil(ENVELOPE_SAMPLES / steps * (end - begin) / self.shaking.duration)
        squares = np.zeros(steps)
        if begin < self.shaking.duration:
            edges = np.linspace(begin, end, steps * parts + 1)
            squares = self.shaking.mean_squares(edges).reshape(steps, parts).mean(axis=1)
        envelopes = [np.resize(squares.reshape(-1, int(n)).mean(axis=1), steps) ** 0.5 for n in multiples]
        dts = multiples * (end - begin) / steps
        decay = -(self.oscillator.traits.affine or (0, 0, 0))[2] * dts
        force_gain = dts * scipy.special.exprel(-decay)
        gain = force_gain if self.shaking.soil else np.sqrt(dts * scipy.special.exprel(-2 * decay))
        filters = np.array([*map(self._filter, dts)]) if self.shaking.soil else np.empty((0, 6, 4))
        excitation = (sigmas * gain)[:, None] * envelopes
        return Stretch(
            pairs,
            legs,
            dts,
            np.exp(-decay),
            force_gain,
            excitation,
            filters,
            float(self.friction),
            self.z_in_peak,
        )

    @cached_property
    def system(self) -> tuple[Array, ...]:
        return padded_system(self.shaking.soil)

    def _filter(self, dt: float) -> Array:
        """The exact flow over a step, with the step's noise entering at its middle."""
        drift, noise, output, _ = self.system
        half = scipy.linalg.expm(drift * dt / 2)
        return np.vstack([half @ half, half @ noise * math.sqrt(dt), output])

    def forecast(self, begin: float, stretch: Stretch) -> Forecast:
        """From the end of each leg of a stretch."""
        spread = self.spread or Spread(np.zeros(2), np.ones(2), (0, 0, 0))
        oscillator, width, dt = self.oscillator, spread.widths[0], self.period / FORECAST_STEPS
        steps = round(self.foresight / dt) if self.spread else 0
        load, x_slope, y_slope = spread.affine
        gain = dt**2 * scipy.special.exprel(y_slope * dt)
        by_delta, by_z = gain * (oscillator.k * np.array([oscillator.alpha, 1]) - x_slope)
        dynamics = (
            min(oscillator.b / width, 1e30),
            math.exp(y_slope * dt),
            gain * load / width,
            by_delta,
            by_z,
        )
        drift, _, output, _ = self.system
        # Each kick has the mean of the soil's free vibration over the time that it stands for.
        edges = np.maximum(np.arange(steps + 1) - 0.5, 0) * dt
        flows = scipy.linalg.expm(edges[:, None, None] * drift)
        ground = output @ np.linalg.pinv(drift) @ np.diff(flows, axis=0) / np.diff(edges)[:, None]
        ends = begin + np.arange(1, stretch.legs + 1) * stretch.pairs * stretch.dt[1]
        times, duration = ends[:, None] + np.arange(steps) * dt, self.shaking.duration
        envelope = (
            self.shaking.sigma * self.shaking.modulation(np.minimum(times, duration)) * (times < duration)
        )
        lowest = np.maximum(spread.medians - MEDIAN_BIN * spread.widths, 0) / width
        single = (
            np.array(part, np.float32, order="C") for part in (dynamics, gain * ground, envelope, lowest)
        )
        return Forecast(float(width), dt, *single, (width / spread.widths).astype(np.float32))

    def aim(self, stretch: Stretch) -> Aim:
        per_bin = self.paths * np.array(PER_BIN, float) * bool(self.spread)
        return Aim(float(self.paths), per_bin, np.full(stretch.legs, DEPTH * self.rarest), WINDOW)

    @property
    def capacity(self) -> int:
        """Paths for which a population has room. Splitting stops there."""
        return round(self.paths * (2 + sum(PER_BIN) * BINS)) if self.spread else self.paths


def padded_system(soil: Soil | None) -> tuple[Array, ...]:
    """The filter's A, B, C and a square root of its covariance, filled up to four states."""
    if soil is None:
        return np.zeros((4, 4)), np.zeros(4), np.zeros(4), np.zeros((4, 4))
    parts = *soil.system, _square_root(soil.covariance)
    return tuple(np.pad(part, (0, 4 - len(part))) for part in parts)


def _square_root(covariance: Array) -> Array:
    """A matrix that turns independent standard normal numbers into ones with this covariance."""
    deviations = np.sqrt(np.diag(covariance))
    variances, axes = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    return deviations[:, None] * axes * np.sqrt(np.maximum(variances, 0))
