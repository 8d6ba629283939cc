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


class Law(ABC):
    """Weights on points, and a way to read levels and densities from them."""

    weights: Array
    known: Mapping[str, float]
    """Statistics that the method computed by other means than these weights."""

    @property
    @abstractmethod
    def support(self) -> tuple[Array, Array, Array, Array]:
        """x, y, z and whether the point is on a plastic face, each broadcastable to the weights."""

    @abstractmethod
    def crossing_rate(self, levels: Array) -> Array:
        """Crossings of X per unit time in both directions, for a flat array of levels."""

    @abstractmethod
    def exceedance(self, levels: Array) -> Array:
        """P(|Δ| > level), for a flat array of levels."""

    @abstractmethod
    def density(self, grids: Mapping[str, Array], phase: Phase) -> Array:
        """One phase's density on the product of the grids. On a face, no grid determines z."""

    @abstractmethod
    def reach(self, variable: str) -> tuple[float, float]:
        """The interval of "x", "y" or "delta" that the discretization covers."""

    def unyielded(self) -> float:
        """The mass that sits at single values of Δ, and that densities of Δ therefore leave out."""
        return 0.0

    def mass_at_jumps(self, g: Observable) -> float:
        """The most that E[g] can be off because g jumps between the points that carry the weights."""
        return 0.0

    def expect(self, g: Observable) -> float:
        return self._sum(g(*self.support[:3]))

    def expect_by_phase(self, g: Callable[[Array, Array, Array, Array], Array]) -> float:
        """The mean of a function that is also told which points are on a plastic face."""
        return self._sum(g(*self.support))

    def statistic(self, name: str) -> float:
        return self.known[name] if name in self.known else self.expect_by_phase(STATISTICS[name])

    def _sum(self, values: Array) -> float:
        # Summing first along the axes on which the values are constant spares a full-size product.
        constant = tuple(axis for axis, size in enumerate(np.shape(values)) if size == 1)
        return float((self.weights.sum(axis=constant, keepdims=True) * values).sum())

    def spread(self, variable: str) -> tuple[float, float]:
        """Mean and standard deviation of "x", "y", "z" or "delta"."""
        x, y, z, _ = self.support
        values = x - z if variable == "delta" else {"x": x, "y": y, "z": z}[variable]
        mean = self._sum(values)
        return mean, abs(self._sum((values - mean) ** 2)) ** 0.5
