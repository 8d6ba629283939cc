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

YOUNG_DEGREE, LEAST_MASS = 3, 1e-10
"""Of the default rule for a young law, and of the points that it keeps. Each costs a whole `point_mass`, so
the rule is coarse."""
ROUNDING = 1e-9
"""Of a range: a state no further outside it than this is on its edge."""


class Resolvent(ABC):
    """R = λ(λ − L)⁻¹ for one λ, ready to be applied many times.

    L is the generator of the backward equation, so R averages over a time that is exponential with rate λ. At
    λ = 0 it is the limit, which averages over the stationary law. Mind the factor λ: R leaves a constant as
    it is, unless the mesh absorbs.

    A subclass overrides `backward` and `forward`, which must be each other's transposes in the plain sum:
    ``vdot(w, backward(g)) == vdot(forward(w), g)``. Neither may change its argument. `direct_resolvent` makes
    one from a sparse matrix.
    """

    @abstractmethod
    def backward(self, values: Array) -> Array:
        """R·g, from the values of g to those of λu, where λu − Lu = g.

        Parameters
        ----------
        values : ndarray
            Of g, shaped like the discretization's broadcast points.

        Returns
        -------
        ndarray
            Of the same shape and units: by start, the mean of g at the exponential time.
        """

    @abstractmethod
    def forward(self, weights: Array) -> Array:
        """Rᵀ·w, from the weights of a law to those of the law an exponential time later.

        Parameters
        ----------
        weights : ndarray
            Shaped like the discretization's broadcast points. They may have any sign and any sum, since the
            propagator passes differences of laws.

        Returns
        -------
        ndarray
            Of the same shape and the same sum, less whatever a barrier has absorbed.
        """


class Discretization(ABC):
    """A generator L on one mesh. `PdeMethod.discretize` returns an `Approximation` of these.

    A subclass overrides `points`, `resolvent`, `point_mass` and `law`. The stationary law, the resolvent's
    fields, finite times and correlation all follow from those four. On a uniform grid, `GridDiscretization`
    supplies them from a stencil.

    Two kinds of array pass between them, both shaped like the broadcast `points`:

    - *values* are those of a function g at the points;
    - *weights* stand for a law, in that E[g] is the plain sum of weights times values. They are probabilities
      and not densities, so cell volumes or a mass matrix are already in them. Some may be negative.

    Override `weights_of` and `interpolate` for speed, `cells` if the points form no grid, and
    `sparse_generator` to serve `bepo.generator`.

    Attributes
    ----------
    lam : float, default 0
        The λ, per time, that stands in for the limit λ → 0 in the stationary law.
    uses_all_cores : bool, default False
        If not, it is solved side by side with the meshes that measure its error, each in a thread.
    """

    lam: float = 0.0
    uses_all_cores: bool = False

    @property
    @abstractmethod
    def points(self) -> tuple[Array, Array, Array]:
        """The x, y and z of the unknowns, as three arrays that broadcast against each other.

        They have equally many dimensions, as from `numpy.ix_`. A mesh in Δ still gives x, which is Δ + z.
        """

    @property
    def cells(self) -> Array:
        """Hexahedra for export, as indices into the flattened points, of shape (cells, 8).

        Corners are in the order of `tensor_cells`. The default suits points that form a grid.
        """
        return tensor_cells(np.broadcast(*self.points).shape)

    @abstractmethod
    def resolvent(self, lam: float) -> Resolvent:
        """Prepare R = λ(λ − L)⁻¹, usually by a factorization.

        Parameters
        ----------
        lam : float
            λ, per time. It is 0 for the stationary law, unless the attribute `lam` is set.

        Returns
        -------
        Resolvent
            It may be applied once, or thousands of times.
        """

    @abstractmethod
    def point_mass(self, state: State) -> Array:
        """The weights of the law that is certain to be at one state.

        Parameters
        ----------
        state : tuple of float
            (x, y, z), with ``|z| ≤ b``.

        Returns
        -------
        ndarray
            Shaped like the broadcast `points`. Its sum against a function's values interpolates the function
            at the state.

        Raises
        ------
        InputError
            If the mesh does not cover the state. `require_within` words the message.
        """

    @abstractmethod
    def law(self, weights: Array) -> Law:
        """Wrap weights with this method's way of reading levels and densities.

        Parameters
        ----------
        weights : ndarray
            Shaped like the broadcast `points`.

        Returns
        -------
        Law
            Usually a `GridLaw`, for which `split_faces` sets the plastic faces apart.
        """

    def weights_of(self, young: YoungLaw) -> Array:
        """The weights from which a propagation starts: the mean of `point_mass` over a young law.

        The default sums a few hundred point masses. `linear_deposit` and `young_quadrature` help to write a
        faster one.

        Parameters
        ----------
        young : YoungLaw
            The law when the mesh takes over.

        Returns
        -------
        ndarray
            Shaped like the broadcast `points`. What lies outside the mesh is left out, and not made up for.
        """
        total = np.zeros(np.broadcast(*self.points).shape)
        states, masses = young_quadrature(young, degree=YOUNG_DEGREE).scattered(LEAST_MASS)
        for (x, y, z), mass in zip(states.T, masses, strict=True):
            with suppress(InputError):
                total += mass * self.point_mass((x, y, z))
        return total

    def sparse_generator(self) -> Generator:
        """The matrices for `bepo.generator`. No solve needs them, so a method may leave this out.

        Returns
        -------
        Generator
            On the `flat_points`.

        Raises
        ------
        UnsupportedError
            Unless a subclass overrides it.
        """
        raise UnsupportedError(
            "This 'method' does not write its generator out; its discretization needs 'sparse_generator'."
        )

    @property
    def flat_points(self) -> Array:
        """The `points`, broadcast and flattened in C order, of shape (3, unknowns)."""
        return np.reshape(np.broadcast_arrays(*self.points), (3, -1))

    def stationary_law(self, start: State) -> Law:
        """The long-run law, by one transposed solve at the attribute `lam`.

        Parameters
        ----------
        start : tuple of float
            A likely state (x, y, z). Its influence vanishes as `lam` goes to 0.

        Returns
        -------
        Law
            That of `law`.
        """
        return self.law(self.resolvent(self.lam).forward(self.point_mass(start)))

    def interpolate(self, values: Array, states: Array) -> Array:
        """A function between the points. The default takes a `point_mass` for each state.

        Parameters
        ----------
        values : ndarray
            Of the function, shaped like the broadcast `points`.
        states : ndarray, shape (3, n)
            Rows of x, y and z.

        Returns
        -------
        ndarray, shape (n,)
            The function at the states.

        Raises
        ------
        InputError
            If the mesh does not cover a state.
        """
        return np.array([np.vdot(self.point_mass(tuple(state)), values) for state in states.T])

    def sample(self, g: Observable) -> Array:
        """The values of a function on the points.

        Parameters
        ----------
        g : callable
            ``g(x, y, z)``, for arrays that broadcast.

        Returns
        -------
        ndarray
            A new array of floats, shaped like the broadcast `points`.
        """
        return np.full(np.broadcast(*self.points).shape, g(*self.points), dtype=float)


def require_within(name: str, positions: Array, low: float, high: float, remedy: str) -> None:
    """Refuse a state that the mesh does not cover.

    Parameters
    ----------
    name : str
        Of the coordinate, such as "y" or "Δ", for the message.
    positions : ndarray
        Its values.
    low, high : float
        The ends of the mesh along it, in the same units.
    remedy : str
        What the user can do, such as "raise 'y_max'". It ends the message.

    Raises
    ------
    InputError
        If a position is outside by more than rounding.
    """
    slack = ROUNDING * (high - low)
    if (outside := (positions < low - slack) | (positions > high + slack)).any():
        raise InputError(
            f"The state with {name} = {positions[outside][0]:g} lies outside the computed range from "
            f"{low:.4g} to {high:.4g}; {remedy}."
        )
