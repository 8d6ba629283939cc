"""Rough sizes of the response, from an energy balance. Every default of every method starts here.

They are good to a factor of about 1.5, and times to a factor of a few.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.polynomial.hermite_e import hermegauss

from bepo.arrays import Array
from bepo.errors import InputError, quote
from bepo.model.oscillator import Oscillator
from bepo.model.stability import obstacle

_NORMAL, _WEIGHTS = hermegauss(12)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True)
class Scales:
    frequency: float
    """Angular frequency of elastic vibration."""
    damping: float
    """The viscous coefficient that would dissipate as much as force and yielding do."""
    y_mean: float
    """Zero, unless a load above the yield force drives Δ along for ever."""
    y_deviation: float
    delta_mean: float
    delta_deviation: float
    x_deviation: float
    yield_share: float
    """The share of the motion of X that is plastic."""
    mixing_time: float
    """How long the oscillator takes to forget its start, which Δ usually decides."""


def estimate_scales(oscillator: Oscillator, horizon: float = math.inf) -> Scales:
    """The scales of the stationary response, or of the response from rest up to a time."""
    b, stiffness = oscillator.b, oscillator.k
    mean = variance = 0.0
    # Where nothing else resists a steady load, the elastic part carries it.
    load = float(oscillator.force_at(np.zeros(1), np.zeros(1))[0]) if oscillator.drifts_freely else 0.0
    offset = load / oscillator.k
    for _ in range(4):
        temperature = _balance_energy(oscillator, stiffness, mean, variance, horizon)
        speed, swing = math.sqrt(temperature), math.sqrt(temperature / stiffness)
        share = sum(math.erfc((b + side * offset) / swing / math.sqrt(2)) for side in (-1, 1)) / 2
        damping = oscillator.diffusivity / temperature
        # Δ moves like an overdamped particle, at a temperature that rare yielding lowers.
        mobility = max(1.6 * share * b / speed, share**3 / damping, 1e-100 / damping)
        plastic_temperature = temperature * swing**2 / (swing**2 + 2 * b**2)
        if oscillator.drifts_freely and math.isinf(horizon):
            drift_time = 0.0
            break
        hold = 1 / (max(mobility, 0.05 * b / speed) * horizon)
        mean, variance = _settle_delta(oscillator, speed, min(swing, b), plastic_temperature, hold)
        drift_time = variance / (mobility * plastic_temperature)
        offsets = math.sqrt(swing**2 + variance) * _NORMAL
        slope = _WEIGHTS @ (offsets * _mean_force(oscillator, mean + offsets, speed)) / (swing**2 + variance)
        if not math.isfinite(slope):
            raise _unbounded(oscillator)
        stiffness = math.sqrt(stiffness * max(oscillator.k - float(slope), oscillator.k / 4))
    return Scales(
        frequency=math.sqrt(stiffness),
        damping=damping,
        y_mean=_terminal_speed(oscillator, load, speed),
        y_deviation=speed,
        delta_mean=0.0 if oscillator.traits.odd else mean,
        delta_deviation=math.sqrt(variance),
        x_deviation=math.sqrt(variance + min(swing, b) ** 2),
        yield_share=share,
        mixing_time=drift_time + 2 / damping + damping / stiffness,
    )


def _balance_energy(
    oscillator: Oscillator, stiffness: float, mean: float, variance: float, horizon: float
) -> float:
    """The E[Y²] at which a Gaussian response dissipates what the noise feeds in, or that at the horizon."""
    temperature = oscillator.diffusivity / math.sqrt(oscillator.k) * np.geomspace(1e-10, 1e10, 161)
    speed = np.sqrt(temperature)
    x = mean + np.sqrt(temperature / stiffness + variance)[:, None, None] * _NORMAL[:, None]
    y = speed[:, None, None] * _NORMAL[_NORMAL > 0]
    with np.errstate(all="ignore"):
        work = y * (oscillator.raw_force(x, -y) - oscillator.raw_force(x, y)) + 0 * x
        viscous = work @ _WEIGHTS[_NORMAL > 0] @ _WEIGHTS
    flow = (
        speed * math.sqrt(2 / math.pi) * scipy.special.erfc(oscillator.b * math.sqrt(stiffness / 2) / speed)
    )
    gain = oscillator.diffusivity - viscous - oscillator.yield_resistance * flow
    rising = int(np.logical_and.accumulate(gain > 0).sum())
    # E[Y²] grows at about twice the net gain, which may take it to the horizon before it is in balance.
    clock = np.cumsum(np.diff(temperature[:rising], prepend=0) / (2 * gain[:rising]))
    if rising and horizon <= clock[-1]:
        return float(np.interp(horizon, np.r_[0, clock], np.r_[0, temperature[:rising]]))
    if not 0 < rising < gain.size or not np.isfinite(gain[rising]):
        raise _unbounded(oscillator)
    return float(np.interp(0, -gain[rising - 1 : rising + 1], temperature[rising - 1 : rising + 1]))


def _terminal_speed(oscillator: Oscillator, load: float, speed: float) -> float:
    if abs(load) <= oscillator.yield_resistance or load == 0:
        return 0.0
    y = math.copysign(speed, load) * np.geomspace(1e-2, 1e8, 1001)
    balanced = np.sign(load) * oscillator.raw_force(0 * y, y) <= oscillator.yield_resistance
    return float(y[balanced.argmax()])


def _mean_force(oscillator: Oscillator, x: Array, speed: float) -> Array:
    with np.errstate(all="ignore"):
        return (oscillator.raw_force(x[..., None], speed * _NORMAL) + np.zeros((*x.shape, 12))) @ _WEIGHTS


def _settle_delta(
    oscillator: Oscillator, speed: float, swing: float, temperature: float, hold: float
) -> tuple[float, float]:
    """Mean and variance of Boltzmann's law for Δ, with an extra spring `hold` for a finite time."""
    delta = math.sqrt(temperature / oscillator.k) * np.sinh(np.linspace(-22, 22, 221))
    for zoom in range(5):
        force = _mean_force(oscillator, delta[:, None] + [-swing, swing], speed).mean(axis=1)
        pull = (oscillator.k * oscillator.alpha + hold) * delta - force
        delta, pull = delta[usable := np.abs(pull) < 1e200], pull[usable]
        if delta.size < 3:
            raise _unbounded(oscillator)
        # Summing outward from the middle keeps the far ends from drowning the well in rounding.
        steps, middle = np.diff(delta) * (pull[1:] + pull[:-1]) / 2, np.abs(delta).argmin()
        energy = np.r_[-np.cumsum(steps[:middle][::-1])[::-1], 0, np.cumsum(steps[middle:])]
        if hold and zoom == 0:
            # In a short time the way out of a well is not found, even if the force leads to a deeper one.
            walls = np.flatnonzero(energy > 40 * temperature)
            within = slice(
                walls[walls < middle].max(initial=0), walls[walls > middle].min(initial=delta.size) + 1
            )
            delta, energy = delta[within], energy[within]
        energy = (energy - energy.min()) / temperature
        well = np.flatnonzero(energy < 30)
        if zoom == 0 and (well[0] == 0 or well[-1] == delta.size - 1):
            raise _unbounded(oscillator)
        if zoom > 0 and well.size > 30:
            break
        nodes = np.linspace(delta[max(well[0] - 1, 0)], delta[min(well[-1] + 1, delta.size - 1)], 121)
        delta, energy = nodes, np.interp(nodes, delta, energy)
    weights = np.exp(energy.min() - energy)
    mean = np.average(delta, weights=weights)
    return float(mean), float(np.average((delta - mean) ** 2, weights=weights))


def _unbounded(oscillator: Oscillator) -> InputError:
    reason = obstacle(oscillator) or "it confines the response too weakly, or overflows within its range"
    return InputError(
        f"The response to the 'force' {quote(oscillator.to_dict()['force'])} has no scale: {reason}."
    )
