"""A law on an unstructured mesh."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bepo.arrays import Array, Observable
from bepo.laws.grid_law import GridLaw
from bepo.laws.law import Law, Phase

BINS_PER_CELL = 2
"""Along one direction, roughly. A jump is lost within a cell, which is that much wider than a bin."""


@dataclass(frozen=True, eq=False)
class MeshLaw(Law):
    """A law on an unstructured mesh of hexahedra.

    Expectations are sums over its own weights. Crossing rates, exceedances and densities are read from a copy
    of the law on a grid.

    Parameters
    ----------
    points : ndarray, shape (n, 3)
        The x, y and z of each weight: first those of the elastic region, then those on the plastic faces.
    weights : ndarray, shape (n,)
        The probability at each point.
    first_plastic : int
        The index of the first point on a face.
    cells : ndarray of int, shape (cells, 8)
        The hexahedra, with corners in the order of `tensor_cells`. For export.
    facets : ndarray of int, shape (facets, 4)
        The quadrilaterals of the faces, likewise.
    nodal_density : ndarray, shape (n,)
        The density at each point, per volume in the elastic region and per area on a face. For export.
    binned : GridLaw
        The same law on a grid with about half the spacing of the cells.
    known : mapping of str to float, optional
        Statistics that the method computed by other means than the weights.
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
        values, z = self._coordinate(variable), self.points[:, 2]
        if variable == "delta":
            # Δ falls on the lower face and rises on the upper one.
            return values[z == z.min()].min(), values[z == z.max()].max()
        return values.min(), values.max()

    def mass_at_jumps(self, g: Observable) -> float:
        return BINS_PER_CELL * self.binned.mass_at_jumps(g)

    def crossing_rate(self, levels: Array) -> Array:
        return self.binned.crossing_rate(levels)

    def exceedance(self, levels: Array) -> Array:
        return self.binned.exceedance(levels)

    def density(self, grids: Mapping[str, Array], phase: Phase) -> Array:
        return self.binned.density(grids, phase)
