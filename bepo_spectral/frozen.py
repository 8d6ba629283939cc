"""The answer when yielding is too rare to resolve: Δ is held still, and the error says what that costs."""

from dataclasses import replace
from typing import Any

import numpy as np

from bepo.extend import RANGE, Approximation, Array, Axis, Comparison, GridLaw, Law, Task
from bepo_spectral.system import System

RAREST_SHARE = 1e-9
"""Below this share of plastic motion, the flux to the faces drowns in rounding and discretization error."""
CAUSE = "unresolved law of Δ"


def held_law(system: Any, task: Task) -> GridLaw:
    """The law of (Y, Z) in one slice. A slice that nothing leaves is singular, so λ is only very small."""
    assert isinstance(system, System)
    start = system.point_mass(task.first_state)
    law = system.law(system.resolvent(1e-9 * task.scales.damping).forward(start))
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
