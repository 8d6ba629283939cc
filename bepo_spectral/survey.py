"""Where the law goes after its start, from a few hundred rough paths. It only places the elements."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bepo.extend import Array, Task

PATHS = 400
"""They give deviations to 4%, and cost little more than one path would."""
FEWEST_STEPS, MOST_STEPS = 80, 1500
"""The second reaches about 70 periods. From there the rough scales take over."""
STEP = 0.3
"""In radians of the fastest motion."""
SNAPSHOTS = 120
DELTA, Y, Z, X = range(4)


@dataclass(frozen=True, eq=False)
class Survey:
    """`means` and `deviations` have a row for each of Δ, Y, Z and X, and a column for each of the `times`."""

    times: Array
    means: Array
    deviations: Array
    thickness: Array
    """The deviations of X given Y and of Y given X, as a share of their own."""

    def interval(self, variable: int, deviations: float) -> tuple[float, float]:
        """What the law sweeps, out to so many deviations."""
        reach = deviations * self.deviations[variable]
        return float((self.means[variable] - reach).min()), float((self.means[variable] + reach).max())

    def at(self, time: float) -> int:
        """The nearest column."""
        return int(np.abs(self.times - time).argmin())


def survey(task: Task) -> Survey:
    oscillator, b, random = task.oscillator, task.oscillator.b, np.random.default_rng(0)
    now, (x, y, z) = _first_states(task, random)
    longest, rows = (task.horizon - now) / FEWEST_STEPS, [_snapshot(now, x, y, z)]
    for step in range(MOST_STEPS):
        if step % 8 == 0:
            dt = min(longest, STEP / _fastest_rate(task, x, y))
        x, z = x + dt / 2 * y, (z + dt / 2 * y).clip(-b, b)
        kick = oscillator.sigma * math.sqrt(dt) * _normal(random)
        guess = y + (dt * oscillator.drift(x, y, z) + kick) / 2
        y = y + dt * oscillator.drift(x, guess, z) + kick
        x, z, now = x + dt / 2 * y, (z + dt / 2 * y).clip(-b, b), now + dt
        # Every step counts at first, while a kick swings the law about.
        if step < SNAPSHOTS or step % 7 == 0 or now >= task.horizon:
            rows.append(_snapshot(now, x, y, z))
        if now >= task.horizon * (1 - 1e-9):
            break
    table = np.array([*rows, *_continued(task, rows)]).T
    return Survey(table[0], table[1:5], table[5:9], table[9])


def _continued(task: Task, rows: list[Array]) -> Iterator[Array]:
    """Snapshots from where the paths stopped up to the horizon, grown as the rough scales grow."""
    middle, last = rows[-len(rows) // 4], rows[-1]
    if last[0] >= task.horizon * (1 - 1e-9):
        return
    (means, deviations), then = last[1:9].reshape(2, 4), Task(task.oscillator, last[0]).scales
    drift = (means[DELTA] - middle[1 + DELTA]) / (last[0] - middle[0])
    for time in np.geomspace(last[0], task.horizon, 9)[1:]:
        scales = Task(task.oscillator, time).scales
        speed = deviations[Y] * scales.y_deviation / then.y_deviation
        swing = min(deviations[Z] * speed / deviations[Y], task.oscillator.b)
        # Yielding that is too rare for the paths to have seen still spreads Δ in the end.
        spread = max(
            deviations[DELTA] * scales.delta_deviation / then.delta_deviation, scales.delta_deviation / 2
        )
        mean = means[DELTA] + (scales.delta_mean - means[DELTA]) * -math.expm1(
            (last[0] - time) / scales.mixing_time
        )
        if task.oscillator.drifts_freely:
            mean = means[DELTA] + drift * (time - last[0])
        yield np.r_[
            time,
            mean,
            means[Y],
            means[Z],
            mean + means[Z],
            spread,
            speed,
            swing,
            math.hypot(spread, swing),
            1,
        ]


def _first_states(task: Task, random: np.random.Generator) -> tuple[float, tuple[Array, ...]]:
    if (young := task.young) is None:
        return 0.0, tuple(np.full(PATHS, coordinate) for coordinate in task.first_state)
    e, y = young.mean[:, None] + young.factor @ [_normal(random), _normal(random)]
    return young.time, (young.delta + e, y, e.clip(-young.b, young.b))


def _normal(random: np.random.Generator) -> Array:
    """In opposite pairs, so that a symmetric law has a symmetric survey."""
    half = random.standard_normal(PATHS // 2)
    return np.concatenate([half, -half])


def _fastest_rate(task: Task, x: Array, y: Array) -> float:
    """Of vibration or damping, from secants of the force across the law."""
    force, speed = task.oscillator.force_at, task.scales.y_deviation
    length, here = speed / task.scales.frequency, force(x, y)
    stiffness = task.oscillator.k + np.abs(force(x + 0.1 * length, y) - here).max() / (0.1 * length)
    return max(math.sqrt(stiffness), np.abs(force(x, y + speed) - here).max() / speed / 2)


def _snapshot(time: float, x: Array, y: Array, z: Array) -> Array:
    states = np.array([x - z, y, z, x])
    means = states.mean(axis=1)
    offsets = states - means[:, None]
    deviations = np.sqrt(np.mean(offsets**2, axis=1))
    correlation = np.mean(offsets[X] * offsets[Y]) / max(deviations[X] * deviations[Y], 1e-300)
    return np.concatenate([[time], means, deviations, [math.sqrt(max(1 - correlation**2, 0))]])
