"""A law on an unstructured mesh."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bepo.arrays import Array, Observable
from bepo.laws.grid_law import GridLaw
from bepo.laws.law import Law, Phase


@dataclass(frozen=True, eq=False)
class MeshLaw(Law):
    """Weights on `points` of shape (n, 3), of which those from `first_plastic` on are on the faces.

    `cells`, `facets` and `nodal_density` are for export. Levels and densities are read from `binned`.
    """

    points: Array
    weights: Array
    first_plastic: int
    cells: Array
    facets: Array
    nodal_density: Array
    binned: GridLaw
    known: Mapping[str, float] = field(default_factory=dict)

    @property
    def support(self) -> tuple[Array, Array, Array, Array]:
        x, y, z = self.points.T
        return x, y, z, np.arange(x.size) >= self.first_plastic

    def reach(self, variable: str) -> tuple[float, float]:
        x, y, z = self.points.T
        if variable == "delta":
            # Δ falls on the lower face and rises on the upper one.
            return (x - z)[z == z.min()].min(), (x - z)[z == z.max()].max()
        values = x if variable == "x" else y
        return values.min(), values.max()

    def mass_at_jumps(self, g: Observable) -> float:
        return 2 * self.binned.mass_at_jumps(g)  # The bins are about half the size of the cells.

    def crossing_rate(self, levels: Array) -> Array:
        return self.binned.crossing_rate(levels)

    def exceedance(self, levels: Array) -> Array:
        return self.binned.exceedance(levels)

    def density(self, grids: Mapping[str, Array], phase: Phase) -> Array:
        return self.binned.density(grids, phase)
