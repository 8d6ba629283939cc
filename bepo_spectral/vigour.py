"""How hard pilot paths vibrate through an earthquake, and how long they ring down. It enters no figure."""

import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from bepo.extend import Array, Task
from bepo_spectral.mesh import TINY
from bepo_spectral.moments import PATHS, STEP, STEP_LIFE, advanced, fastest_rate

GAINS = np.array([[1.0], [4.0]])
"""On the noise of two sets of paths. The second stands for the law's tail, which may die more slowly."""
FEWEST_STEPS = 100
"""While the ground moves, so that the growth of the law is seen in the shortest of pulses."""
FURTHEST = 3
"""Paths are stopped at this multiple of the level that is asked, lest those that collapse set the scale."""
NEW_PEAK = 1.05
"""A displacement beyond this multiple of a path's last peak is a new one. Steps miss a peak by up to 1%."""
PATIENCE, MOST_PERIODS = 1.5, 100
"""The ring-down lasts this multiple of the time to the last new peak and half a period, up to the second."""


class Vigour(NamedTuple):
    times: Array
    """To the end of the ring-down."""
    widths: Array
    """The root mean square amplitude of the velocity, as a share of the greatest."""
    speeds: Array
    """The greatest root mean square of Y in each set of paths, over its gain."""
    is_restless: bool
    """Whether paths still reached new peaks when the ring-down was given up."""


def simulate_vigour(task: Task, level: float, duration: float, supplied: Callable[[Array], Array]) -> Vigour:
    """With a fixed seed. The `task` has rough scales, and `supplied` gives ∫σ² dt up to each time."""
    oscillator, frequency, random = task.oscillator, task.scales.frequency, np.random.default_rng(0)
    period, states = 2 * math.pi / frequency, tuple(np.zeros((3, len(GAINS), PATHS)))
    times, energies, peaks, last_peak = [0.0], [np.zeros(len(GAINS))], states[0], duration
    squares = np.zeros(len(GAINS))
    for step in count():
        ringing = (now := times[-1]) - duration
        if ringing > min(PATIENCE * (last_peak - duration) + period / 2, MOST_PERIODS * period):
            break
        if step % STEP_LIFE == 0:
            longest = STEP / fastest_rate(task, *states[:2])
        dt = min(longest, duration / FEWEST_STEPS) if ringing < 0 else longest
        variance = np.ptp(supplied(np.array([now, now + dt])))
        x, y, z = advanced(oscillator, states, dt, GAINS * random.normal(0, variance**0.5, PATHS))
        is_free = np.abs(x) < FURTHEST * level
        x, y, z = states = x.clip(-FURTHEST * level, FURTHEST * level), y * is_free, z
        times.append(now + dt)
        energies.append(np.mean(y**2 + (oscillator.drift(x, 0 * y, z) / frequency) ** 2, axis=1))
        squares = np.maximum(squares, np.mean(y**2, axis=1))
        is_new = np.abs(x) > NEW_PEAK * peaks * (ringing >= 0)
        peaks, last_peak = np.where(is_new, np.abs(x), peaks), max(last_peak, times[-1] * is_new.any())
    shares = np.divide(energies, np.max(energies, axis=0) + TINY).max(axis=1)
    is_restless = bool(ringing < PATIENCE * (last_peak - duration))
    return Vigour(np.array(times), np.sqrt(shares), np.sqrt(squares) / GAINS[:, 0], is_restless)
