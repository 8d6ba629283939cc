"""First passage under stationary noise, by splitting, where plain paths would see nothing.

``|Δ|`` first passes a level a just when ``|X|`` first passes a + b, so this is a question about the peak.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import cast

import numpy as np

from bepo.extend import SAMPLING, Approximation, Array, Comparison, Shaking, Task
from bepo_mc.plan import FEWEST_STEPS
from bepo_mc.splitting.course import Course
from bepo_mc.splitting.errors import MORE, REMEDIES, passed_share, time_step
from bepo_mc.splitting.forecast import LANES
from bepo_mc.splitting.legs import Legs, legs_between
from bepo_mc.splitting.levels import LEVELS
from bepo_mc.splitting.pilot import piloted
from bepo_mc.splitting.population import Population
from bepo_mc.splitting.rounds import Effort, Study, converged
from bepo_mc.tally import BATCHES

Chances = Approximation[Array]
"""The probability of passage by each time."""

BARRIER = np.searchsorted(LEVELS, 1)
"""The barrier is the unit of the levels."""
ENOUGH = 0.05
"""With no options, a relative error that needs no more work. Plain paths reach it with 400 events."""
LONGEST = 3e3
"""In radians of vibration. Beyond, the smallest round of populations takes too long to be run unasked."""
TIME_RATIO = 4
"""Of the last time to the first in one run. The bins and the step of a longer one suit early times badly."""
STEP_SHARE, LEGS_PER_FORECAST = 0.6, 60
"""Of an earthquake's step, for less bias at 10⁻⁸. With 20 legs the variance was ten times as large."""
UNSEEN = "lack of sampled paths"


class PassageCourse(Course):
    """White noise moves a score quickly, so it is looked at after nearly every pair of steps."""

    @property
    def leg(self) -> float:
        return self.foresight / LEGS_PER_FORECAST


def split_passage(task: Task, times: Array, effort: Effort, seed: int, enough: float = 0.0) -> Chances:
    """A run for each group of times, from the last. A relative error of `enough` meets any tolerance."""
    groups = iter([np.arange(times.size)]) if effort.duration else _groups(times)
    found = _approximation(np.zeros(times.size), np.zeros(times.size), 0.0, np.zeros((BATCHES, times.size)))
    for group in groups:
        run = _run(task, times[group], effort, seed, enough)
        found = _overlaid(found, run, group)
        settings = {**run.settings, **found.settings, "duration": _spent(found) + _spent(run)}
        found = replace(found, settings=settings)
        if (bound := run.best[0] + run.budget(np.asarray).error[0]) < effort.rarest:
            found.comparisons[1].second[: group[0]] = bound  # What is earlier is rarer still.
            break
    return found


def with_rare_times_split(plain: Chances, task: Task, times: Array, effort: Effort, seed: int) -> Chances:
    """Splitting takes over at the times by which too few plain paths have passed."""
    one_path = plain.resolution["passage"]
    is_short = times * task.scales.frequency < LONGEST
    if not (count := ((plain.best * ENOUGH**2 < one_path) & is_short).sum()):
        return replace(plain, remedies={**plain.remedies, SAMPLING: "set 'sampling' to 'splitting'"})
    split = split_passage(task, times[:count], effort, seed, ENOUGH)
    found = _approximation(plain.best, plain.comparisons[0].second, one_path, np.array(plain.replicas))
    # Paths that were split in vain are fewer than the plain ones.
    better = np.flatnonzero(split.budget(np.asarray).error < found.budget(np.asarray).error[:count])
    settings = {**plain.settings, "split_times": better.size, "split_duration": _spent(split)}
    found = _overlaid(found, split.map(lambda chances: chances[better]), better)
    return replace(found, settings=settings)


def _groups(times: Array) -> Iterator[Array]:
    end = times.size
    while end:
        yield np.arange(first := int(np.searchsorted(times, times[end - 1] / TIME_RATIO)), end)
        end = first


def _run(task: Task, times: Array, effort: Effort, seed: int, enough: float) -> Chances:
    oscillator = task.oscillator
    shaking = Shaking(oscillator.sigma, float(times[-1]))
    unpiloted = PassageCourse(oscillator, shaking, effort.dt or 0.0, seed, task.first_state, paths=LANES)
    course = piloted(unpiloted, effort.phase and STEP_SHARE * effort.phase)

    def excess(found: Chances) -> dict[str, Array]:
        allowed = np.maximum(found.best, 1e-300) * np.maximum(effort.tolerance(found.best), enough)
        causes = found.budget(np.asarray).causes
        sizes = {cause: size / allowed for cause, size in causes.items() if cause != UNSEEN}
        if not effort.is_split:  # No event has no scatter, so the paths must be enough to see the rarest.
            sizes[SAMPLING] = np.maximum(sizes[SAMPLING], (found.best == 0) * causes[UNSEEN] / effort.rarest)
        return sizes

    def follower(course: Course) -> partial[Array]:
        return partial(_follow, [legs_between(course, *span) for span in pairwise([0.0, *times])])

    dt = effort.dt or min(course.dt, shaking.duration / FEWEST_STEPS)
    course = replace(course, dt=dt, rarest=effort.rarest, unit=(task.barrier or 0.0) + oscillator.b)
    return converged(course, effort, Study(follower, _summary, excess))


def _follow(stretches: list[Legs], population: Population) -> Array:
    """By kind, twin and time: the weight that has passed, that which has not, and the log of the least."""
    counts = []
    for legs in stretches:
        population.run(legs)
        counts.append([*population.peak_counts()[..., BARRIER], np.full(2, np.log(population.weights.min()))])
    return np.transpose(counts, (1, 2, 0))


def _summary(course: Course, batches: Array, populations: int) -> Chances:
    passed, below, (depth, _) = batches.mean(axis=0)
    best, coarse = passed_share(passed, below)
    # An event as likely as the paths that are followed furthest would have been seen.
    bound = np.maximum(course.lightest, np.exp(depth)) if course.spread else np.exp(depth) / populations
    # The first term fades as events are seen. The second is one plain path, for when all have passed.
    unseen = bound**2 / (bound + best) + best / (populations * course.paths)
    return _approximation(best, coarse, unseen, passed_share(batches[:, 0, 0], batches[:, 1, 0]))


def _approximation(best: Array, coarse: Array, unseen: Array | float, replicas: Array) -> Chances:
    comparisons = (
        time_step(best, coarse),
        Comparison(UNSEEN, np.zeros(best.size), np.zeros(best.size) + unseen),
    )
    return Approximation(best, comparisons, tuple(replicas), rounding=0.0, remedies=REMEDIES | {UNSEEN: MORE})


def _overlaid(whole: Chances, part: Chances, places: Array) -> Chances:
    """With the part's figures at those places."""

    def table(chances: Chances) -> Array:
        return np.array([chances.best, *(each.second for each in chances.comparisons), *chances.replicas])

    rows = table(whole)
    rows[:, places] = table(part)
    found = _approximation(rows[0], rows[1], rows[2], rows[3:])
    return replace(found, settings=whole.settings, warnings=(*whole.warnings, *part.warnings))


def _spent(chances: Chances) -> float:
    return cast(float, chances.settings.get("duration", 0.0))
