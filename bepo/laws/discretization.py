"""What a PDE method provides on one mesh. Everything else is built on these few operations."""

from abc import ABC, abstractmethod
from contextlib import suppress

import numpy as np

from bepo.arrays import Array, Observable, State
from bepo.errors import InputError, UnsupportedError
from bepo.laws.cells import tensor_cells
from bepo.laws.generator import Generator
from bepo.laws.law import Law
from bepo.laws.young_law import young_quadrature
from bepo.model.young import YoungLaw


class Resolvent(ABC):
    """R = λ(λ − L)⁻¹ for one λ, ready to be applied many times. At λ = 0 it is the limit."""

    @abstractmethod
    def backward(self, values: Array) -> Array:
        """R·g: from the values of g to those of λu_λ."""

    @abstractmethod
    def forward(self, weights: Array) -> Array:
        """Rᵀ·w: from the weights of a law to those of the law an exponential time later."""


class Discretization(ABC):
    """A generator L on one mesh. Values and weights are arrays shaped like the broadcast `points`."""

    lam: float = 0.0
    """The λ that stands in for the limit λ → 0 in the stationary law."""
    uses_all_cores: bool = False
    """If not, it is solved side by side with the meshes that measure its error."""

    @property
    @abstractmethod
    def points(self) -> tuple[Array, Array, Array]:
        """The x, y and z of the unknowns."""

    @property
    def cells(self) -> Array:
        """Hexahedra on the flattened points, for export. The default suits points that form a grid."""
        return tensor_cells(np.broadcast(*self.points).shape)

    @abstractmethod
    def resolvent(self, lam: float) -> Resolvent: ...

    @abstractmethod
    def point_mass(self, state: State) -> Array:
        """The weights whose sum against a function's values is its value at the state."""

    @abstractmethod
    def law(self, weights: Array) -> Law:
        """The weights with this method's way of reading levels and densities."""

    def weights_of(self, young: YoungLaw) -> Array:
        """The mean of `point_mass` over a young law. What lies outside the mesh is left out."""
        total = np.zeros(np.broadcast(*self.points).shape)
        # Each point costs a whole array here, so they are few.
        states, masses = young_quadrature(young, degree=3).scattered(least=1e-10)
        for (x, y, z), mass in zip(states.T, masses, strict=True):
            with suppress(InputError):
                total += mass * self.point_mass((x, y, z))
        return total

    def sparse_generator(self) -> Generator:
        """The matrices for `bepo.generator`. No solve needs them, so a method may leave this out."""
        raise UnsupportedError(
            "This 'method' does not write its generator out; its discretization needs 'sparse_generator'."
        )

    @property
    def flat_points(self) -> Array:
        """The `points`, of shape (3, unknowns)."""
        return np.reshape(np.broadcast_arrays(*self.points), (3, -1))

    def stationary_law(self, start: State) -> Law:
        return self.law(self.resolvent(self.lam).forward(self.point_mass(start)))

    def interpolate(self, values: Array, states: Array) -> Array:
        """A function's values at states of shape (3, n)."""
        return np.array([np.vdot(self.point_mass(tuple(state)), values) for state in states.T])

    def sample(self, g: Observable) -> Array:
        """The values of g on the points."""
        return np.array(np.broadcast_to(g(*self.points), np.broadcast(*self.points).shape), dtype=float)


def require_within(name: str, positions: Array, low: float, high: float, remedy: str) -> None:
    """Refuse a state that the mesh does not cover."""
    slack = 1e-9 * (high - low)
    if (outside := (positions < low - slack) | (positions > high + slack)).any():
        raise InputError(
            f"The state with {name} = {positions[outside][0]:g} lies outside the computed range from "
            f"{low:.4g} to {high:.4g}; {remedy}."
        )
