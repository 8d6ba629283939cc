"""λu_λ by one method with ever shorter steps, without the solves that estimate its error."""

from dataclasses import replace

from bepo import checks
from bepo.accuracy.approximation import Approximation
from bepo.arrays import Observable
from bepo.methods.method import Method
from bepo.methods.pde_method import PdeMethod
from bepo.methods.solving import MEMORY, all_starts
from bepo.model.oscillator import Oscillator
from bepo.model.task import Task
from bepo.results.field import NodalValues, OfStates

Rung = Approximation[OfStates]
"""One solution. Its errors are those that no shorter step removes: sampling and rounding."""


def discounted_task(oscillator: Oscillator, lam: float) -> Task:
    return all_starts(oscillator, MEMORY / checks.positive("lam", lam))


def ladder(method: Method, task: Task, meshes: int, direction: str | None = None) -> list[Method]:
    """Coarsest first, and ending with the method's own steps."""
    return [method.coarsened(task, n, direction) for n in reversed(range(checks.whole("meshes", meshes, 2)))]


def solve_rung(method: Method, task: Task, g: Observable, lam: float) -> Rung:
    if not isinstance(method, PdeMethod):
        return replace(method.discounted(task, g, lam), comparisons=(), floor=0.0)
    meshes = method.discretize(task)
    values = NodalValues(meshes.best, meshes.best.resolvent(lam).backward(meshes.best.sample(g)))
    return Approximation(values, rounding=meshes.rounding, warnings=meshes.warnings)
