"""Independent populations, in rounds, until a tolerance is met or the budget is spent."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from bepo import InputError
from bepo.extend import (
    SAMPLING,
    Approximation,
    Array,
    remote_map,
    report_progress,
    require_memory,
    thread_map,
)
from bepo_mc.dynamics import calls_python
from bepo_mc.plan import PYTHON_SLOWDOWN, TIME_STEP
from bepo_mc.splitting.course import Course
from bepo_mc.splitting.population import Population
from bepo_mc.tally import BATCHES

Answer = TypeVar("Answer")

DEFAULT_RTOL, DEFAULT_PHASE = 0.08, 0.1
"""The first stays under the 10% that earns a warning. At the second's ω·dt, the step takes a quarter of it."""
LONGEST_PHASE = 0.15
"""However loose the tolerance. Beyond, the coarse twins part from their paths."""
DEFAULT_STEPS, MOST_STEPS = 2.5e9, 2e11
"""Over all paths, without a budget: about 15 s of two cores; and 20 minutes if a tolerance was asked for."""
GROWTH = 4
"""A population that splits has about so many times its plain paths, on average over the time."""
FEWEST_PATHS = 128
"""Plain ones in a population. With fewer, its bins are too thin to tell where the weight is."""
PLAIN_PATHS = 2048
"""In a population that does not split: enough to pay for setting it up."""
MOST_GROWTH, SPARE = 4, 1.1
"""The number of rounds grows at most so fast, as early errors are rough, and a little more than seems needed."""
REFINEMENTS = 3
"""Halvings of the step. Each starts the run again."""
BYTES_PER_STEP = 400
"""For the envelope at its Gauss points, and the tables of the steps and forecasts."""


@dataclass(frozen=True)
class Effort:
    """What the user asked of a run."""

    rtol: float | None
    rarest: float
    duration: float | None
    dt: float | None
    is_split: bool

    @property
    def phase(self) -> float | None:
        """ω·dt, unless the step is given. The bias goes with its square."""
        phase = DEFAULT_PHASE * math.sqrt((self.rtol or DEFAULT_RTOL) / DEFAULT_RTOL)
        return None if self.dt else min(phase, LONGEST_PHASE)

    def tolerance(self, probabilities: Array) -> Array:
        """The relative error wanted. It grows with the depth in the tail, as that of splitting does."""
        depth = np.maximum(-np.log(np.maximum(probabilities, 1e-300)), 1) / max(-math.log(self.rarest), 1)
        return (self.rtol or DEFAULT_RTOL) * np.where(depth > 1, np.inf, depth)


@dataclass(frozen=True)
class Study(Generic[Answer]):
    """One question for the populations."""

    follower: Callable[[Course], Callable[[Population], Array]]
    """Gives the function that takes a fresh population to its tallies."""
    summary: Callable[[Course, Array, int], Approximation[Answer]]
    """From the mean tallies of each batch, and the number of populations."""
    excess: Callable[[Approximation[Answer]], dict[str, Array]]
    """By cause, the errors of the figures that matter, in units of their tolerances."""


def converged(course: Course, effort: Effort, study: Study[Answer]) -> Approximation[Answer]:
    """No decision depends on time or on the workers, so neither does the result."""
    course = replace(course, rarest=effort.rarest, spread=course.spread if effort.is_split else None)
    steps = MOST_STEPS if effort.rtol else DEFAULT_STEPS / PYTHON_SLOWDOWN ** calls_python(course.oscillator)
    is_tolerant = effort.rtol is not None or effort.duration is None
    for refinements in range(REFINEMENTS, -1, -1):
        budget = effort.duration / course.dt if effort.duration else steps
        course = _affordable(course, budget, effort)
        for found, missing in _rounds(course, study, budget, is_tolerant):
            # The twins' difference has a scatter of its own, which must not pass for a bias.
            is_biased = (missing[TIME_STEP] > np.maximum(missing[SAMPLING], 0.8)).any()
            if is_biased and refinements and not effort.dt and not effort.duration:
                course = replace(course, dt=course.dt / 2)
                break
        else:
            break
    worst = np.sqrt(sum(size**2 for size in missing.values())).max(initial=0)
    if effort.rtol and worst > SPARE:
        cause = max(missing, key=lambda cause: missing[cause].max())
        text = f"The errors are up to {worst:.2g} times what 'rtol' asks, mainly because of the {cause}"
        found = replace(found, warnings=(*found.warnings, f"{text}; {found.remedies[cause]}."))
    sampling = "splitting" if course.spread else "plain"
    asked = {"rtol": effort.rtol or DEFAULT_RTOL} if is_tolerant else {}
    return replace(found, settings={"sampling": sampling, **asked, "rarest": effort.rarest, **found.settings})


def _affordable(course: Course, budget: float, effort: Effort) -> Course:
    """With populations that are small enough for one round to fit the budget."""
    steps = course.shaking.duration / course.dt
    require_memory(BYTES_PER_STEP * steps, f"A path of {steps:.3g} steps")
    paths = budget / (BATCHES * steps * (GROWTH if course.spread else 1))
    if effort.duration and paths < FEWEST_PATHS / GROWTH:
        least = effort.duration * FEWEST_PATHS / paths
        raise InputError(f"A 'duration' of {effort.duration:.3g} is too short; it must be about {least:.2g}.")
    usual = Course.paths if course.spread else PLAIN_PATHS
    return replace(course, paths=int(np.clip(paths // FEWEST_PATHS * FEWEST_PATHS, FEWEST_PATHS, usual)))


def _rounds(
    course: Course, study: Study[Answer], budget: float, is_tolerant: bool
) -> Iterator[tuple[Approximation[Answer], dict[str, Array]]]:
    """Ever better answers, each with its errors in units of the tolerance. A round has one of each batch."""
    follow = study.follower(course)
    totals, steps, done, wanted = np.zeros(()), 0, 0, 1
    while done < wanted:
        for tallies, cost in _in_order(partial(_run, course, follow, wanted), done, wanted):
            totals, steps = totals + tallies, steps + cost
        found, done = study.summary(course, totals / wanted, wanted * BATCHES), wanted
        spent = {"dt": course.dt, "duration": steps * course.dt, "populations": done * BATCHES}
        yield replace(found, settings={**spent, "seed": course.seed}), (missing := study.excess(found))
        room = np.maximum(1 - sum(size**2 for cause, size in missing.items() if cause != SAMPLING), 1 / 4)
        needed = (missing[SAMPLING] ** 2 / room).max(initial=0) if is_tolerant else math.inf
        if needed > 1:
            wanted = min(math.ceil(done * min(SPARE * needed, MOST_GROWTH)), round(done * budget / steps))


def _in_order(run: Callable[[int], tuple[Array, int]], done: int, wanted: int) -> Iterator[tuple[Array, int]]:
    """For each round, its tallies by batch and its steps."""
    indices = range(done * BATCHES, wanted * BATCHES)
    if on_cluster := remote_map.get():
        outcomes = on_cluster(run, list(indices))
    else:
        groups = (indices[first : first + BATCHES] for first in range(0, len(indices), BATCHES))
        outcomes = (outcome for group in groups for outcome in thread_map(run, group))
    for finished in range(done + 1, wanted + 1):
        tallies, steps = zip(*(next(outcomes) for _ in range(BATCHES)), strict=True)
        report_progress("simulation", finished / wanted)
        yield np.array(tallies), sum(steps)


def _run(course: Course, follow: Callable[[Population], Array], rounds: int, index: int) -> tuple[Array, int]:
    population = Population(course, (1, index), progress=index / (rounds * BATCHES))
    return follow(population), population.steps
