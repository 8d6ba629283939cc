"""The backward Kolmogorov equation and its transpose, on any discretization."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Literal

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
WATCHED_STARTS = 12
"""Each costs an array of the mesh's size, and with few a field could be unsettled between them."""
ARRAYS_PER_TIME = 8
"""The state, its rough twin and their laws, with room for the coarser meshes. It only guards the memory."""


@dataclass(frozen=True, eq=False)
class Trajectory(Generic[Answer]):
    """One answer for each time, and the mesh that gave them.

    Parameters
    ----------
    mesh : Discretization
        The one that was solved on.
    answers : list
        By time: laws, fields or probabilities.
    rough_answers : list, optional
        The same from fewer solves and with any missing vibration added, for the error of the propagation.
    vibration : ndarray, optional
        For passage, the part of that error which is missing vibration.
    """

    mesh: Discretization
    answers: list[Answer]
    rough_answers: list[Answer] | None = None
    vibration: Array | None = None


def laws_in_time(times: Array, tolerance: float, task: Task, mesh: Discretization) -> Trajectory[Law]:
    """The law on one mesh at several times. One transposed propagation serves all observables.

    Parameters
    ----------
    times : ndarray
        Increasing and positive.
    tolerance : float
        The relative error allowed to the propagation, such as a method's ``time_tolerance``.
    task : Task
        It gives the start, or the young law from which the mesh takes over.
    mesh : Discretization
        The one to solve on.

    Returns
    -------
    Trajectory of Law
        A law for each time.

    Raises
    ------
    ResourceError
        If the laws would not fit in memory.
    """
    weights, elapsed = first_weights(task, mesh)
    require_memory(ARRAYS_PER_TIME * times.size * weights.nbytes, f"Keeping the law at {times.size} 'times'")
    swings = ringing(task, task.first_state, times)
    goal = Goal(tail_reader(mesh), tail_size, NODAL_SLACK * tolerance, of_laws=True)
    propagator = Propagator(partial(flat_resolvent, mesh, "forward"), task.scales.frequency, goal)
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
) -> Trajectory[NodalValues]:
    """ψ(t, ·) by one propagation of g itself, whose error is controlled at likely starts."""
    values, times, size = mesh.sample(g), np.array([time]), task.typical_size(g) or 1.0
    starts = [*map(tuple, task.likely_states(WATCHED_STARTS).T), *task.other_starts]
    probes = np.array([mesh.point_mass(start).ravel() for start in starts])
    goal = Goal(
        probes.dot, lambda readings: np.maximum(readings, size), tolerance / FIELD_MARGIN, of_laws=False
    )
    rings = np.max([ringing(task, start, times)[:, 0] for start in starts], axis=0) > goal.tolerance
    propagator = Propagator(partial(flat_resolvent, mesh, "backward"), task.scales.frequency, goal)
    (arrival,) = propagator.arrivals(values.ravel(), times, rings)
    best, rough = ([NodalValues(mesh, state.reshape(values.shape))] for state in arrival[:2])
    return Trajectory(mesh, best, rough)


def with_propagation_error(
    task: Task,
    trajectories: Approximation[Trajectory[Answer]],
    solve: Callable[[Task, Discretization], Trajectory[Answer]],
) -> Approximation[list[Answer]]:
    """The answers, with the errors of the propagation and of its start beside those of the mesh."""
    best, young = trajectories.best, task.young
    answers = trajectories.map(lambda each: each.answers)
    answers = with_rough_answer(answers, best.rough_answers or best.answers)
    floors = {question: max(floor, UNMEASURED) for question, floor in answers.floors.items()}
    answers = replace(answers, floor=max(answers.floor, UNMEASURED), floors=floors)
    if young is None:
        return answers
    # What the young law's series left out is fine detail. It fades as the law widens, unless Δ has kept it.
    first = task.times[0]
    if task.barrier is not None:
        first = np.min(task.times, where=np.array(best.answers) > RAREST, initial=task.horizon)
    fading = 1 if abs(young.mean[0]) > young.b else (young.time / first) ** 2
    if young.truncation * fading < FADED:
        return answers
    smallest = smallest_of(trajectories)
    shortened = solve(replace(task, young=young.shortened()), smallest.mesh)
    return _with_comparison(answers, Comparison(SERIES, smallest.answers, shortened.answers, SERIES_FACTOR))


def smallest_of(trajectories: Approximation[Trajectory[Answer]]) -> Trajectory[Answer]:
    return min(trajectories.answers, key=lambda each: np.broadcast(*each.mesh.points).size)


def with_rough_answer(answers: Approximation[Answer], rough: Answer) -> Approximation[Answer]:
    """With the best answer's distance from this one counted as the error of the propagation."""
    return _with_comparison(answers, Comparison(PROPAGATION, answers.best, rough))


def _with_comparison(answers: Approximation[Answer], new: Comparison[Answer]) -> Approximation[Answer]:
    remedies = {new.cause: TIGHTEN, **answers.remedies}
    return replace(answers, comparisons=(*answers.comparisons, new), remedies=remedies)


def first_weights(task: Task, mesh: Discretization) -> tuple[Array, float]:
    """The weights from which the mesh starts, and the time that has passed by then."""
    if (young := task.young) is None:
        return mesh.point_mass(task.first_state), 0
    if task.barrier is None:
        (e, y), b = young.mean, young.b
        mesh.point_mass((young.delta + e, y, min(max(e, -b), b)))  # Refuses a mesh that misses the law.
    return mesh.weights_of(young), young.time


def flat_resolvent(mesh: Discretization, direction: Literal["forward", "backward"], lam: float) -> Apply:
    """The mesh's resolvent, on flat arrays."""
    apply, shape = getattr(mesh.resolvent(lam), direction), np.broadcast(*mesh.points).shape
    return lambda flat: apply(flat.reshape(shape)).ravel()


def _swinging(task: Task, mesh: Discretization, law: Law, mean_swing: float, variance_swing: float) -> Array:
    """The factor on a law's weights that shifts speed and spring force and trades their variances."""

    def standardized(g: Observable) -> Array:
        mean = law.expect(g)
        variance = law.expect(lambda x, y, z: (g(x, y, z) - mean) ** 2)
        return (g(*mesh.points) - mean) / (abs(variance) + 1e-300) ** 0.5

    speed = standardized(lambda x, y, z: y)
    force = standardized(lambda x, y, z: task.oscillator.restoring_force(x, z))
    return 1 + mean_swing * (speed + force) + variance_swing * (force**2 - speed**2) / 2
