"""Whether an oscillator has a stationary law at all, judged by its force at large amplitudes."""

import numpy as np

from bepo.arrays import Array
from bepo.errors import InputError, quote
from bepo.model.oscillator import Oscillator

AMPLITUDES = np.geomspace(0.1, 1e9, 101)[:, None]
"""Where the force is judged, in the oscillator's longer length. A term that takes over later is missed."""
LAST_DECADE = 11
"""So many of the largest amplitudes must all pull back. One alone can do so by chance."""
PHASES = (np.arange(32) + 0.5) * np.pi / 32
"""The midpoint rule on half a cycle. Only a sign and a rough size are wanted from it."""
ROUNDING = 1e-13
"""Damping below this share of the force cannot be told from rounding."""
POSITIONS = np.sinh(np.linspace(-16, 16, 8000))
"""Where equilibria are sought, in the shorter length: 0.4% apart, and out to 4·10⁶."""


def require_stationary_law(oscillator: Oscillator) -> None:
    """Refuse, with the reason, an oscillator whose displacement or energy grows without bound."""
    if reason := obstacle(oscillator):
        force = quote(oscillator.to_dict()["force"])
        raise InputError(f"There is no stationary law with the 'force' {force}: {reason}.")


@np.errstate(all="ignore")
def obstacle(oscillator: Oscillator) -> str | None:
    """Why there is no stationary law, or None if there is one."""
    amplitudes, sides = max(oscillator.lengths) * AMPLITUDES, np.array([-1.0, 1.0])
    x = amplitudes * sides
    y = oscillator.k**0.5 * x
    oscillator.force_at(x[0, :, None], y[0])  # Refuses a force that is undefined even at small amplitudes.
    if oscillator.drifts_freely:
        if _far_out((sides * oscillator.raw_force(0 * y, y)).max(axis=1)) >= oscillator.yield_resistance:
            return "it overcomes the yield force at high speed, so the velocity grows without bound"
        return None
    pull = sides * (oscillator.k * oscillator.alpha * x - oscillator.raw_force(x, 0 * x))
    if _far_out(pull.min(axis=1), LAST_DECADE) <= 0:
        return "at large displacements nothing pulls the mass back, so X escapes"
    viscous = _far_out(_cycle_dissipation(oscillator, amplitudes))
    # The mean speed over a harmonic cycle is 2/π of the largest.
    plastic = oscillator.yield_resistance * oscillator.k**0.5 * amplitudes[-1, 0] * 2 / np.pi
    if viscous + plastic > oscillator.diffusivity:
        return None
    if viscous < 0:
        return "its damping is negative at large amplitudes, so the energy grows without bound"
    return "neither damping nor yielding dissipates the energy that the noise feeds in"


def _cycle_dissipation(oscillator: Oscillator, amplitudes: Array) -> Array:
    """The mean of −y·force over a harmonic cycle, less the conservative part that averages out."""
    x, y = amplitudes * np.cos(PHASES), oscillator.k**0.5 * amplitudes * np.sin(PHASES)
    forth, back = oscillator.raw_force(x, y), oscillator.raw_force(x, -y)
    # Far out, a stiff spring can drown the damping in rounding; those amplitudes say nothing.
    drowned = np.abs(forth - back).max(axis=1) < ROUNDING * np.abs(forth).max(axis=1)
    return np.where(drowned, np.nan, (y * (back - forth)).mean(axis=1) / 2)


def _far_out(values: Array, count: int = 1) -> float:
    """The least of so many values at the largest amplitudes at which they are finite, or 0."""
    finite = values[np.isfinite(values)]
    return float(finite[-count:].min()) if finite.size else 0.0


def stable_equilibria(oscillator: Oscillator) -> Array:
    """Where the mass would rest if the hysteretic force had relaxed to zero."""
    x = min(oscillator.lengths) * POSITIONS
    push = oscillator.raw_force(x, 0 * x) - oscillator.k * oscillator.alpha * x
    return x[:-1][(push[:-1] > 0) & (push[1:] <= 0)]
