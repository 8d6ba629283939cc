"""The short way to a new method: give a stencil on a uniform grid in (Δ, y, z), and get the rest."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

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
from bepo.methods.method import Method
from bepo.methods.pde_method import PdeMethod
from bepo.model.oscillator import Oscillator
from bepo.model.task import Task
from bepo.model.young import YoungLaw
from bepo.runtime import require_memory

DELTA_REACH, Y_REACH = 6, 5
"""In deviations. Further wastes nodes, and nearer cuts the tails. That of Δ is heavier than a Gaussian's."""
FACE_ORDER = 0.5
"""A uniform grid gets the mass on the faces at this order only, because of the layer at the corners."""
ROUNDING = 1e-9
"""What a sparse LU factorization with little pivoting is trusted to."""
BYTES_PER_NODE = 3000
"""Mostly the LU factors. It serves only to refuse a grid that cannot fit."""


@dataclass(frozen=True, eq=False)
class GridDiscretization(Discretization):
    """A generator given by a stencil on a uniform grid in (Δ, y, z).

    A subclass implements `stencil`. In these coordinates L = β ∂/∂y + (σ²/2) ∂²/∂y² + y ∂/∂z in the
    elastic interior. The nodes at z = ±b that move outward are the plastic faces, and there y ∂/∂Δ takes
    the place of y ∂/∂z.

    Parameters
    ----------
    oscillator : Oscillator
        It gives the coefficients: ``drift``, ``diffusivity`` and ``is_yielding``.
    nodes : tuple of ndarray
        Those along Δ, y and z, each equally spaced. The first and last along z are −b and b.
    """

    oscillator: Oscillator
    nodes: tuple[Array, ...]

    @abstractmethod
    def stencil(self) -> dict[tuple[int, int, int], Array]:
        """The generator L, as Σ weight·(u[node + offset] − u[node]).

        The diagonal follows, so constants are exact. Terms that reach beyond the grid are dropped, which
        reflects at the ends of Δ and y.

        Returns
        -------
        dict
            From an offset in nodes along (Δ, y, z), such as (0, 1, 0), to weights in 1/time that broadcast to
            the grid.
        """

    @property
    def points(self) -> tuple[Array, Array, Array]:
        """The x, y and z of the nodes, as arrays that broadcast to the grid. Here x is Δ + z."""
        delta, y, z = np.ix_(*self.nodes)
        return delta + z, y, z

    @property
    def spacings(self) -> tuple[float, ...]:
        """The steps along Δ, y and z."""
        return tuple(axis[1] - axis[0] for axis in self.nodes)

    @cached_property
    def generator(self) -> "scipy.sparse.csr_array":
        """L as a sparse matrix on the flattened grid."""
        shape = tuple(axis.size for axis in self.nodes)
        numbers = np.arange(math.prod(shape)).reshape(shape)
        matrix = scipy.sparse.csr_array((numbers.size, numbers.size))
        for offset, weights in self.stencil().items():
            inside = (slice(max(0, -step), n - max(0, step)) for step, n in zip(offset, shape, strict=True))
            rows = numbers[tuple(inside)].ravel()
            columns = rows + np.dot(offset, numbers.strides) // numbers.itemsize
            rates = np.broadcast_to(weights, shape).flat[rows]
            matrix += scipy.sparse.csr_array((rates, (rows, columns)), shape=matrix.shape)
        return matrix - scipy.sparse.diags_array(matrix.sum(axis=1))

    def sparse_generator(self) -> Generator:
        identity = scipy.sparse.eye_array(self.generator.shape[0], format="csr")
        return Generator(scipy.sparse.csr_array(self.generator), identity, self.flat_points)

    def resolvent(self, lam: float) -> Resolvent:
        middle = self.generator.shape[0] // 2
        return direct_resolvent(self.generator, lam, middle, np.broadcast(*self.points).shape)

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
    """A method from a `GridDiscretization`. Its errors come from three coarser grids and a wider one.

    A subclass is a frozen dataclass that sets the two class attributes.

    Parameters
    ----------
    shape : int or tuple of int, optional
        One odd number of nodes, or three for Δ, y and z. With 8n + 1 the coarser grids are nested.

    Attributes
    ----------
    discretization : type
        The subclass of `GridDiscretization`.
    order : float
        The order of convergence. The errors rest on it, and `bepo.verify` measures it.
    """

    shape: int | tuple[int, int, int] = 41

    discretization: ClassVar[type[GridDiscretization]]

    def __post_init__(self) -> None:
        checks.node_counts("shape", self.shape, least=5)

    def coarsened(self, task: Task, halvings: int, direction: str | None = None) -> Method:
        return replace(self, shape=coarsened_shape(self._counts, halvings, direction))

    def discretize(self, task: Task) -> Approximation[Discretization]:
        require_memory(
            BYTES_PER_NODE * math.prod(self._counts), "A grid of 'shape' {}×{}×{}".format(*self._counts)
        )
        shapes = (coarsened_shape(self._counts, halvings, None) for halvings in range(3))
        best, halved, quartered = (self._grid(task, shape) for shape in shapes)
        delta, y, z = quartered.nodes
        wide = replace(quartered, nodes=(widened(delta), widened(y), z))
        fine_in_y = replace(halved, nodes=(halved.nodes[0], best.nodes[1], halved.nodes[2]))
        factor = richardson_factor(2, self.order)
        comparisons: tuple[Comparison[Discretization], ...] = (
            Comparison(MESH, best, halved, factor, {"plastic_probability": richardson_factor(2, FACE_ORDER)}),
            Comparison(MESH, halved, quartered, factor / 2**self.order),
            # The errors along y and along z often have opposite signs, and then cancel between the grids.
            Comparison(MESH, best, fine_in_y, factor),
            Comparison(MESH, fine_in_y, halved, factor),
            Comparison(RANGE, quartered, wide),
        )
        remedies, settings = {MESH: "raise 'shape'"}, {"shape": list(self._counts)}
        return Approximation(best, comparisons, rounding=ROUNDING, remedies=remedies, settings=settings)

    @property
    def _counts(self) -> tuple[int, int, int]:
        return checks.node_counts("shape", self.shape, least=5)

    def _grid(self, task: Task, shape: tuple[int, int, int]) -> GridDiscretization:
        b = task.oscillator.b
        spans = task.span("delta", DELTA_REACH), task.span("y", Y_REACH), (-b, b)
        nodes = tuple(uniform_nodes(*span, count) for span, count in zip(spans, shape, strict=True))
        return self.discretization(task.oscillator, nodes)


def uniform_nodes(low: float, high: float, count: int) -> Array:
    """Equally spaced nodes, which on a symmetric interval are symmetric to the last bit.

    Parameters
    ----------
    low, high : float
        The first and the last.
    count : int
        Odd.

    Returns
    -------
    ndarray
        Increasing.
    """
    return (low + high) / 2 + (high - low) / 2 * ((np.arange(count) - count // 2) / (count // 2))


def widened(nodes: Array) -> Array:
    """Extend an axis, to measure the error from its ends.

    Parameters
    ----------
    nodes : ndarray
        Increasing.

    Returns
    -------
    ndarray
        The same, with an eighth as many again at each end, at the outermost spacing.
    """
    more = np.arange(1, nodes.size // 8 + 2)
    return np.r_[
        nodes[0] - (nodes[1] - nodes[0]) * more[::-1], nodes, nodes[-1] + (nodes[-1] - nodes[-2]) * more
    ]


def coarsened_shape(
    shape: tuple[int, int, int], halvings: int, direction: str | None
) -> tuple[int, int, int]:
    """The node counts of a coarser grid.

    Parameters
    ----------
    shape : tuple of int
        Three odd counts.
    halvings : int
        How many times the number of cells is halved.
    direction : {"x", "y", "z"} or None
        The only one along which it is, or None for all three.

    Returns
    -------
    tuple of int
        Odd, and at least 3.
    """
    first, second, third = (
        max(2 * round((n - 1) / 2 ** (halvings + 1)) + 1, 3) if direction in (None, axis) else n
        for axis, n in zip("xyz", shape, strict=True)
    )
    return first, second, third


def richardson_factor(ratio: float, order: float) -> float:
    """The finer of two answers' error, per unit of their difference.

    Parameters
    ----------
    ratio : float
        The coarser step over the finer.
    order : float
        The order of convergence.

    Returns
    -------
    float
        1/(ratio^order − 1), for the ``factor`` of a `Comparison`.
    """
    return 1 / abs(math.pow(ratio, order) - 1)
