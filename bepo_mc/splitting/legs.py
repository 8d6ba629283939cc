"""Stretches of time, cut into legs and steps, with the tables that the kernels take."""

import math
from dataclasses import replace

import numpy as np
import scipy

from bepo.extend import Array
from bepo_mc.splitting.course import FORECAST_PERIODS, PER_SCORE, Course
from bepo_mc.splitting.forecast import Forecast
from bepo_mc.splitting.foresight import forecast_from
from bepo_mc.splitting.pulses import ENVELOPE_SAMPLES, share_by, spans
from bepo_mc.splitting.resampling import Aim
from bepo_mc.splitting.steps import Stretch

FEWEST_LEGS = 16
"""In a stretch, if it has the steps for them. A tail is reached by a few splits at most in each."""
EARLY_SHARE = 0.05
"""If more of the energy comes within a period of the soil, a rare start of its filter matters."""

Legs = tuple[Stretch, Forecast, Aim]


def legs_between(course: Course, begin: float, end: float, leg: float | None = None) -> Legs:
    stretch = _stretch(course, begin, end, leg or min(course.leg, (end - begin) / FEWEST_LEGS))
    per_score = PER_SCORE * course.paths if course.spread else 0.0
    aim = Aim(float(course.paths), per_score, course.lightest, course.top_bins)
    return stretch, forecast_from(course, np.linspace(begin, end, stretch.legs + 1)[1:]), aim


def whole_motion(course: Course) -> list[Legs]:
    """In a pulse the steps shorten with the legs."""
    stretches = _lead_in(course)
    for begin, end, leg in spans(course.shaking, course.leg):
        dt = min(course.dt, leg / 2) if leg < course.leg else course.dt
        stretches.append(legs_between(replace(course, dt=dt), begin, end, leg))
    return stretches


def free_vibration(course: Course, time: float) -> Legs:
    """Nothing is random in it, so no path is split."""
    return legs_between(replace(course, spread=None), course.shaking.duration, course.shaking.duration + time)


def _lead_in(course: Course) -> list[Legs]:
    """Copies cannot differ in their start, so the filter starts early, with the structure held."""
    if not (course.spread and (soil := course.shaking.soil)):
        return []
    if share_by(course.shaking, lead := FORECAST_PERIODS * 2 * math.pi / soil.frequency) < EARLY_SHARE:
        return []
    stretch, forecast, aim = legs_between(course, -lead, 0)
    held = np.zeros_like(stretch.dt)
    return [(stretch._replace(dt=held, force_gain=held), forecast, aim)]


def _stretch(course: Course, begin: float, end: float, leg: float) -> Stretch:
    """Whole legs, with steps of at most the course's."""
    shaking, pairs = course.shaking, max(round(leg / (2 * course.dt)), 1)
    legs = math.ceil((end - begin) / (2 * pairs * course.dt) * (1 - 1e-12))  # Rounding must not add a leg.
    steps, (multiples, sigmas) = 2 * pairs * legs, course.twins
    squares, dts = np.zeros(steps), multiples * (end - begin) / steps
    if 0 <= begin < shaking.duration:
        parts = math.ceil(ENVELOPE_SAMPLES * dts[0] / shaking.duration)
        edges = np.linspace(begin, end, steps * parts + 1)
        squares = shaking.mean_squares(edges).reshape(steps, parts).mean(axis=1)
    envelopes = [np.resize(squares.reshape(-1, int(n)).mean(axis=1), steps) ** 0.5 for n in multiples]
    decay = -(course.oscillator.traits.affine or (0, 0, 0))[2] * dts
    force_gain = dts * scipy.special.exprel(-decay)
    gain = force_gain if shaking.soil else np.sqrt(dts * scipy.special.exprel(-2 * decay))
    filters = np.array([_filter(course, dt) for dt in dts]) if shaking.soil else np.empty((0, 6, 4))
    gains = np.exp(-decay), force_gain, (sigmas * gain)[:, None] * envelopes
    return Stretch(pairs, legs, dts, *gains, filters, course.friction)


def _filter(course: Course, dt: float) -> Array:
    """The exact flow over a step, with the step's noise entering at its middle."""
    drift, noise, output, _ = course.system
    half = scipy.linalg.expm(drift * dt / 2)
    return np.vstack([half @ half, half @ noise * math.sqrt(dt), output])
