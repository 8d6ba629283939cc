"""First passage of ``|Δ|`` under stationary noise, by splitting, where plain paths would see nothing."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from bepo.extend import SAMPLING, Approximation, Array, Comparison, Shaking, Task
from bepo_mc.splitting.course import Course, Legs
from bepo_mc.splitting.errors import REMEDIES, passed_share, time_step
from bepo_mc.splitting.levels import LEVELS
from bepo_mc.splitting.pilot import piloted
from bepo_mc.splitting.population import Population
from bepo_mc.splitting.rounds import Effort, Study, converged

BARRIER = np.searchsorted(LEVELS, 1)
"""The barrier is the unit of the levels."""
ENOUGH_EVENTS = 400
"""Among plain paths, for an error of 5%. Splitting does no better at its default tolerance."""
FEW_LEFT = "few paths that have not passed"


def split_passage(task: Task, times: Array, effort: Effort, seed: int) -> Approximation[Array]:
    """The probability that the barrier has been passed by each time."""
    shaking = Shaking(task.oscillator.sigma, times[-1])
    course = Course(task.oscillator, shaking, effort.dt or 0.0, seed, task.first_state, z_in_peak=0.0)
    course = replace(piloted(course, effort.phase), unit=task.barrier or 0.0)

    def excess(found: Approximation[Array]) -> dict[str, Array]:
        allowed = np.maximum(found.best, 1e-300) * effort.tolerance(found.best)
        return {cause: size / allowed for cause, size in found.budget(np.asarray).causes.items()}

    def follower(course: Course) -> partial[Array]:
        return partial(_follow, [course.legs(*span) for span in pairwise([0.0, *times])])

    return converged(course, effort, Study(follower, _summary, excess))


def _follow(stretches: list[Legs], population: Population) -> Array:
    """By kind, twin and time: the weight that has passed, that which has not, and the lightest path's."""
    counts = []
    for legs in stretches:
        population.run(legs)
        counts.append([*population.peak_counts()[..., BARRIER], np.full(2, population.weights.min())])
    return np.transpose(counts, (1, 2, 0))


def _summary(course: Course, batches: Array, populations: int) -> Approximation[Array]:
    passed, below, lightest = batches.mean(axis=0)
    best, coarse = passed_share(passed, below)
    replicas = tuple(passed_share(batches[:, 0, 0], batches[:, 1, 0]))
    # An event as likely as the paths that are followed furthest would have been seen.
    unseen = max(course.lightest, lightest[0, -1]) if course.spread else lightest[0, -1] / populations
    comparisons = (
        time_step(best, coarse),
        Comparison(FEW_LEFT, best, best * (1 - 1 / (populations * course.paths))),
    )
    remedies = REMEDIES | {FEW_LEFT: REMEDIES[SAMPLING]}
    return Approximation(best, comparisons, replicas, {"passage": unseen}, remedies=remedies)


def seldom_seen(plain: Approximation[Array]) -> int:
    """The number of times, from the first, by which too few plain paths had passed."""
    return int((plain.best < ENOUGH_EVENTS * plain.resolution["passage"]).sum())


def joined(split: Approximation[Array], plain: Approximation[Array]) -> Approximation[Array]:
    """The early times by splitting, and the rest by plain paths."""

    def join(early: Array, whole: Array) -> Array:
        return np.r_[early, whole[early.size :]]

    best, (steps, few_left) = join(split.best, plain.best), split.comparisons
    comparisons = (
        time_step(best, join(steps.second, plain.comparisons[0].second)),
        Comparison(FEW_LEFT, best, join(few_left.second, plain.best - plain.resolution["passage"])),
    )
    replicas = tuple(map(join, split.replicas, plain.replicas))
    settings = {**plain.settings, "split_times": split.best.size}
    return replace(split, best=best, comparisons=comparisons, replicas=replicas, settings=settings)
