"""A probability law as weights on points. Every expectation is a sum over them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Literal

import numpy as np

from bepo.arrays import Array, Observable

Phase = Literal["elastic", "lower", "upper"]
"""The elastic region, or the plastic face at z = −b or z = b."""

STATISTICS: dict[str, Callable[[Array, Array, Array, Array], Array]] = {
    "mean_x": lambda x, y, z, yielding: x,
    "mean_x2": lambda x, y, z, yielding: x * x,
    "mean_y2": lambda x, y, z, yielding: y * y,
    "mean_z2": lambda x, y, z, yielding: z * z,
    "mean_delta2": lambda x, y, z, yielding: (x - z) ** 2,
    "plastic_probability": lambda x, y, z, yielding: yielding,
    "plastic_flow_rate": lambda x, y, z, yielding: np.abs(y) * yielding,
}
"""The statistics of a measure: by name, the function of (x, y, z, yielding) whose mean it is."""


class Law(ABC):
    """A probability law as weights on points, with a way to read levels and densities from them.

    A law answers without an error estimate: a `bepo.Measure` puts each question to several, and compares.
    `GridLaw`, `MeshLaw` and `SampledLaw` suit most methods, and only they can be saved. Another subclass sets
    `weights` and `known`, and overrides `support`, `crossing_rate`, `exceedance`, `density` and `reach`.

    Attributes
    ----------
    weights : ndarray
        The probability at each point of the `support`. They sum to 1, and some may be negative.
    known : mapping of str to float
        Statistics that the method computed by other means than these weights. It may be empty.
    """

    weights: Array
    known: Mapping[str, float]

    @property
    @abstractmethod
    def support(self) -> tuple[Array, Array, Array, Array]:
        """The points' x, y and z, and whether each is on a plastic face.

        Each of the four arrays has as many dimensions as the weights, and broadcasts to them.
        """

    @abstractmethod
    def crossing_rate(self, levels: Array) -> Array:
        """The mean number of crossings of X per unit time, by Rice's formula ``∫|y|·p(level, y) dy``.

        Parameters
        ----------
        levels : ndarray, shape (n,)
            Of X, lengths of either sign.

        Returns
        -------
        ndarray, shape (n,)
            Per time, both directions together.
        """

    @abstractmethod
    def exceedance(self, levels: Array) -> Array:
        """The probability ``P(|Δ| > level)``, summed over the tails so that a small one keeps its digits.

        Parameters
        ----------
        levels : ndarray, shape (n,)
            Lengths, none negative.

        Returns
        -------
        ndarray, shape (n,)
            Mass that sits exactly on a level is not counted.
        """

    @abstractmethod
    def density(self, grids: Mapping[str, Array], phase: Phase) -> Array:
        """One phase's marginal or joint density on the product of some grids.

        Parameters
        ----------
        grids : mapping of str to ndarray
            None, one or two of "x", "y", "z" and "delta", each with its increasing positions. On a face they
            must not determine z: there is no "z" among them, and not both "x" and "delta".
        phase : {"elastic", "lower", "upper"}
            The elastic region, or the plastic face at z = −b or at z = b.

        Returns
        -------
        ndarray
            With an axis for each grid, in their order, and per unit of their variables. It integrates to the
            phase's probability, which is what no grids give.
        """

    @abstractmethod
    def reach(self, variable: str) -> tuple[float, float]:
        """The interval that the discretization covers, beyond which its answers mean nothing.

        Parameters
        ----------
        variable : {"x", "y", "delta"}
            Along which.

        Returns
        -------
        low, high : float
            In the variable's units.
        """

    def unyielded(self) -> float:
        """The mass that sits at single values of Δ, and that densities of Δ therefore leave out.

        Returns
        -------
        float
            The probability of not having yielded yet if the law keeps that apart, and otherwise 0.
        """
        return 0.0

    def mass_at_jumps(self, g: Observable) -> float:
        """The most that E[g] can be off because g jumps between the points that carry the weights.

        Parameters
        ----------
        g : callable
            ``g(x, y, z)``, for arrays that broadcast. Its values have as many dimensions as they do.

        Returns
        -------
        float
            In the units of g. The default is 0, which suits samples.
        """
        return 0.0

    def expect(self, g: Observable) -> float:
        """The mean of a function of the state.

        Parameters
        ----------
        g : callable
            ``g(x, y, z)``, for arrays that broadcast. Its values have as many dimensions as they do.

        Returns
        -------
        float
            The sum of the weights times g.
        """
        return self._sum(g(*self.support[:3]))

    def expect_by_phase(self, g: Callable[[Array, Array, Array, Array], Array]) -> float:
        """The mean of a function that is also told which points are on a plastic face.

        Parameters
        ----------
        g : callable
            ``g(x, y, z, yielding)``, for the four arrays of `support`.

        Returns
        -------
        float
            The sum of the weights times g.
        """
        return self._sum(g(*self.support))

    def statistic(self, name: str) -> float:
        """One statistic: from `known` if it is there, and otherwise from the weights.

        Parameters
        ----------
        name : str
            A key of `known` or of `STATISTICS`.

        Returns
        -------
        float
            Its value.

        Raises
        ------
        KeyError
            If it is in neither.
        """
        return self.known[name] if name in self.known else self.expect_by_phase(STATISTICS[name])

    def _sum(self, values: Array | float) -> float:
        # Summing first along the axes on which the values are constant spares a full-size product.
        constant = tuple(axis for axis, size in enumerate(np.shape(values)) if size == 1)
        return float((self.weights.sum(axis=constant, keepdims=True) * values).sum())

    def spread(self, variable: str) -> tuple[float, float]:
        """The centre and width of one variable.

        Parameters
        ----------
        variable : {"x", "y", "z", "delta"}
            Which.

        Returns
        -------
        mean, deviation : float
            Its mean and standard deviation, in its units.
        """
        values = self._coordinate(variable)
        mean = self._sum(values)
        return mean, abs(self._sum((values - mean) ** 2)) ** 0.5

    def _coordinate(self, variable: str) -> Array:
        x, y, z, _ = self.support
        return x - z if variable == "delta" else {"x": x, "y": y, "z": z}[variable]
