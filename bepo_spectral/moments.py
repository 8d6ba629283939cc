"""The moments of the law after its start, from a few hundred pilot paths. They only place the elements."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bepo import Oscillator
from bepo.extend import Array, Task
from bepo_spectral.mesh import DELTA, ROUNDOFF, TINY, Interval, X, Y, Z

PATHS = 400
"""They give deviations to 4%, and cost little more than one path would."""
FEWEST_STEPS, MOST_STEPS = 80, 1500
"""The second reaches about 70 periods. From there the rough scales take over."""
STEP, STEP_LIFE = 0.3, 8
"""In radians of the fastest motion, and the steps for which it is kept: a new one costs three forces."""
SECANT = 0.1
"""Of the amplitude of vibration. The stiffness is taken over this distance, so that it sees a kink nearby."""
EARLY_STEPS, STRIDE = 120, 7
"""So many steps are all recorded, while a kick swings the law about; later one in so many, to save time."""
LATE_PARTS, LATE_TIMES = 4, 9
"""The drift of Δ is read in the last of so many parts of the record, and continued over so many times."""
LEAST_SPREAD = 0.5
"""Of the rough deviation of Δ. Yielding that is too rare for the paths to see still spreads it in the end."""


@dataclass(frozen=True, eq=False)
class Moments:
    """`means` and `deviations` have a row for each of Δ, Y, Z and X, and a column for each of the `times`."""

    times: Array
    means: Array
    deviations: Array
    conditional: Array
    """The deviations of X given Y and of Y given X, as a share of their own."""

    def interval(self, variable: int, deviations: float) -> Interval:
        """What the law sweeps, out to so many deviations."""
        reach = deviations * self.deviations[variable]
        return float((self.means[variable] - reach).min()), float((self.means[variable] + reach).max())

    def at(self, time: float) -> int:
        """The nearest column."""
        return int(np.abs(self.times - time).argmin())


def simulate_moments(task: Task) -> Moments:
    """By a splitting scheme with a fixed seed, so that the mesh is the same on every call."""
    oscillator, random = task.oscillator, np.random.default_rng(0)
    now, (x, y, z) = _first_states(task, random)
    longest, rows = (task.horizon - now) / FEWEST_STEPS, [_row(now, x, y, z)]
    for step in range(MOST_STEPS):
        if step % STEP_LIFE == 0:
            dt = min(longest, STEP / fastest_rate(task, x, y))
        noise = oscillator.sigma * math.sqrt(dt) * _normal(random)
        (x, y, z), now = advanced(oscillator, (x, y, z), dt, noise), now + dt
        if step < EARLY_STEPS or step % STRIDE == 0 or now >= task.horizon:
            rows.append(_row(now, x, y, z))
        if now >= task.horizon * (1 - ROUNDOFF):
            break
    table = np.array([*rows, *_extrapolated(task, rows)]).T
    return Moments(table[0], table[1:5], table[5:9], table[9])


def advanced(oscillator: Oscillator, states: tuple[Array, ...], dt: float, noise: Array) -> tuple[Array, ...]:
    """The paths' x, y and z after one step, in which the `noise` is added to y."""
    (x, y, z), b = states, oscillator.b
    x, z = x + dt / 2 * y, (z + dt / 2 * y).clip(-b, b)
    guess = y + (dt * oscillator.drift(x, y, z) + noise) / 2
    y = y + dt * oscillator.drift(x, guess, z) + noise
    return x + dt / 2 * y, y, (z + dt / 2 * y).clip(-b, b)


def _extrapolated(task: Task, rows: list[Array]) -> Iterator[Array]:
    """Rows from where the paths stopped up to the horizon, grown as the rough scales grow."""
    middle, last, oscillator = rows[-len(rows) // LATE_PARTS], rows[-1], task.oscillator
    if (now := last[0]) >= task.horizon * (1 - ROUNDOFF):
        return
    (means, deviations), then = last[1:9].reshape(2, 4), Task(oscillator, now).scales
    drift = (means[DELTA] - middle[1 + DELTA]) / (now - middle[0])
    for time in np.geomspace(now, task.horizon, LATE_TIMES)[1:]:
        scales = Task(oscillator, time).scales
        y = deviations[Y] * scales.y_deviation / then.y_deviation
        z = min(deviations[Z] * y / deviations[Y], oscillator.b)
        delta = deviations[DELTA] * scales.delta_deviation / then.delta_deviation
        delta = max(delta, LEAST_SPREAD * scales.delta_deviation)
        shift = (scales.delta_mean - means[DELTA]) * -math.expm1((now - time) / scales.mixing_time)
        mean = means[DELTA] + (drift * (time - now) if oscillator.drifts_freely else shift)
        yield np.r_[time, mean, means[Y], means[Z], mean + means[Z], delta, y, z, math.hypot(delta, z), 1]


def _first_states(task: Task, random: np.random.Generator) -> tuple[float, tuple[Array, ...]]:
    if (young := task.young) is None:
        return 0.0, tuple(np.full(PATHS, coordinate) for coordinate in task.first_state)
    e, y = young.mean[:, None] + young.factor @ [_normal(random), _normal(random)]
    return young.time, (young.delta + e, y, e.clip(-young.b, young.b))


def _normal(random: np.random.Generator) -> Array:
    """In antithetic pairs, so that a symmetric law has symmetric moments."""
    half = random.standard_normal(PATHS // 2)
    return np.concatenate([half, -half])


def fastest_rate(task: Task, x: Array, y: Array) -> float:
    """Of vibration or damping, from secants of the force across the law."""
    force, speed = task.oscillator.force_at, task.scales.y_deviation
    length, here = SECANT * (speed / task.scales.frequency), force(x, y)
    stiffness = task.oscillator.k + np.abs(force(x + length, y) - here).max() / length
    return max(math.sqrt(stiffness), np.abs(force(x, y + speed) - here).max() / speed / 2)


def _row(time: float, x: Array, y: Array, z: Array) -> Array:
    """The fields of `Moments` at one time, end to end."""
    states = np.array([x - z, y, z, x])
    means = states.mean(axis=1)
    offsets = states - means[:, None]
    deviations = np.sqrt(np.mean(offsets**2, axis=1))
    correlation = np.mean(offsets[X] * offsets[Y]) / max(deviations[X] * deviations[Y], TINY)
    return np.concatenate([[time], means, deviations, [math.sqrt(max(1 - correlation**2, 0))]])
