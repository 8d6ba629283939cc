"""First passage on any discretization whose ends absorb."""

from dataclasses import replace

import numpy as np

from bepo.accuracy.approximation import Approximation, tail_size
from bepo.arrays import Array
from bepo.laws.discretization import Discretization
from bepo.laws.young_law import young_grid_law
from bepo.methods.evolution import NODAL_SLACK, Trajectory, first_weights, flat_resolvent, smallest_of
from bepo.model.ringing import AT_THREE_DEVIATIONS, RINGING_ERROR, RINGING_SLACK, ringing
from bepo.model.task import Task
from bepo.propagation.goal import Apply, Goal
from bepo.propagation.propagator import SEEING_TIME, Propagator
from bepo.propagation.tails import tail_reader

TAIL_SLACK = 7
"""Of the tolerance, for vibration left out of a rare passage: two thirds of what the mesh is allowed."""
ON_THE_WAY = 40
"""For passage the tails of Δ are watched too, this much more loosely: an outflow that has not yet begun in
a small Krylov space would look converged."""
RAREST_PASSAGE = 1e-7
"""A passage probability is a single figure, and is followed further than the tails of a law."""
SMALL_SWING = 0.1
"""Of a probability. Vibration that changes it by less is followed on the smallest mesh alone."""
SWING_ERROR = 0.1
"""The share of that mesh's correction that counts as error. In two trials the final mesh gave it to 1%."""
SWING_RADIANS = 3
"""About half a period. The swings of the outflow before that have cancelled in the sum."""
VANISHING_LAM = 1e-60
"""Of the frequency: far below any rate of passage, and far above underflow."""


def passage_in_time(times: Array, tolerance: float, task: Task, mesh: Discretization) -> Trajectory[float]:
    """On a mesh whose ends absorb, what has flowed out has passed. A small vibration is left out."""
    # Whether vibration matters depends on the probability too, which is often still nil while it lasts.
    is_cheap = times * task.scales.frequency <= SEEING_TIME
    rings = is_cheap & (_swings(task, times) > RINGING_SLACK * tolerance)
    found = _outflows(times, rings, tolerance, task, mesh)
    if (again := found[2] > np.maximum(SMALL_SWING * found[0], _allowed(found[0], tolerance))).any():
        found[:, again] = _outflows(times[again], again[again], tolerance, task, mesh)
    return Trajectory(mesh, found[0].tolist(), (found[0] + np.hypot(*found[1:])).tolist(), found[2])


def with_vibration(
    tolerance: float, task: Task, passages: Approximation[Trajectory[float]]
) -> Approximation[Trajectory[float]]:
    """Add the small vibration that was left out. It takes ten times the solves, and hardly any mesh."""
    best, smallest = passages.best, smallest_of(passages)
    chances, missing = np.array(best.answers), np.asarray(best.vibration)
    if not (chosen := (missing > _allowed(chances, tolerance)) & (np.asarray(smallest.vibration) > 0)).any():
        return passages
    times = np.array(task.times)[chosen]
    ringing_chances, error, _ = _outflows(times, chosen[chosen], tolerance, task, smallest.mesh)
    change, errors = np.zeros(chosen.size), np.subtract(best.rough_answers or best.answers, chances)
    change[chosen] = ringing_chances - np.array(smallest.answers)[chosen]
    # The change carries the errors of both propagations on the smallest mesh.
    own = _squared_error_without_vibration(best) + _squared_error_without_vibration(smallest)
    errors[chosen] = np.sqrt(own[chosen] + error**2 + (SWING_ERROR * change[chosen]) ** 2)
    corrected = Trajectory(best.mesh, (chances + change).tolist(), (chances + change + errors).tolist())
    return replace(passages, best=corrected)


def _squared_error_without_vibration(passage: Trajectory[float]) -> Array:
    errors = np.subtract(passage.rough_answers or passage.answers, passage.answers)
    return np.abs(errors**2 - np.asarray(passage.vibration) ** 2)


def _allowed(chances: Array, tolerance: float) -> Array:
    """The error from missing vibration that is not worth removing."""
    return np.maximum(RINGING_ERROR * RINGING_SLACK * chances, TAIL_SLACK * tail_size(chances)) * tolerance


def _swings(task: Task, times: Array) -> Array:
    """Vibration swings the outflow as it does a tail, but its sum over the last radians only."""
    swings = np.minimum(ringing(task, task.first_state, times) @ AT_THREE_DEVIATIONS, 1)
    return swings * np.minimum(SWING_RADIANS / (task.scales.frequency * times), 1)


def _outflows(times: Array, rings: Array, tolerance: float, task: Task, mesh: Discretization) -> Array:
    """Rows of the probability, the error of its propagation, and that from missing vibration.

    The outflow is one more unknown. It then has its own weight in the Krylov space's inner product, and keeps
    its relative accuracy, which 1 − mass would not.
    """
    weights, elapsed = first_weights(task, mesh)
    passed = young_grid_law(task.young).exceedance(np.array([task.barrier])) if task.young else 0.0

    def resolvent(lam: float) -> Apply:
        forward = flat_resolvent(mesh, "forward", lam)
        return lambda state: np.append(left := forward(state[:-1]), state.sum() - left.sum())

    tails = tail_reader(mesh, delta_only=True)

    def sizes(readings: Array) -> Array:
        inside, passed = np.split(readings, [-1], axis=-1)
        return np.concatenate([ON_THE_WAY * tail_size(inside), tail_size(passed, RAREST_PASSAGE)], axis=-1)

    goal = Goal(
        lambda state: np.r_[tails(state[:-1]), state[-1]],
        sizes,
        NODAL_SLACK * tolerance,
        of_laws=True,
        readings_suffice=True,
    )
    propagator = Propagator(resolvent, task.scales.frequency, goal)
    arrivals = propagator.arrivals(np.append(weights, passed), times - elapsed, rings)
    chances, rough, blind = np.array([(a.state[-1], a.rough_state[-1], a.is_blind) for a in arrivals]).T
    # A tail that is n deviations out swings like n², and `AT_THREE_DEVIATIONS` is for n = 3.
    depth = np.maximum(-2 * np.log(np.abs(chances) + 1e-300) / 3**2, 1)
    swing = RINGING_ERROR * _swings(task, times) * depth * np.abs(np.minimum(chances, 1 - chances))
    # A Krylov space can rest on a plateau that lacks a part of the swing, as large as the tolerance allows.
    may_rest = np.array([arrival.swing_error > 0 and not arrival.is_blind for arrival in arrivals])
    hidden = may_rest * np.minimum(swing, goal.tolerance * tail_size(chances, RAREST_PASSAGE))
    return np.array([chances, np.maximum(np.abs(rough - chances), hidden), blind * swing])


def mean_passage_time(task: Task, mesh: Discretization) -> float:
    """The solution of −Lu = 1 at the start, which is the limit of u_λ for g = 1.

    Parameters
    ----------
    task : Task
        It gives the start.
    mesh : Discretization
        One that lets the mass out at the task's barrier.

    Returns
    -------
    float
        The mean time until the mass has left.
    """
    lam = VANISHING_LAM * task.scales.frequency
    return float(mesh.resolvent(lam).forward(mesh.point_mass(task.first_state)).sum() / lam)
