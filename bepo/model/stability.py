"""Whether an oscillator has a stationary law at all, judged by its force at large amplitudes."""

import numpy as np

from bepo.arrays import Array
from bepo.errors import InputError, quote
from bepo.model.oscillator import Oscillator


def require_stationary_law(oscillator: Oscillator) -> None:
    """Refuse, with the reason, an oscillator whose displacement or energy grows without bound."""
    if reason := obstacle(oscillator):
        force = quote(oscillator.to_dict()["force"])
        raise InputError(f"There is no stationary law with the 'force' {force}: {reason}.")


def obstacle(oscillator: Oscillator) -> str | None:
    """Why there is no stationary law, or None if there is one."""
    length = max(oscillator.lengths)
    amplitudes = length * np.geomspace(0.1, 1e9, 101)[:, None]
    sides = np.array([-1.0, 1.0])
    oscillator.force_at(0.1 * length * sides[:, None], 0.1 * length * oscillator.k**0.5 * sides)
    with np.errstate(all="ignore"):
        if oscillator.drifts_freely:
            y = oscillator.k**0.5 * amplitudes * sides
            if _far_out((sides * oscillator.raw_force(0 * y, y)).max(axis=1)) >= oscillator.yield_resistance:
                return "it overcomes the yield force at high speed, so the velocity grows without bound"
            return None
        x = amplitudes * sides
        pull = sides * (oscillator.k * oscillator.alpha * x - oscillator.raw_force(x, 0 * x))
        if _far_out(pull.min(axis=1), decades=1) <= 0:
            return "at large displacements nothing pulls the mass back, so X escapes"
        viscous = _far_out(_cycle_dissipation(oscillator, amplitudes))
        plastic = oscillator.yield_resistance * oscillator.k**0.5 * amplitudes[-1, 0] * 2 / np.pi
    if viscous + plastic > oscillator.diffusivity:
        return None
    if viscous < 0:
        return "its damping is negative at large amplitudes, so the energy grows without bound"
    return "neither damping nor yielding dissipates the energy that the noise feeds in"


def _cycle_dissipation(oscillator: Oscillator, amplitudes: Array) -> Array:
    """The mean of −y·force over a harmonic cycle, less the conservative part that averages out."""
    phase = (np.arange(32) + 0.5) * np.pi / 32
    x, y = amplitudes * np.cos(phase), oscillator.k**0.5 * amplitudes * np.sin(phase)
    forth, back = oscillator.raw_force(x, y), oscillator.raw_force(x, -y)
    # Far out, a stiff spring can drown the damping in rounding; those amplitudes say nothing.
    drowned = np.abs(forth - back).max(axis=1) < 1e-13 * np.abs(forth).max(axis=1)
    return np.where(drowned, np.nan, (y * (back - forth)).mean(axis=1) / 2)


def _far_out(values: Array, decades: int = 0) -> float:
    """The least of the values in the last decades of amplitude at which they are finite, or 0."""
    finite = values[np.isfinite(values)]
    return float(finite[-1 - 10 * decades :].min()) if finite.size else 0.0


def stable_equilibria(oscillator: Oscillator) -> Array:
    """Where the mass would rest if the hysteretic force had relaxed to zero."""
    x = min(oscillator.lengths) * np.sinh(np.linspace(-16, 16, 8000))
    with np.errstate(all="ignore"):
        push = oscillator.raw_force(x, 0 * x) - oscillator.k * oscillator.alpha * x
    return x[:-1][(push[:-1] > 0) & (push[1:] <= 0)]
