"""The paper's scheme on one grid."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.interpolate import interpn

from bepo import Oscillator
from bepo.extend import (
    Array,
    Axis,
    Discretization,
    Generator,
    GridLaw,
    Resolvent,
    State,
    YoungLaw,
    linear_deposit,
    require_within,
    split_faces,
    uniform_nodes,
)
from bepo_fd import stencils
from bepo_fd.gmres import Apply, gmres
from bepo_fd.kernels import add_outer
from bepo_fd.krylov_basis import THREADED_SIZE
from bepo_fd.operator import LineOperator

WIDEN_THE_BOX = "raise 'x_max' and 'y_max'"


@dataclass(frozen=True, eq=False)
class Scheme(Discretization):
    oscillator: Oscillator
    shape: tuple[int, int, int]
    x_max: float
    y_max: float
    lam: float = 0.0
    tolerance: float = 1e-10

    @cached_property
    def nodes(self) -> tuple[Array, ...]:
        limits = (self.x_max, self.y_max, self.oscillator.b)
        return tuple(uniform_nodes(-limit, limit, n) for limit, n in zip(limits, self.shape, strict=True))

    @property
    def points(self) -> tuple[Array, Array, Array]:
        x, y, z = np.ix_(*self.nodes)
        return x, y, z

    @property
    def uses_all_cores(self) -> bool:  # type: ignore[override]
        return math.prod(self.shape) > THREADED_SIZE

    def matrix(self) -> sparse.csr_array:
        x, y, z = self.nodes
        drift = np.broadcast_to(self.oscillator.drift(*self.points), self.shape)
        return stencils.assemble(x, y, z, drift, self.oscillator.diffusivity, self.lam)

    def sparse_generator(self) -> Generator:
        """M_λ = mass − matrix/λ. The walls in y have a boundary condition, and so no mass."""
        inner = np.broadcast_to(np.r_[0, np.ones(self.shape[1] - 2), 0][:, None], self.shape)
        mass, rate = sparse.diags_array(inner.ravel(), format="csr"), math.sqrt(self.oscillator.k)
        return Generator(rate * (mass - replace(self, lam=rate).matrix()), mass, self.flat_points)

    def operator(self, lam: float, transpose: bool) -> LineOperator:
        x, y, z = self.nodes
        drift = self.oscillator.drift(x[:, None, None], y, z[:, None]) + np.zeros(y.size)
        return LineOperator(x, y, z, drift, self.oscillator.diffusivity, lam, transpose)

    def resolvent(self, lam: float) -> Resolvent:
        return IterativeResolvent(self, lam)

    def point_mass(self, state: State) -> Array:
        x, y, z = (
            Axis(nodes).cardinal(at[0])
            for nodes, at in zip(self.nodes, self._inside(np.array([state]).T), strict=True)
        )
        return _off_the_walls(np.multiply.outer(np.outer(x, y), z))

    def weights_of(self, young: YoungLaw) -> Array:
        return _off_the_walls(np.add(*linear_deposit(young, self.nodes, sheared=False)))

    def interpolate(self, values: Array, states: Array) -> Array:
        return interpn(self.nodes, values, self._inside(states).T, bounds_error=False, fill_value=None)

    def law(self, weights: Array) -> GridLaw:
        x, y, z = self.nodes
        axes = Axis(x, "cubic"), Axis(y), Axis(z, atoms=(z[0], z[-1]))
        return GridLaw(*axes, split_faces(weights, y), sheared=False, mollifier=x[1] - x[0])

    def _inside(self, states: Array) -> Array:
        for name, positions, nodes in zip("xyz", states, self.nodes, strict=True):
            require_within(name, positions, nodes[0], nodes[-1], WIDEN_THE_BOX)
        return states


class IterativeResolvent(Resolvent):
    """Solves with A = λ·M_λ, whose eigenvalue λ (of the constants) would ruin a solve at small λ.

    Adding the rank-one term 1·sᵀ, for a bell-shaped s, moves that eigenvalue alone, and the effect on
    the solution is known in closed form. So every λ ≥ 0 costs the same and reaches the same accuracy.
    """

    def __init__(self, scheme: Scheme, lam: float) -> None:
        self._scheme, self._lam = scheme, lam
        self._operators: dict[bool, LineOperator] = {}
        x, y, z = (np.exp(-((3 * nodes / nodes[-1]) ** 2)) for nodes in scheme.nodes)
        self._interior = np.r_[0, np.ones(y.size - 2), 0]
        rate = np.sqrt(scheme.oscillator.k)
        self._bell = np.outer(x, z).ravel() * rate / (x.sum() * z.sum()), y * self._interior / y[1:-1].sum()

    def backward(self, values: Array) -> Array:
        shifted = self._solve(_swapped(values) * self._interior, transpose=False)
        constant = self._bell[0] @ shifted.reshape(-1, shifted.shape[2]) @ self._bell[1]
        return _swapped(self._lam * shifted + constant)

    def forward(self, weights: Array) -> Array:
        source = self._lam * _swapped(weights)
        source += np.outer(weights.sum() * self._bell[0], self._bell[1]).reshape(source.shape)
        return _swapped(self._solve(source, transpose=True) * self._interior)

    def _solve(self, source: Array, transpose: bool) -> Array:
        if transpose not in self._operators:
            self._operators[transpose] = self._scheme.operator(self._lam, transpose)
        operator = self._operators[transpose]
        activity = "the {}×{}×{} grid".format(*self._scheme.shape)
        return gmres(
            self._shifted(operator, transpose),
            operator.precondition,
            source,
            self._scheme.tolerance,
            activity,
        )

    def _shifted(self, operator: LineOperator, transpose: bool) -> Apply:
        ones = np.ones(self._bell[0].size), self._interior
        column, row = (self._bell, ones) if transpose else (ones, self._bell)

        def multiply(vector: Array, out: Array) -> None:
            operator.multiply(vector, out)
            amount = row[0] @ (vector.reshape(row[0].size, -1) @ row[1])
            add_outer(amount * column[0], column[1], out.reshape(row[0].size, -1))

        return multiply


def _off_the_walls(weights: Array) -> Array:
    """The walls in y repeat the nodes next to them, and carry no weight."""
    weights[:, 1] += weights[:, 0]
    weights[:, -2] += weights[:, -1]
    weights[:, [0, -1]] = 0
    return weights


def _swapped(array: Array) -> Array:
    """Between the paper's layout (x, y, z) and the kernels' (x, z, y)."""
    return np.ascontiguousarray(array.swapaxes(1, 2))
