"""The answer when yielding is too rare to resolve: Δ is held still, and the error says what that costs."""

from dataclasses import replace

import numpy as np

from bepo.extend import (
    RANGE,
    Approximation,
    Array,
    Axis,
    Comparison,
    Covariance,
    GridLaw,
    Law,
    Observable,
    Spectrum,
    Task,
    covariances,
    spectrum_on,
)
from bepo_spectral.indicators import Answer
from bepo_spectral.layout import GAUSSIAN_REACH, Layout
from bepo_spectral.mesh import ROUNDOFF
from bepo_spectral.system import System

RAREST_SHARE = 1e-9
"""Below this share of plastic motion, the flux to the faces drowns in rounding and discretization error."""
HELD_LAM = 1e-9
"""Per unit of damping. A slice that nothing leaves is singular, so λ is only very small."""
HELD_ERROR = 10 * HELD_LAM
"""Covers the bias of that λ, which is λ times the few damping times in which the start is forgotten."""
FACE_REACH, FACE_MARGIN = 10, 3
"""A face is moved in to this multiple of the amplitude of so many deviations, where no law can feel it."""
MIXED_EDGES, MIXED_DEGREE = np.arange(-GAUSSIAN_REACH, GAUSSIAN_REACH + 1), 3
"""In deviations, for the Gaussian law of Δ that only sizes an error. Any mesh that follows it would do."""
STATES = 1000
"""Over which the effect of the creep of Δ on an observable is averaged, to a few percent."""
CAUSE, REMEDY = "unresolved law of Δ", "ask for a finite time instead"


def with_faces_in_reach(task: Task) -> Task:
    """Faces that the response cannot come near are moved in: elements out there would only add noise."""
    starts = max(abs(start[2]) for start in (task.first_state, *task.other_starts))
    reach = starts + FACE_MARGIN * task.span("y", FACE_REACH)[1] / task.scales.frequency
    if task.oscillator.b <= reach:
        return task
    return replace(task, oscillator=replace(task.oscillator, b=reach), measured=task.scales)


def held_layout(task: Task) -> Layout:
    """A single slice, at the mean of Δ."""
    return Layout(with_faces_in_reach(task), None, task.span("y", GAUSSIAN_REACH)[1])


def held_law(task: Task, system: System) -> GridLaw:
    """The law of (Y, Z) in one slice."""
    start = system.point_mass(task.first_state)
    law = system.law(system.resolvent(HELD_LAM * task.scales.damping).forward(start))
    return replace(law, known={"variance_rate": 0.0} if task.oscillator.drifts_freely else {})


def with_delta_in_doubt(laws: Approximation[GridLaw], task: Task) -> Approximation[Law]:
    """The held law, whose error is its distance from one in which Δ has spread as the rough scales say."""
    mean, deviation = task.scales.delta_mean, task.scales.delta_deviation or task.oscillator.b
    axis = Axis(mean + deviation * MIXED_EDGES, "gauss", MIXED_DEGREE, atoms=(mean,))

    def spread(law: GridLaw, masses: Array) -> GridLaw:
        return replace(law, u=axis, weights=masses[:, None, None] * law.weights)

    held = laws.map(lambda law: spread(law, 1.0 * (np.arange(axis.points.size) == axis.nodes.size)))
    gaussian = np.r_[axis.quadrature * np.exp(-(((axis.nodes - mean) / deviation) ** 2) / 2), 0]
    mixed = spread(laws.best, gaussian / gaussian.sum())
    shift = (task.oscillator.alpha * deviation) ** 2
    known = {**mixed.known, "mean_z2": mixed.statistic("mean_z2") + shift}
    if "variance_rate" in known:
        known["variance_rate"] = RAREST_SHARE * task.oscillator.b * task.scales.y_deviation
    holding = "mean_x, mean_x2, mean_y2, mean_z2 and the crossing rates"
    consequence = (
        f"at {mean:g}: {'mean_y2 and mean_z2' if task.oscillator.drifts_freely else holding} still hold "
        "within their errors, but the long-run law of Δ (mean_delta2, serviceability, exceedance, "
        "variance_rate) is unknown and the plastic figures are only upper bounds."
    )
    held = replace(held, rounding=RAREST_SHARE, remedies={**held.remedies, RANGE: REMEDY})
    return _in_doubt(held, replace(mixed, known=known), consequence)


def held_spectrum(task: Task, g: Observable, tolerance: float, system: System) -> Spectrum:
    """Of the vibration in one slice, which forgets its start as fast as it is damped."""
    scales = task.scales
    settling = replace(scales, mixing_time=2 / scales.damping + scales.damping / scales.frequency**2)
    return spectrum_on(replace(task, measured=settling), g, tolerance, system, HELD_LAM * scales.damping)


def with_creep_in_doubt(
    spectra: Approximation[Spectrum], task: Task, g: Observable
) -> Approximation[Covariance]:
    """Unless Δ is only bookkeeping or wanders freely, its creep is the slowest mode, and is not resolved."""
    oscillator, (x, y, z) = task.oscillator, task.likely_states(STATES)
    held = replace(covariances(spectra), rounding=HELD_ERROR)
    # The creep moves the centre of the vibration: X by (1 − α)Δ, and Z by −αΔ.
    delta = x - z - task.scales.delta_mean
    shifts = g(x - oscillator.alpha * delta, y, z - oscillator.alpha * delta) - g(x - delta, y, z)
    variance = float(np.mean(shifts**2)) * (np.abs(shifts).max() > ROUNDOFF * task.typical_size(g))
    if oscillator.drifts_freely or (oscillator.alpha == 1 and not variance):
        return held
    slowest = RAREST_SHARE * task.scales.frequency
    if oscillator.alpha != 1:
        held = held.map(lambda found: replace(found, relaxation_rate=0.0))
    rates, residues = np.r_[held.best.rates, -slowest], np.r_[held.best.residues, variance]
    rate = held.best.relaxation_rate or slowest
    creep = replace(held.best, rates=rates, residues=residues, relaxation_rate=rate)
    consequence = (
        "still: the density holds at any frequency but 0, while the slow creep of Δ, which sets the "
        "relaxation rate and adds a constant to the autocovariance, is unknown."
    )
    return _in_doubt(held, creep, consequence)


def _in_doubt(held: Approximation[Answer], other: Answer, consequence: str) -> Approximation[Answer]:
    """With the distance from another answer, as plausible as the held one, counted as error."""
    reason = f"Yielding is too rare to resolve (under {RAREST_SHARE:g} of the motion is plastic)"
    return replace(
        held,
        comparisons=(*held.comparisons, Comparison(CAUSE, held.best, other)),
        remedies={**held.remedies, CAUSE: REMEDY},
        warnings=(f"{reason}, so Δ was held {consequence}", *held.warnings),
    )
