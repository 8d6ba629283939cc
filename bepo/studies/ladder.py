"""λu_λ by one method with ever shorter steps, without the solves that estimate its error."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bepo import checks
from bepo.accuracy.approximation import Approximation
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array, Observable
from bepo.methods.method import Method
from bepo.methods.pde_method import PdeMethod
from bepo.model.task import Task
from bepo.results.field import NodalValues


@dataclass(frozen=True)
class Rung:
    """One solution. Its errors are those that no shorter step removes: sampling and rounding."""

    solution: Approximation[Callable[[Array], Array]]

    @property
    def function(self) -> Callable[[Array], Array]:
        return self.solution.best

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.solution.warnings

    def at(self, states: Array) -> Estimate:
        budget = self.solution.budget(lambda function: function(states))
        return Estimate(budget.value, np.maximum(budget.error, self.rounded(budget.value).error))

    def rounded(self, values: Array) -> Estimate:
        return Estimate(values, self.solution.rounding * np.abs(values).max())


def ladder(method: Method, task: Task, meshes: int, direction: str | None = None) -> list[Method]:
    """Coarsest first, and ending with the method's own steps."""
    return [method.coarsened(task, n, direction) for n in reversed(range(checks.whole("meshes", meshes, 2)))]


def solve_rung(method: Method, task: Task, g: Observable, lam: float) -> Rung:
    if not isinstance(method, PdeMethod):
        return Rung(replace(method.discounted(task, g, lam), comparisons=(), floor=0.0))
    meshes = method.discretize(task)
    values = NodalValues(meshes.best, meshes.best.resolvent(lam).backward(meshes.best.sample(g)))
    return Rung(Approximation(values, rounding=meshes.rounding, warnings=meshes.warnings))
