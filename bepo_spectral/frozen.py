"""The answer when yielding is too rare to resolve: Δ is held still, and the error says what that costs."""

from dataclasses import replace
from typing import Any

import numpy as np

from bepo.extend import (
    RANGE,
    Approximation,
    Array,
    Axis,
    Comparison,
    Covariance,
    Discretization,
    GridLaw,
    Law,
    Observable,
    Spectrum,
    Task,
    spectrum_on,
)
from bepo_spectral.system import System

RAREST_SHARE = 1e-9
"""Below this share of plastic motion, the flux to the faces drowns in rounding and discretization error."""
HELD_LAM = 1e-9
"""Per unit of damping. A slice that nothing leaves is singular, so λ is only very small."""
CAUSE = "unresolved law of Δ"


def held_law(system: Any, task: Task) -> GridLaw:
    """The law of (Y, Z) in one slice."""
    assert isinstance(system, System)
    start = system.point_mass(task.first_state)
    law = system.law(system.resolvent(HELD_LAM * task.scales.damping).forward(start))
    return replace(law, known={"variance_rate": 0.0} if task.oscillator.drifts_freely else {})


def with_delta_in_doubt(laws: Approximation[Any], task: Task) -> Approximation[Law]:
    mean, deviation = task.scales.delta_mean, task.scales.delta_deviation or task.oscillator.b
    axis = Axis(mean + deviation * np.arange(-8.0, 9), "gauss", 3, atoms=(mean,))

    def spread(law: GridLaw, masses: Array) -> GridLaw:
        return replace(law, u=axis, weights=masses[:, None, None] * law.weights)

    held = laws.map(lambda law: spread(law, 1.0 * (np.arange(axis.points.size) == axis.nodes.size)))
    # The rough scales say how far Δ would wander, given all the time in the world.
    bell = np.r_[axis.quadrature * np.exp(-(((axis.nodes - mean) / deviation) ** 2) / 2), 0]
    wandering = spread(laws.best, bell / bell.sum())
    shift = (task.oscillator.alpha * deviation) ** 2
    known = {**wandering.known, "mean_z2": wandering.statistic("mean_z2") + shift}
    if "variance_rate" in known:
        known["variance_rate"] = RAREST_SHARE * task.oscillator.b * task.scales.y_deviation
    holding = (
        "mean_y2 and mean_z2"
        if task.oscillator.drifts_freely
        else "mean_x, mean_x2, mean_y2, mean_z2 and the crossing rates"
    )
    warning = (
        f"Yielding is too rare to resolve (under {RAREST_SHARE:g} of the motion is plastic), so Δ was held "
        f"at {mean:g}: {holding} still hold within their errors, but the long-run law of Δ "
        "(mean_delta2, serviceability, exceedance, variance_rate) is unknown and the plastic figures are "
        "only upper bounds."
    )
    remedy = "ask for a finite time instead"
    result: Any = replace(
        held,
        comparisons=(*held.comparisons, Comparison(CAUSE, held.best, replace(wandering, known=known))),
        rounding=RAREST_SHARE,
        remedies={**held.remedies, CAUSE: remedy, RANGE: remedy},
        warnings=(warning, *held.warnings),
    )
    return result


def held_spectrum(task: Task, g: Observable, tolerance: float, system: Discretization) -> Spectrum:
    """Of the vibration in one slice, which forgets its start as fast as it is damped."""
    scales = task.scales
    settling = replace(scales, mixing_time=2 / scales.damping + scales.damping / scales.frequency**2)
    return spectrum_on(replace(task, measured=settling), g, tolerance, system, HELD_LAM * scales.damping)


def with_creep_in_doubt(held: Approximation[Any], task: Task, g: Observable) -> Approximation[Covariance]:
    """Unless Δ is only bookkeeping or wanders freely, its creep is the slowest mode, and is not resolved."""
    oscillator, (x, y, z) = task.oscillator, task.likely_states(1000)
    held = replace(held, rounding=10 * HELD_LAM)
    # The creep moves the centre of the vibration: X by (1 − α)Δ, and Z by −αΔ.
    delta = x - z - task.scales.delta_mean
    shifts = g(x - oscillator.alpha * delta, y, z - oscillator.alpha * delta) - g(x - delta, y, z)
    variance = float(np.mean(shifts**2)) * (np.abs(shifts).max() > 1e-9 * task.typical_size(g))
    if oscillator.drifts_freely or (oscillator.alpha == 1 and not variance):
        return held
    slowest = RAREST_SHARE * task.scales.frequency
    stilled: Any = (
        held if oscillator.alpha == 1 else held.map(lambda found: replace(found, relaxation_rate=0.0))
    )
    creeping = replace(
        stilled.best,
        rates=np.r_[stilled.best.rates, -slowest],
        residues=np.r_[stilled.best.residues, variance],
        relaxation_rate=stilled.best.relaxation_rate or slowest,
    )
    warning = (
        f"Yielding is too rare to resolve (under {RAREST_SHARE:g} of the motion is plastic), so Δ was held "
        "still: the density holds at any frequency but 0, while the slow creep of Δ, which sets the "
        "relaxation rate and adds a constant to the autocovariance, is unknown."
    )
    return replace(
        stilled,
        comparisons=(*stilled.comparisons, Comparison(CAUSE, stilled.best, creeping)),
        remedies={**stilled.remedies, CAUSE: "ask for a finite time instead"},
        warnings=(warning, *stilled.warnings),
    )
