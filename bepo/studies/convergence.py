"""The paper's convergence study, for any method, direction and observable."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bepo import checks
from bepo.arrays import Array, Observable
from bepo.errors import unknown_name
from bepo.methods.method import Method, PdeMethod
from bepo.methods.registry import as_method
from bepo.methods.solving import all_starts
from bepo.model.functions import as_observable
from bepo.model.oscillator import Oscillator
from bepo.model.task import Task
from bepo.results.field import NodalValues
from bepo.runtime import serial_blas, thread_map


@dataclass(frozen=True)
class Convergence:
    differences: list[float]
    """λ‖u^h − u^(h/2)‖∞, coarsest pair first."""
    orders: list[float]
    """log₂ of the ratios of successive differences."""


def convergence_study(
    oscillator: Oscillator,
    g: str | Observable,
    lam: float,
    method: str | Method | None = None,
    direction: str | None = None,
    meshes: int = 4,
) -> Convergence:
    """Solve for λu_λ on `meshes` meshes, each twice as fine as the last, ending with the method's own.

    `direction` is "x", "y", "z", or None for all at once. On nested grids the norm runs over the coarser
    one's nodes, and otherwise over likely states. For simulation, the time step is refined.
    """
    if direction not in (None, "x", "y", "z"):
        raise unknown_name("direction", str(direction), "xyz")
    solver, observable = as_method(method), as_observable(g)
    task = all_starts(oscillator, 4 / checks.positive("lam", lam))
    ladder = [
        solver.coarsened(task, n, direction) for n in reversed(range(checks.whole("meshes", meshes, 2)))
    ]
    with serial_blas():
        solutions = thread_map(lambda rung: _solution(rung, task, observable, lam), ladder[::-1])[::-1]
        differences = [_distance(coarse, fine, task) for coarse, fine in pairwise(solutions)]
    with np.errstate(all="ignore"):
        return Convergence(differences, (-np.diff(np.log2(differences))).tolist())


def _solution(method: Method, task: Task, g: Observable, lam: float) -> Callable[[Array], Array]:
    if isinstance(method, PdeMethod):
        mesh = method.discretize(task).best
        return NodalValues(mesh, mesh.resolvent(lam).backward(mesh.sample(g)))
    return method.discounted(task, g, lam).best


def _distance(coarse: Callable[[Array], Array], fine: Callable[[Array], Array], task: Task) -> float:
    on_meshes = isinstance(coarse, NodalValues) and isinstance(fine, NodalValues)
    if isinstance(coarse, NodalValues) and isinstance(fine, NodalValues) and coarse.values.ndim == 3:
        sizes = zip(coarse.values.shape, fine.values.shape, strict=True)
        shared = tuple(slice(None, None, 1 + (many > few)) for few, many in sizes)
        theirs = (np.broadcast_to(axis, fine.values.shape)[shared] for axis in fine.discretization.points)
        if fine.values[shared].shape == coarse.values.shape and all(
            np.allclose(a, b, atol=0) for a, b in zip(coarse.discretization.points, theirs, strict=True)
        ):
            return float(np.abs(coarse.values - fine.values[shared]).max())
    states = task.likely_states(200 if on_meshes else 2)
    return float(np.abs(coarse(states) - fine(states)).max())
