"""The interface of a method, and the part of it that is the same for all PDE methods."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from bepo.arrays import Array, Observable, State
from bepo.errors import UnsupportedError
from bepo.laws.law import Law
from bepo.methods.discretization import Discretization
from bepo.methods.task import Task
from bepo.results.approximation import Answer, Approximation
from bepo.results.field import NodalValues


class Method(ABC):
    """A frozen dataclass whose fields are the method's options, all with defaults."""

    order: ClassVar[float]
    """The order of convergence that the method claims."""

    @abstractmethod
    def stationary(self, task: Task) -> Approximation[Law]:
        """The stationary law."""

    @abstractmethod
    def discounted(self, task: Task, g: Observable, lam: float) -> Approximation[Callable[[Array], Array]]:
        """λu_λ, as a function of starts of shape (3, n)."""


class PdeMethod(Method):
    """A method that discretizes the generator. It has only to say on which meshes."""

    @abstractmethod
    def approximate(self, task: Task, run: Callable[[Discretization], Answer]) -> Approximation[Answer]:
        """Call `run` on the main discretization, and on the others that its error estimate needs."""

    def stationary(self, task: Task) -> Approximation[Law]:
        if task.oscillator.drifts_freely:
            raise UnsupportedError(
                "With 'alpha' = 0 and a force free of x, X has no stationary law for this method's mesh to "
                "hold; the method 'mc' gives the law of (Y, Z)."
            )
        return self.approximate(task, lambda mesh: mesh.stationary_law(self.origin(task)))

    def origin(self, task: Task) -> State:
        """The start from which the stationary law is approached."""
        return task.scales.delta_mean, 0.0, 0.0

    def discounted(self, task: Task, g: Observable, lam: float) -> Approximation[Callable[[Array], Array]]:
        return self.approximate(
            task, lambda mesh: NodalValues(mesh, mesh.resolvent(lam).backward(mesh.sample(g)))
        )


def richardson_factor(ratio: float, order: float) -> float:
    """The finer answer's error per unit of difference from one on a mesh `ratio` times as coarse."""
    return 1 / abs(math.pow(ratio, order) - 1)


def typical_size(task: Task, g: Observable) -> float:
    """The mean of |g| over likely states, against which the error of an expectation is judged."""
    normal = np.random.default_rng(0).standard_normal((3, 1000))
    scales, b = task.scales, task.oscillator.b
    z = np.clip(scales.y_deviation / scales.frequency * normal[2], -b, b)
    x = scales.delta_mean + scales.delta_deviation * normal[0] + z
    return float(np.abs(g(x, scales.y_deviation * normal[1], z)).mean())
