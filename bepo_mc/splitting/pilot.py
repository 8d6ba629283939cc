"""A few plain paths, which find the size of the response, the time step and the bins of the scores."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bepo import Oscillator
from bepo.extend import Array
from bepo_mc.plan import HEAVY_DAMPING
from bepo_mc.splitting.course import Course, Fit, Spread
from bepo_mc.splitting.legs import free_vibration, legs_between
from bepo_mc.splitting.levels import unit_near
from bepo_mc.splitting.population import Population
from bepo_mc.splitting.steps import DELTA, PEAK, Y, Z

PILOT_PATHS = 1024
"""Ten of them lie beyond the 99% quantile, which sets the bins to about 5%."""
LOOKS = 8
"""Times at which the pilot's states are kept, for fitting a force that is not affine."""
BINS_TO_QUANTILE = 7
"""From a score's median to its 99% quantile. Within a bin, a Gaussian tail then falls about threefold."""
NARROWEST = 0.1
"""Of the peak's bins, for those of Δ. A law of Δ that looks narrower is one of rare yielding."""
SOIL_SHARE = 1 / 3
"""Of the filter's fastest rate, for the step to resolve. The filter's flow is exact, so this will do."""
TAIL_STATES = 2.5
"""The states that matter at 10⁻⁶ are about so many times the usual ones."""
FRESH = 1.01
"""Times the start's ``|X|``. A smaller peak was reached at the start, or in the first steps."""
RETRIES, SHORTER = 3, 4
"""How often, and by what factor, the step shrinks when paths blow up, before that is taken as collapse."""


def default_step(course: Course, phase: float, affine: Fit) -> float:
    """That in which the fastest motion advances by `phase` radians."""
    soil, (_, x_slope, y_slope) = course.shaking.soil, affine
    soil_rate = SOIL_SHARE * np.abs(np.linalg.eigvals(soil.system[0])).max() if soil else 0
    rate = max(math.sqrt(course.oscillator.k + abs(x_slope)), abs(y_slope) / HEAVY_DAMPING, soil_rate)
    return phase / rate


def piloted(course: Course, phase: float | None) -> Course:
    """The course with its unit and its spread, and with a step of this `phase` if one is given."""
    oscillator, affine = course.oscillator, course.oscillator.traits.affine
    course = replace(course, dt=default_step(course, phase, affine or (0, 0, 0)) if phase else course.dt)
    course = replace(course, unit=_rough_peak(course))
    peaks, states = _stable_run(course, RETRIES if phase and not affine else 0)
    if not (standing := np.isfinite(peaks)).any():
        return course
    x, y, delta = states[:, :, standing]
    if not standing.all():  # At the last look, some more are on their way to collapse.
        x, y = x[:-1], y[:-1]
    if phase and not affine:
        tail = _fitted(oscillator, TAIL_STATES * x, TAIL_STATES * y)
        course = replace(course, dt=default_step(course, phase, tail))
    # A start far out is the peak of most paths, and tells nothing of how they spread.
    reach = peaks[standing] if np.median(peaks) > FRESH * abs(course.start[0]) else np.abs(x).max(axis=0)
    medians, quantiles = np.quantile([reach, np.abs(delta[-1])], [0.5, 0.99], axis=1)
    widths = (quantiles - medians) / BINS_TO_QUANTILE
    if not widths[0] > 0:
        return course
    widths[1] = np.clip(widths[1], NARROWEST * widths[0], widths[0]) if medians[1] else widths[0]
    cubic = (*affine, 0.0) if affine else _fitted(oscillator, x, y, x**3)
    spread = Spread(medians, widths, affine or _fitted(oscillator, x, y), cubic)
    return replace(course, unit=unit_near(medians[0], oscillator.b), spread=spread)


def _rough_peak(course: Course) -> float:
    """That of an undamped spring, or the start's or the load's if larger. Only collapse is judged by it."""
    oscillator, shaking, (x, y, _) = course.oscillator, course.shaking, course.start
    energy = shaking.modulation(np.linspace(0, shaking.duration, 4097)).max() ** 2 * shaking.duration
    load = abs(oscillator.force_at(np.zeros(1), np.zeros(1))[0]) / oscillator.k
    lengths = shaking.sigma * math.sqrt(energy / oscillator.k), load, abs(x), abs(y) / oscillator.k**0.5
    return unit_near(max(lengths) or oscillator.b, oscillator.b)


def _stable_run(course: Course, retries: int) -> tuple[Array, Array]:
    """Under a stiffening force, too long a step looks like collapse, which a shorter one then undoes."""
    found = _run(course)
    for _ in range(retries):
        if not (lost := np.isinf(found[0]).sum()):
            break
        found = _run(course := replace(course, dt=course.dt / SHORTER))
        if lost < PILOT_PATHS and np.isinf(found[0]).sum() > lost / 2:
            break
    return found


def _run(course: Course) -> tuple[Array, Array]:
    """Each path's peak, and its x, y and Δ at a few times."""
    course = replace(course, paths=PILOT_PATHS, shaking=replace(course.shaking, sigma_error=0.0))
    population, states = Population(course, (0,)), []
    times = np.linspace(0, course.shaking.duration, 2 if course.oscillator.traits.affine else LOOKS + 1)
    stretches = [legs_between(course, begin, end) for begin, end in pairwise(times)]
    # After a short earthquake the peak is still to come.
    for legs in [*stretches, free_vibration(course, course.period)]:
        population.run(legs)
        delta, y, z = (population.field(row)[0].copy() for row in (DELTA, Y, Z))
        states.append((delta + z, y, delta))
    return population.field(PEAK)[0], np.transpose(states, (1, 0, 2))


def _fitted(oscillator: Oscillator, x: Array, y: Array, *further: Array) -> Fit:
    """The least-squares fit to the force at these states, by 1, x, y and any further terms."""
    force = (oscillator.raw_force(x, y) + np.zeros(x.shape)).ravel()
    design = np.c_[np.ones(x.size), *map(np.ravel, (x, y, *further))][np.isfinite(force)]
    sizes = np.abs(design).max(axis=0, initial=0) + 1e-300
    return tuple(np.linalg.lstsq(design / sizes, force[np.isfinite(force)])[0] / sizes)
