"""The backward Kolmogorov equation and its transpose, on any discretization."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bepo.arrays import Array, Observable
from bepo.laws.discretization import Discretization
from bepo.methods.march import March
from bepo.model.task import Task
from bepo.results.approximation import Approximation, Comparison
from bepo.results.field import NodalValues
from bepo.runtime import require_memory

TIME_STEP = "time step"


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One answer for each time, and the mesh that gave them."""

    mesh: Discretization
    answers: list[Any]


def laws_in_time(task: Task, times: Array, mesh: Discretization, coarseness: float) -> Trajectory:
    """One transposed march from the start serves all observables."""
    require_memory(
        40 * times.size * np.broadcast(*mesh.points).size, f"Keeping the law at {times.size} 'times'"
    )
    return Trajectory(mesh, [mesh.law(weights) for weights in _forward(task, times, mesh, coarseness)])


def passage_in_time(task: Task, times: Array, mesh: Discretization, coarseness: float) -> Trajectory:
    """On a mesh whose ends absorb, the mass that is gone has passed."""
    return Trajectory(mesh, [1 - weights.sum() for weights in _forward(task, times, mesh, coarseness)])


def mean_passage_time(task: Task, mesh: Discretization) -> float:
    """The solution of −Lu = 1 at the start, which is the limit of u_λ for g = 1."""
    lam = 1e-60 * task.scales.frequency
    return float(mesh.resolvent(lam).forward(mesh.point_mass(task.first_state)).sum() / lam)


def field_in_time(
    task: Task, g: Observable, time: float, mesh: Discretization, coarseness: float
) -> Trajectory:
    """ψ(t, ·) by one march of g itself."""
    probes = np.array([mesh.point_mass(tuple(state)).ravel() for state in task.likely_states(6).T])
    probes /= task.typical_size(g) or 1.0
    march = _march(task, lambda lam: mesh.resolvent(lam).backward, probes, coarseness)
    return Trajectory(
        mesh, [NodalValues(mesh, values) for values in march.states(mesh.sample(g), np.array([time]))]
    )


def with_step_error(
    trajectories: Approximation[Trajectory], solve: Callable[[Discretization, float], Trajectory]
) -> Approximation[list[Any]]:
    """Add the time step's error, measured on the smallest mesh with steps twice as long."""
    smallest = min(trajectories.answers, key=lambda trajectory: np.broadcast(*trajectory.mesh.points).size)
    comparison = Comparison(TIME_STEP, smallest, solve(smallest.mesh, 2), 1 / 10)
    remedies = {
        **trajectories.remedies,
        TIME_STEP: "ask for an earlier time as well, which shortens the steps",
    }
    extended = replace(trajectories, comparisons=(*trajectories.comparisons, comparison), remedies=remedies)
    return extended.map(lambda trajectory: trajectory.answers)


def _forward(task: Task, times: Array, mesh: Discretization, coarseness: float) -> Iterator[Array]:
    speed = task.scales.y_deviation
    length = speed / task.scales.frequency
    x0 = task.first_state[0]
    observables: list[Observable] = [
        lambda x, y, z: (x - x0) / length,
        lambda x, y, z: ((x - x0) / length) ** 2,
        lambda x, y, z: y / speed,
        lambda x, y, z: (y / speed) ** 2,
        lambda x, y, z: z * y / (speed * length),
    ]
    probes = np.array([mesh.sample(g).ravel() for g in observables])
    march = _march(task, lambda lam: mesh.resolvent(lam).forward, probes, coarseness)
    return march.states(mesh.point_mass(task.first_state), times)


def _march(
    task: Task, resolvent: Callable[[float], Callable[[Array], Array]], probes: Array, coarseness: float
) -> March:
    frequency, damping = task.scales.frequency, task.scales.damping
    # Energy that has had no time to build up looks like damping to the scales, but forgets nothing.
    forgetting = max(min(damping, frequency**2 / damping) - 1 / task.horizon, 0) / 2
    return March(resolvent, probes, 0.25 / frequency, forgetting, coarseness)
