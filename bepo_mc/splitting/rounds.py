"""Independent populations, in rounds, until a tolerance is met or the budget is spent."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import Generic, TypeVar, cast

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
from bepo_mc.execution import STEPS_PER_TASK
from bepo_mc.plan import LONGER, PYTHON_SLOWDOWN, TIME_STEP
from bepo_mc.splitting.course import Course
from bepo_mc.splitting.forecast import LANES
from bepo_mc.splitting.population import Population
from bepo_mc.tally import BATCHES

Answer = TypeVar("Answer")
Follow = Callable[[Population], Array]
"""Takes a fresh population to its tallies."""
Judged = tuple[Approximation[Answer], dict[str, Array]]
"""An answer, and by cause the errors of the figures that matter, in units of their tolerances."""

DEFAULT_RTOL, DEFAULT_PHASE = 0.08, 0.1
"""The first stays under the 10% that earns a warning. At the second's ω·dt, the step takes little of it."""
BULK = 1.5
"""Probabilities above e to minus this count as that one. It holds statistics to 0.9% by default."""
LONGEST_PHASE = 0.15
"""However loose the tolerance. Beyond, the coarse twins part from their paths."""
DEFAULT_STEPS, MOST_STEPS = 2.5e9, 2e11
"""Over all paths, without a budget: about 15 s of two cores; and 20 minutes for a tight tolerance."""
LOOSE = 0.16
"""A looser tolerance gets no more steps than none, so that one hopeless figure cannot keep a quick run."""
FORMULA_SLOWDOWN = 2
"""Of a step, by a force that is not affine."""
GROWTH = 5
"""A population that splits has about so many times its plain paths, on average over the time."""
UNSPLIT_PATHS = 1024
"""In a population that does not split: enough to pay for setting it up."""
MOST_GROWTH, SPARE = 4, 1.1
"""Early errors are rough, so the rounds grow at most so fast, and to a little more than seems needed."""
REFINEMENTS, BIAS_SHARE = 3, 0.85
"""Halvings of the step, and the share of the tolerance from which a bias leaves too little for sampling."""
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
    paths: float = math.inf
    """Plain ones that may be enough, if that is known."""

    @property
    def has_tolerance(self) -> bool:
        """A budget alone is spent whole."""
        return self.rtol is not None or self.duration is None

    @property
    def phase(self) -> float | None:
        """ω·dt, unless the step is given. The bias goes with its square."""
        phase = DEFAULT_PHASE * math.sqrt((self.rtol or DEFAULT_RTOL) / DEFAULT_RTOL)
        return None if self.dt else min(phase, LONGEST_PHASE)

    def tolerance(self, probabilities: Array) -> Array:
        """The relative error wanted. It grows with the depth in the tail, as that of splitting does."""
        depth = np.maximum(-np.log(np.maximum(probabilities, 1e-300)), BULK)
        depth /= max(-math.log(self.rarest), BULK)
        return (self.rtol or DEFAULT_RTOL) * np.where(probabilities < self.rarest, np.inf, depth)


@dataclass(frozen=True)
class Study(Generic[Answer]):
    """One question for the populations."""

    follower: Callable[[Course], Follow]
    summary: Callable[[Course, Array, int], Approximation[Answer]]
    """From the mean tallies of each batch, and the number of populations."""
    excess: Callable[[Approximation[Answer]], dict[str, Array]]


def converged(course: Course, effort: Effort, study: Study[Answer]) -> Approximation[Answer]:
    """No decision depends on the clock or on the workers, so neither does the result."""
    course = replace(course, spread=course.spread if effort.is_split else None)
    halvings = 0 if effort.dt or effort.duration else REFINEMENTS
    found, excess = _refined(course, effort, study, _budget(course, effort), halvings)
    if effort.rtol and (worst := np.sqrt(sum(size**2 for size in excess.values())).max(initial=0)) > SPARE:
        cause = max(excess, key=lambda cause: excess[cause].max())
        text = f"The errors are up to {worst:.2g} times what 'rtol' asks, mainly because of the {cause}"
        remedy = LONGER if cause == SAMPLING else found.remedies[cause]
        found = replace(found, warnings=(*found.warnings, f"{text}; {remedy}."))
    asked = {"rtol": effort.rtol or DEFAULT_RTOL} if effort.has_tolerance else {}
    settings = {"sampling": "splitting" if course.spread else "plain", **asked, "rarest": effort.rarest}
    return replace(found, settings={**settings, **found.settings})


def _budget(course: Course, effort: Effort) -> float:
    """In steps, over all paths."""
    if effort.duration:
        return effort.duration / course.dt
    steps = DEFAULT_STEPS
    if effort.rtol:
        asked = DEFAULT_STEPS * max(LOOSE / effort.rtol, 1) ** 2
        steps = min(asked, MOST_STEPS) if effort.is_split else MOST_STEPS
    if course.oscillator.traits.affine:
        return steps
    return steps / (PYTHON_SLOWDOWN if calls_python(course.oscillator) else FORMULA_SLOWDOWN)


def _refined(
    course: Course, effort: Effort, study: Study[Answer], budget: float, halvings: int
) -> Judged[Answer]:
    """Start again with half the step if its bias alone takes up the tolerance, while that can pay."""
    for found, excess in _rounds(_affordable(course, budget, effort), study, budget, effort.has_tolerance):
        spent = cast(float, found.settings["duration"]) / course.dt
        # The twins' difference has a scatter of its own, which must not pass for a bias.
        is_biased = (excess[TIME_STEP] > np.maximum(excess[SAMPLING], BIAS_SHARE)).any()
        if halvings and is_biased and budget - spent > 2 * spent:
            return _refined(replace(course, dt=course.dt / 2), effort, study, budget - spent, halvings - 1)
    return found, excess


def _affordable(course: Course, budget: float, effort: Effort) -> Course:
    """With populations that are small enough for one round to fit the budget."""
    steps = course.shaking.duration / course.dt
    require_memory(BYTES_PER_STEP * steps, f"A path of {steps:.3g} steps")
    paths = budget / (BATCHES * _steps(course))
    if effort.duration and paths < LANES / 2:
        least = effort.duration * LANES / paths
        raise InputError(f"A 'duration' of {effort.duration:.3g} is too short; it must be about {least:.2g}.")
    usual = course.paths if course.spread else min(UNSPLIT_PATHS, effort.paths / BATCHES)
    return replace(course, paths=LANES * max(int(min(paths, usual) // LANES), 1))


def _rounds(
    course: Course, study: Study[Answer], budget: float, is_tolerant: bool
) -> Iterator[Judged[Answer]]:
    """Ever better answers, each with its errors in units of the tolerance. A round has one of each batch."""
    follow = study.follower(course)
    totals, steps, done, wanted = np.zeros(()), 0, 0, 1
    while done < wanted:
        for tallies, cost in _in_order(course, follow, done, wanted):
            totals, steps = totals + tallies, steps + cost
        found, done = study.summary(course, totals / wanted, wanted * BATCHES), wanted
        spent = {"dt": course.dt, "duration": steps * course.dt, "populations": done * BATCHES}
        yield replace(found, settings={**spent, "seed": course.seed}), (missing := study.excess(found))
        room = np.maximum(1 - sum(size**2 for cause, size in missing.items() if cause != SAMPLING), 1 / 4)
        needed = (missing[SAMPLING] ** 2 / room).max(initial=0) if is_tolerant else math.inf
        if needed > 1:
            wanted = min(math.ceil(done * min(SPARE * needed, MOST_GROWTH)), round(done * budget / steps))


def _in_order(course: Course, follow: Follow, done: int, wanted: int) -> Iterator[tuple[Array, int]]:
    """The total tallies by batch and the steps, for a few rounds at a time. Each batch is one task."""
    together = math.ceil(STEPS_PER_TASK / (_steps(course) * course.paths))
    spans = [range(first, min(first + together, wanted)) for first in range(done, wanted, together)]
    groups = [[(rounds, batch) for batch in range(BATCHES)] for rounds in spans]
    run = partial(_run, course, follow, wanted)
    if on_cluster := remote_map.get():
        outcomes = on_cluster(run, [*chain(*groups)])
    else:
        outcomes = chain.from_iterable(thread_map(run, group) for group in groups)
    for rounds in spans:
        tallies, steps = zip(*islice(outcomes, BATCHES), strict=True)
        report_progress("simulation", rounds.stop / wanted)
        yield np.array(tallies), sum(steps)


def _run(course: Course, follow: Follow, wanted: int, task: tuple[range, int]) -> tuple[Array, int]:
    (rounds, batch), tallies, steps = task, np.zeros(()), 0
    for index in rounds:
        population = Population(
            course, (1, index, batch), (rounds.start + len(rounds) * batch / BATCHES) / wanted
        )
        tallies, steps = tallies + follow(population), steps + population.steps
    return tallies, steps


def _steps(course: Course) -> float:
    """About how many each of a population's first paths costs, with its offspring."""
    return course.shaking.duration / course.dt * (GROWTH if course.spread else 1)
