"""Measures of intensity, each of which is σ or σ² times its value at σ = 1."""

import math
from dataclasses import dataclass
from typing import Protocol, cast, runtime_checkable

import numpy as np

from bepo.accuracy.approximation import Approximation
from bepo.accuracy.estimate import Estimate
from bepo.errors import InputError
from bepo.laws.demand_law import DemandLaw
from bepo.methods.method import Method
from bepo.methods.registry import as_method, create_method
from bepo.model.envelope import squared_envelope_integral
from bepo.model.keys import VARIANCE_PER_PSD
from bepo.model.numbers import STANDARD_GRAVITY
from bepo.model.shaking import Shaking
from bepo.model.vocabulary import OF_ACCELERATION, OF_INTENSITY
from bepo.records.spectrum import SPECTRAL_DAMPING
from bepo.runtime import serial_blas, warn

SIMULATION = "mc"
SHOWN_RTOL = 4e-3
"""Of a simulated measure on which no other figure depends: nearly three digits, for a few thousand paths."""
ROUNDING = 1e-9
"""The relative error of a filter's variance, from its Lyapunov equation."""
NOT_OF_WHITE_NOISE = ("pga", "arias_intensity")
UNITS = {"sigma": "m/s^1.5", "arias_intensity": "m/s"} | dict.fromkeys(OF_ACCELERATION, "m/s²")
UNITS |= {key: f"(m/s²)² per {'Hz' if key.endswith('hz') else 'rad/s'}" for key in VARIANCE_PER_PSD}


@runtime_checkable
class Simulator(Protocol):
    """A method that can simulate the peaks of a motion."""

    @property
    def intensity_rtol(self) -> float:
        """How accurately a given intensity must be converted to σ, for this method's tolerance."""

    def ground_peak(self, shaking: Shaking, rtol: float) -> Approximation[float]:
        """The median of the peak ground acceleration."""

    def elastic_peaks(
        self, shaking: Shaking, period: float, damping_ratio: float, rtol: float
    ) -> Approximation[DemandLaw]:
        """The law of the peak displacement of a linear structure."""


def simulator_for(method: str | Method | None) -> Simulator:
    """The user's own method if it simulates, so that its seed counts."""
    solver = as_method(method or SIMULATION)
    return solver if isinstance(solver, Simulator) else cast(Simulator, create_method(SIMULATION))


def median_spectral_acceleration(
    shaking: Shaking, period: float, damping_ratio: float, simulator: Simulator, rtol: float
) -> Estimate:
    """The median of ω²·max|x| for a linear structure."""
    with serial_blas():
        laws = simulator.elastic_peaks(shaking, period, damping_ratio, rtol)
    return _figure(laws.map(lambda law: (2 * math.pi / period) ** 2 * law.statistics["median_peak"]))


def _figure(found: Approximation[float]) -> Estimate:
    for text in found.warnings:
        warn(text)
    return found.budget(np.asarray).estimate


@dataclass(frozen=True)
class Converter:
    """Between σ and the other measures, for one soil, envelope and structure."""

    unit: Shaking
    """The motion at σ = 1."""
    period: float | None
    method: str | Method | None

    def sigma(self, measure: str, intensity: float, rtol: float | None = None) -> Estimate:
        """The σ that gives this intensity. The default `rtol` is what the method needs."""
        if measure in OF_ACCELERATION and rtol is None:
            rtol = simulator_for(self.method).intensity_rtol
        at_one, power = self._at_unit_sigma(measure, rtol or SHOWN_RTOL), _power(measure)
        if not at_one.value > 0:
            raise InputError(f"The 'envelope' is too brief for a '{measure}': it is zero at every sample.")
        sigma = (intensity / at_one.value) ** (1 / power)
        return Estimate(sigma, sigma * at_one.error / at_one.value / power)

    def intensities(self, measure: str, intensity: float, sigma: Estimate) -> dict[str, Estimate]:
        """Every measure that applies, given one of them and the σ that it stands for."""
        return {
            name: Estimate(intensity, 0.0) if name == measure else self._intensity(name, sigma)
            for name in OF_INTENSITY
            if (self.unit.soil or name not in NOT_OF_WHITE_NOISE)
            and (self.period or name != "spectral_acceleration")
        }

    def _intensity(self, measure: str, sigma: Estimate) -> Estimate:
        at_one, power = self._at_unit_sigma(measure, SHOWN_RTOL), _power(measure)
        value = at_one.value * sigma.value**power
        share = math.hypot(at_one.error / at_one.value, power * sigma.error / sigma.value)
        return Estimate(value, value * share)

    def _at_unit_sigma(self, measure: str, rtol: float) -> Estimate:
        if measure == "pga":
            with serial_blas():
                return _figure(simulator_for(self.method).ground_peak(self.unit, rtol))
        if measure == "spectral_acceleration":
            if self.period is None:
                raise InputError(
                    "A 'spectral_acceleration' holds at one period, so give the 'structure' too."
                )
            simulator = simulator_for(self.method)
            return median_spectral_acceleration(self.unit, self.period, SPECTRAL_DAMPING, simulator, rtol)
        if measure == "arias_intensity":
            return arias_intensity(self.unit)
        return Estimate(1 / VARIANCE_PER_PSD.get(measure, 1.0), 0.0)


def arias_intensity(shaking: Shaking) -> Estimate:
    """The mean of π/2g·∫a² dt, which is the filter's variance times the integral of the squared envelope."""
    integral, share = squared_envelope_integral(shaking)
    variance = shaking.sigma**2 * shaking.soil.variance if shaking.soil else math.inf
    value = math.pi / (2 * STANDARD_GRAVITY) * variance * integral
    return Estimate(value, value * max(share, ROUNDING))


def _power(measure: str) -> int:
    return 1 if measure in ("sigma", *OF_ACCELERATION) else 2
