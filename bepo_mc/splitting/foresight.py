"""The tables of the forecast: its steps, its force, and what the soil has still to give."""

import math

import numpy as np
import scipy

from bepo.extend import Array
from bepo_mc.splitting.course import Course
from bepo_mc.splitting.forecast import Forecast
from bepo_mc.splitting.pulses import envelope_integral

FORECAST_STEPS = 12
"""To a period. On soft soil, 8 gave far more variance."""
TAIL_BINS, MOST_HURRY = 20, 4
"""A peak at 10⁻⁶ is about so many bins above the median; the steps shrink for it by this factor at most."""
FORESEEN_DAMPING = 0.4
"""Of the real one. Noise that leads to a rare peak feeds the vibration, so the forecast lets it last."""
MOST_RELIEF = 0.12
"""The most that this takes off the structure's damping ratio. More foresees swings that never come."""


def forecast_from(course: Course, times: Array) -> Forecast:
    """For the legs that end at these times."""
    if not course.spread:
        return Forecast(1.0, 1.0, *(np.empty((0,) * axes, np.float32) for axes in (1, 2, 2, 1, 1)))
    oscillator, (medians, widths, _, cubic) = course.oscillator, course.spread
    (load, x_slope, y_slope, hardening), omega = cubic, 2 * math.pi / course.period
    # A hardening spring is stiffest at the peaks, and too long a step there would blur the scores.
    stiffest = oscillator.k - x_slope - 3 * hardening * (medians[0] + TAIL_BINS * widths[0]) ** 2
    hurry = np.clip(math.sqrt(max(stiffest, 0)) / omega, 1, MOST_HURRY)
    width, dt = float(widths[0]), course.period / FORECAST_STEPS / hurry
    decay = max(-FORESEEN_DAMPING * y_slope, -y_slope - 2 * MOST_RELIEF * omega) * dt
    gain, stiffnesses = dt**2 * scipy.special.exprel(-decay), oscillator.k * np.array([oscillator.alpha, 1])
    forces = gain * np.array([load / width, *stiffnesses - x_slope, hardening * width**2])
    dynamics = min(oscillator.b / width, 1e30), math.exp(-decay), *forces
    # Each kick takes the mean acceleration around it, and the first is half of one.
    edges = np.maximum(np.arange(round(course.foresight / dt) + 1) - 0.5, 0) * dt
    envelope = np.diff(envelope_integral(course.shaking, times[:, None] + edges)) / np.diff(edges)
    largest = envelope.max() or 1  # It goes with σ, so that each factor fits single precision.
    ground = gain * course.shaking.sigma * largest * _ringing_soil(course, edges)
    parts = dynamics, ground, envelope / largest, course.spread.lowest / width, width / widths
    return Forecast(width, dt, *(np.array(part, np.float32, order="C") for part in parts))


def _ringing_soil(course: Course, edges: Array) -> Array:
    """The gains from the filter's state to its mean output between each two of these delays."""
    drift, output = course.system[0].copy(), course.system[2]
    drift[1, 1] *= FORESEEN_DAMPING
    flows = scipy.linalg.expm(edges[:, None, None] * drift)
    return output @ np.linalg.pinv(drift) @ np.diff(flows, axis=0) / np.diff(edges)[:, None]
