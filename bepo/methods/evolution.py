"""The backward Kolmogorov equation and its transpose, on any discretization."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bepo.accuracy.approximation import RAREST, Answer, Approximation, Comparison, tail_size
from bepo.arrays import Array, Observable
from bepo.laws.discretization import Discretization
from bepo.laws.law import Law
from bepo.methods.youth import SERIES, SERIES_FACTOR, TIGHTEN
from bepo.model.ringing import AT_THREE_DEVIATIONS, RINGING_ERROR, RINGING_SLACK, ringing
from bepo.model.task import Task
from bepo.propagation.goal import Apply, Goal
from bepo.propagation.propagator import Propagator
from bepo.propagation.tails import tail_reader
from bepo.results.field import NodalValues
from bepo.runtime import require_memory

PROPAGATION = "propagation in time"
NODAL_SLACK = 3
"""Tails that are cut between nodes converge later than the figures that are read from the law."""
FADED = 3e-6
"""A truncation of the young law's series that changes no probability above 10⁻⁶ by more than 0.3%."""
UNMEASURED = 1e-7
"""The relative error from where a Laguerre series is faded out, which no comparison shows."""
FIELD_MARGIN = 10
"""A field is read at starts where nobody has watched it, so the watched ones must be this much better."""


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One answer for each time, and the mesh that gave them."""

    mesh: Discretization
    answers: list[Any]
    rough_answers: list[Any] | None = None
    """The same from fewer solves and with any missing vibration added, for the error of the propagation."""
    vibration: Array | None = None
    """For passage, the part of that error which is missing vibration."""


def laws_in_time(times: Array, tolerance: float, task: Task, mesh: Discretization) -> Trajectory:
    """One transposed propagation from the start serves all observables."""
    weights, elapsed = first_weights(task, mesh)
    require_memory(8 * times.size * weights.nbytes, f"Keeping the law at {times.size} 'times'")
    swings = ringing(task, task.first_state, times)
    goal = Goal(tail_reader(mesh), tail_size, NODAL_SLACK * tolerance, of_laws=True)
    propagator = Propagator(
        lambda lam: on_flat_arrays(mesh.resolvent(lam).forward, weights.shape), task.scales.frequency, goal
    )
    rings = swings @ AT_THREE_DEVIATIONS > RINGING_SLACK * tolerance
    arrivals, laws, rough_laws = propagator.arrivals(weights.ravel(), times - elapsed, rings), [], []
    for (state, rough, is_blind, swing_error), swing in zip(arrivals, swings, strict=True):
        laws.append(law := mesh.law(state.reshape(weights.shape)))
        rough = rough.reshape(weights.shape)
        missing = swing if is_blind else swing.clip(max=swing_error / AT_THREE_DEVIATIONS)
        rough *= _swinging(task, mesh, law, *RINGING_ERROR * missing)
        rough_laws.append(mesh.law(rough))
    return Trajectory(mesh, laws, rough_laws)


def field_in_time(
    g: Observable, time: float, tolerance: float, task: Task, mesh: Discretization
) -> Trajectory:
    """ψ(t, ·) by one propagation of g itself, whose error is controlled at likely starts."""
    values, times, size = mesh.sample(g), np.array([time]), task.typical_size(g) or 1.0
    starts = [*map(tuple, task.likely_states(12).T), *task.other_starts]
    probes = np.array([mesh.point_mass(start).ravel() for start in starts])
    goal = Goal(
        probes.dot, lambda readings: np.maximum(readings, size), tolerance / FIELD_MARGIN, of_laws=False
    )
    rings = np.max([ringing(task, start, times)[:, 0] for start in starts], axis=0) > goal.tolerance
    propagator = Propagator(
        lambda lam: on_flat_arrays(mesh.resolvent(lam).backward, values.shape), task.scales.frequency, goal
    )
    (arrival,) = propagator.arrivals(values.ravel(), times, rings)
    best, rough = ([NodalValues(mesh, state.reshape(values.shape))] for state in arrival[:2])
    return Trajectory(mesh, best, rough)


def with_propagation_error(
    task: Task, trajectories: Approximation[Trajectory], solve: Callable[[Task, Discretization], Trajectory]
) -> Approximation[list[Any]]:
    """The answers, with the errors of the propagation and of its start beside those of the mesh."""
    best, young = trajectories.best, task.young
    answers = with_rough_answer(
        trajectories.map(lambda each: each.answers), best.rough_answers or best.answers
    )
    floors = {question: max(floor, UNMEASURED) for question, floor in answers.floors.items()}
    answers = replace(answers, floor=max(answers.floor, UNMEASURED), floors=floors)
    if young is None:
        return answers
    # What the young law's series left out is fine detail. It fades as the law widens, unless Δ has kept it.
    first = task.times[0]
    if task.barrier is not None:
        first = next((t for t, p in zip(task.times, best.answers, strict=True) if p > RAREST), task.horizon)
    fading = 1 if abs(young.mean[0]) > young.b else (young.time / first) ** 2
    if young.truncation * fading < FADED:
        return answers
    smallest = smallest_of(trajectories)
    shortened = solve(replace(task, young=young.shortened()), smallest.mesh)
    comparison = Comparison(SERIES, smallest.answers, shortened.answers, SERIES_FACTOR)
    return replace(
        answers,
        comparisons=(*answers.comparisons, comparison),
        remedies={SERIES: TIGHTEN, **answers.remedies},
    )


def smallest_of(trajectories: Approximation[Trajectory]) -> Trajectory:
    return min(trajectories.answers, key=lambda each: np.broadcast(*each.mesh.points).size)


def with_rough_answer(answers: Approximation[Answer], rough: Answer) -> Approximation[Answer]:
    """With the best answer's distance from this one counted as the error of the propagation."""
    return replace(
        answers,
        comparisons=(*answers.comparisons, Comparison(PROPAGATION, answers.best, rough)),
        remedies={PROPAGATION: TIGHTEN, **answers.remedies},
    )


def first_weights(task: Task, mesh: Discretization) -> tuple[Array, float]:
    """The weights from which the mesh starts, and the time that has passed by then."""
    if (young := task.young) is None:
        return mesh.point_mass(task.first_state), 0
    if task.barrier is None:
        (e, y), b = young.mean, young.b
        mesh.point_mass((young.delta + e, y, min(max(e, -b), b)))  # Refuses a mesh that misses the law.
    return mesh.weights_of(young), young.time


def on_flat_arrays(apply: Callable[[Array], Array], shape: tuple[int, ...]) -> Apply:
    return lambda flat: apply(flat.reshape(shape)).ravel()


def _swinging(task: Task, mesh: Discretization, law: Law, mean_swing: float, variance_swing: float) -> Array:
    """The factor on a law's weights that shifts speed and spring force and trades their variances."""

    def standardized(g: Observable) -> Array:
        mean = law.expect(g)
        variance = law.expect(lambda x, y, z: (g(x, y, z) - mean) ** 2)
        return (g(*mesh.points) - mean) / (abs(variance) + 1e-300) ** 0.5

    speed, force = (
        standardized(lambda x, y, z: y),
        standardized(lambda x, y, z: task.oscillator.restoring_force(x, z)),
    )
    return 1 + mean_swing * (speed + force) + variance_swing * (force**2 - speed**2) / 2
