"""The short way to a new method: give a stencil on a uniform grid in (Δ, y, z), and get the rest."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import scipy

from bepo import checks
from bepo.accuracy.approximation import MESH, RANGE, Approximation, Comparison
from bepo.arrays import Array, State
from bepo.laws.axis import Axis
from bepo.laws.discretization import Discretization, Resolvent, require_within
from bepo.laws.generator import Generator
from bepo.laws.grid_law import GridLaw, split_faces
from bepo.laws.young_law import linear_deposit
from bepo.methods.direct import direct_resolvent
from bepo.methods.method import Method, PdeMethod, coarsened_shape, richardson_factor
from bepo.model.oscillator import Oscillator
from bepo.model.task import Task
from bepo.model.young import YoungLaw
from bepo.runtime import require_memory


@dataclass(frozen=True, eq=False)
class GridDiscretization(Discretization):
    """`nodes` are those along Δ, y and z. The nodes at z = ±b that move outward are the plastic faces."""

    oscillator: Oscillator
    nodes: tuple[Array, ...]

    @abstractmethod
    def stencil(self) -> dict[tuple[int, int, int], Array]:
        """L as Σ weight·(u[node + offset] − u[node]): by offset, weights that broadcast to the grid.

        Terms that reach beyond the grid are dropped.
        """

    @property
    def points(self) -> tuple[Array, Array, Array]:
        delta, y, z = np.ix_(*self.nodes)
        return delta + z, y, z

    @property
    def spacings(self) -> tuple[float, ...]:
        return tuple(axis[1] - axis[0] for axis in self.nodes)

    @cached_property
    def generator(self) -> Any:
        shape = tuple(axis.size for axis in self.nodes)
        numbers = np.arange(math.prod(shape)).reshape(shape)
        matrix = scipy.sparse.csr_array((numbers.size, numbers.size))
        for offset, weights in self.stencil().items():
            rows = tuple(
                slice(max(0, -step), n - max(0, step)) for step, n in zip(offset, shape, strict=True)
            )
            columns = tuple(
                slice(max(0, step), n - max(0, -step)) for step, n in zip(offset, shape, strict=True)
            )
            entries = (
                np.broadcast_to(weights, shape)[rows].ravel(),
                (numbers[rows].ravel(), numbers[columns].ravel()),
            )
            matrix += scipy.sparse.csr_array(entries, shape=matrix.shape)
        return matrix - scipy.sparse.diags_array(matrix.sum(axis=1))

    def sparse_generator(self) -> Generator:
        identity = scipy.sparse.eye_array(self.generator.shape[0], format="csr")
        return Generator(scipy.sparse.csr_array(self.generator), identity, self.flat_points)

    def resolvent(self, lam: float) -> Resolvent:
        return direct_resolvent(
            self.generator, lam, self.generator.shape[0] // 2, np.broadcast(*self.points).shape
        )

    def point_mass(self, state: State) -> Array:
        x, y, z = state
        factors = []
        for name, position, axis in zip(("Δ", "y", "z"), (x - z, y, z), self.nodes, strict=True):
            require_within(name, np.array([position]), axis[0], axis[-1], "use another method")
            factors.append(Axis(axis).cardinal(position))
        return np.einsum("i,j,k", *factors)

    def weights_of(self, young: YoungLaw) -> Array:
        return np.add(*linear_deposit(young, self.nodes, sheared=True))

    def law(self, weights: Array) -> GridLaw:
        delta, y, z = self.nodes
        axes = Axis(delta, "cubic"), Axis(y), Axis(z, atoms=(z[0], z[-1]))
        return GridLaw(*axes, split_faces(weights, y), sheared=True)


@dataclass(frozen=True)
class GridMethod(PdeMethod):
    """A subclass names its `discretization` and its `order`. Errors come from coarser and wider grids."""

    shape: int | tuple[int, int, int] = 41

    discretization: ClassVar[type[GridDiscretization]]

    def __post_init__(self) -> None:
        checks.node_counts("shape", self.shape, least=5)

    def coarsened(self, task: Task, halvings: int, direction: str | None = None) -> Method:
        return replace(self, shape=coarsened_shape(self._counts, halvings, direction))

    def discretize(self, task: Task) -> Approximation[Discretization]:
        require_memory(3000 * math.prod(self._counts), "A grid of 'shape' {}×{}×{}".format(*self._counts))
        shapes = (coarsened_shape(self._counts, halvings, None) for halvings in range(3))
        best, halved, quartered = (self._grid(task, shape) for shape in shapes)
        delta, y, z = quartered.nodes
        wide = replace(quartered, nodes=(widened(delta), widened(y), z))
        factor = richardson_factor(2, self.order)
        comparisons: tuple[Comparison[Discretization], ...] = (
            Comparison(MESH, best, halved, factor, {"plastic_probability": richardson_factor(2, 0.5)}),
            Comparison(MESH, halved, quartered, factor / 2**self.order),
            Comparison(RANGE, quartered, wide),
        )
        remedies, settings = {MESH: "raise 'shape'"}, {"shape": list(self._counts)}
        return Approximation(best, comparisons, rounding=1e-9, remedies=remedies, settings=settings)

    @property
    def _counts(self) -> tuple[int, int, int]:
        return checks.node_counts("shape", self.shape, least=5)

    def _grid(self, task: Task, shape: tuple[int, int, int]) -> GridDiscretization:
        spans = task.span("delta", 6), task.span("y", 5), (-task.oscillator.b, task.oscillator.b)
        nodes = tuple(uniform_nodes(*span, count) for span, count in zip(spans, shape, strict=True))
        return self.discretization(task.oscillator, nodes)


def uniform_nodes(low: float, high: float, count: int) -> Array:
    """An odd number of equally spaced nodes, which on a symmetric interval are symmetric to the last bit."""
    return (low + high) / 2 + (high - low) / 2 * ((np.arange(count) - count // 2) / (count // 2))


def widened(nodes: Array) -> Array:
    """The nodes, with an eighth as many again added at each end at the outermost spacing."""
    more = np.arange(1, nodes.size // 8 + 2)
    return np.r_[
        nodes[0] - (nodes[1] - nodes[0]) * more[::-1], nodes, nodes[-1] + (nodes[-1] - nodes[-2]) * more
    ]
