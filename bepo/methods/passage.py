"""First passage on any discretization whose ends absorb."""

import numpy as np

from bepo.arrays import Array
from bepo.laws.discretization import Discretization
from bepo.laws.young_law import young_grid_law
from bepo.methods.evolution import NODAL_SLACK, Trajectory, first_weights, on_flat_arrays
from bepo.model.ringing import AT_THREE_DEVIATIONS, RINGING_ERROR, RINGING_SLACK, ringing
from bepo.model.task import Task
from bepo.propagation.goal import Apply, Goal
from bepo.propagation.propagator import SEEING_TIME, Propagator
from bepo.propagation.tails import tail_reader
from bepo.results.approximation import tail_size

TAIL_SLACK = 7
"""Of the tolerance, for vibration left out of a rare passage: two thirds of what the mesh is allowed."""
ON_THE_WAY = 40
"""For passage the tails of Δ are watched too, this much more loosely: an outflow that has not yet begun in
a small Krylov space would look converged."""
RAREST_PASSAGE = 1e-7
"""A passage probability is a single figure, and is followed further than the tails of a law."""


def passage_in_time(times: Array, tolerance: float, task: Task, mesh: Discretization) -> Trajectory:
    """On a mesh whose ends absorb, what has flowed out has passed.

    The outflow is one more unknown. It then has its own weight in the Krylov space's inner product, and keeps
    its relative accuracy, which 1 − mass would not.
    """
    weights, elapsed = first_weights(task, mesh)
    passed = young_grid_law(task.young).exceedance(np.array([task.barrier])) if task.young else 0.0

    def resolvent(lam: float) -> Apply:
        forward = on_flat_arrays(mesh.resolvent(lam).forward, weights.shape)
        return lambda state: np.append(left := forward(state[:-1]), state.sum() - left.sum())

    # Vibration swings the outflow as it does a tail, but its sum over the last radians only.
    swings = np.minimum(ringing(task, task.first_state, times) @ AT_THREE_DEVIATIONS, 1)
    swings *= np.minimum(3 / (task.scales.frequency * times), 1)
    tails = tail_reader(mesh, delta_only=True)

    def sizes(readings: Array) -> Array:
        on_the_way, passed = np.split(readings, [-1], axis=-1)
        return np.concatenate(
            [ON_THE_WAY * tail_size(on_the_way), tail_size(passed, RAREST_PASSAGE)], axis=-1
        )

    goal = Goal(
        lambda state: np.r_[tails(state[:-1]), state[-1]],
        sizes,
        NODAL_SLACK * tolerance,
        of_laws=True,
        readings_suffice=True,
    )
    propagator, state = Propagator(resolvent, task.scales.frequency, goal), np.append(weights, passed)

    def outflows(chosen: Array, rings: Array) -> Array:
        """Rows of the probability, its error, and the part of that which is missing vibration."""
        arrivals = propagator.arrivals(state, times[chosen] - elapsed, rings)
        chances, rough, blind = np.array([(a.state[-1], a.rough_state[-1], a.is_blind) for a in arrivals]).T
        depth = np.maximum(-2 * np.log(np.abs(chances) + 1e-300) / 3**2, 1)
        missing = RINGING_ERROR * blind * swings[chosen] * depth * np.abs(np.minimum(chances, 1 - chances))
        return np.array([chances, np.hypot(rough - chances, missing), missing])

    # Whether vibration matters depends on the probability too, which is often still nil while it lasts.
    is_cheap = times * task.scales.frequency <= SEEING_TIME
    found = outflows(np.arange(times.size), is_cheap & (swings > RINGING_SLACK * tolerance))
    allowed = (
        np.maximum(RINGING_ERROR * RINGING_SLACK * found[0], TAIL_SLACK * tail_size(found[0])) * tolerance
    )
    if (again := np.flatnonzero(found[2] > allowed)).size:
        found[:, again] = outflows(again, np.full(again.size, True))
    return Trajectory(mesh, found[0].tolist(), (found[0] + found[1]).tolist())


def mean_passage_time(task: Task, mesh: Discretization) -> float:
    """The solution of −Lu = 1 at the start, which is the limit of u_λ for g = 1."""
    lam = 1e-60 * task.scales.frequency
    return float(mesh.resolvent(lam).forward(mesh.point_mass(task.first_state)).sum() / lam)
