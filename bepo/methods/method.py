"""The interface of a method, and the part of it that is the same for all PDE methods."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace

from bepo.arrays import Array, Observable, State
from bepo.errors import UnsupportedError
from bepo.laws.law import Law
from bepo.methods.discretization import Discretization
from bepo.methods.task import Task
from bepo.results.approximation import Answer, Approximation
from bepo.results.field import NodalValues


class Method(ABC):
    """A frozen dataclass whose fields are the method's options, all with defaults."""

    @property
    @abstractmethod
    def order(self) -> float:
        """The order of convergence that the method claims."""

    @abstractmethod
    def coarsened(self, task: Task, halvings: int, direction: str | None = None) -> "Method":
        """The method with steps 2^halvings times as long, along "x", "y" or "z" only if that is given."""

    @abstractmethod
    def stationary(self, task: Task) -> Approximation[Law]:
        """The stationary law."""

    @abstractmethod
    def discounted(self, task: Task, g: Observable, lam: float) -> Approximation[Callable[[Array], Array]]:
        """λu_λ, as a function of starts of shape (3, n)."""


class PdeMethod(Method):
    """A method that discretizes the generator. It has only to say on which meshes."""

    @abstractmethod
    def discretize(self, task: Task) -> Approximation[Discretization]:
        """The main discretization, and the others that its error estimate needs."""

    def run(self, task: Task, solve: Callable[[Discretization], Answer]) -> Approximation[Answer]:
        meshes = self.discretize(task)
        return meshes.map(solve, threaded=not meshes.best.uses_all_cores)

    def origin(self, task: Task) -> State:
        """The start from which the stationary law is approached."""
        return task.scales.delta_mean, 0.0, 0.0

    def stationary(self, task: Task) -> Approximation[Law]:
        if task.oscillator.drifts_freely:
            raise UnsupportedError(
                "With 'alpha' = 0 and a force free of x, X has no stationary law for this method's mesh to "
                "hold; the methods 'spectral' and 'mc' give the law of (Y, Z)."
            )
        laws = self.run(task, lambda mesh: mesh.stationary_law(self.origin(task)))
        return replace(laws, warnings=(*laws.warnings, *_mixing_warnings(task, laws.settings.get("lam", 0))))

    def discounted(self, task: Task, g: Observable, lam: float) -> Approximation[Callable[[Array], Array]]:
        return self.run(task, lambda mesh: NodalValues(mesh, mesh.resolvent(lam).backward(mesh.sample(g))))


def _mixing_warnings(task: Task, lam: float) -> Iterator[str]:
    """What no comparison of meshes can show, because all of them smear Δ faster than yielding moves it."""
    if task.scales.yield_share < 1e-5:
        yield (
            "Yielding is too rare for this method's mesh, so no figure that depends on X or Δ can be "
            "trusted; use the method 'spectral'."
        )
    elif lam * task.scales.mixing_time > 0.05:
        yield (
            f"Δ has not mixed: it takes about {task.scales.mixing_time:.2g} to forget its start, but the "
            f"time 1/λ is only {1 / lam:.2g}, so figures that depend on X or Δ are biased; lower 'lam'."
        )


def coarsened_shape(
    shape: tuple[int, int, int], halvings: int, direction: str | None
) -> tuple[int, int, int]:
    """Odd node counts with the cells halved in number so many times, along one direction or all."""
    first, second, third = (
        max(2 * round((n - 1) / 2 ** (halvings + 1)) + 1, 3) if direction in (None, axis) else n
        for axis, n in zip("xyz", shape, strict=True)
    )
    return first, second, third


def richardson_factor(ratio: float, order: float) -> float:
    """The finer answer's error per unit of difference from one on a mesh `ratio` times as coarse."""
    return 1 / abs(math.pow(ratio, order) - 1)
