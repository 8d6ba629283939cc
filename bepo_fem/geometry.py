"""Multilinear cells. Corners are in binary order: the bits of a corner's number are its coordinates."""

from collections.abc import Iterable
from itertools import product

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from bepo.extend import Array

FACETS = np.array([[0, 1, 2, 3], [4, 6, 5, 7], [0, 4, 1, 5], [2, 3, 6, 7], [0, 2, 4, 6], [1, 5, 3, 7]])
"""Each facet's corners in binary order, arranged so that its normal points out of the cell."""

NEAREST, NEARBY = 16, 256
"""Cells to search first, and next, by the distance of their centres. Distorted meshes need the second."""
BOX_SLACK, CELL_SLACK = 1e-9, 1e-7
"""In cell widths: how far rounding may put a point outside a cell's bounding box, and outside the cell."""
NEWTON_STEPS = 12
"""For local coordinates. A parallelepiped needs one and a distorted cell a few; each costs the same."""
OVERSHOOT = 0.25
"""How far a step may leave the cell, in its widths. Far outside, the cell's map can be singular."""
NEWTON_TOLERANCE = 1e-6
"""In cell widths. With more distance left, the point is taken to lie in another cell."""


def lattice(coordinates: Iterable[float], dimension: int) -> Array:
    """All combinations of the coordinates, the last running fastest."""
    return np.array([*product(coordinates, repeat=dimension)])


def shape_functions(local: Array) -> Array:
    """Shape (..., corners), for local coordinates of shape (..., dimension)."""
    corners = lattice((0, 1), local.shape[-1])
    return np.where(corners, local[..., None, :], 1 - local[..., None, :]).prod(axis=-1)


def shape_gradients(local: Array) -> Array:
    """Shape (..., corners, dimension). A multilinear function's slope is its difference across the cell."""
    directions = np.eye(local.shape[-1], dtype=bool)
    low, high = (shape_functions(np.where(directions, end, local[..., None, :])) for end in (0, 1))
    return np.ascontiguousarray((high - low).swapaxes(-1, -2))


def determinants(corners: Array, local: Array) -> Array:
    """Signed Jacobian determinants by (cell, point), for corners of shape (cells, corners, dimension)."""
    return np.linalg.det(np.tensordot(corners, shape_gradients(local), (1, 1)).swapaxes(1, 2))


def facet_normals(corners: Array) -> Array:
    """Area vectors of facets whose corners have shape (..., 4, 3)."""
    return np.cross(corners[..., 3, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 1, :]) / 2


def components(size: int, first: Array, second: Array) -> Array:
    """By node, the label of its connected component, for edges from `first` to `second`."""
    edges = sparse.coo_array((np.ones(first.size), (first, second)), (size, size))
    return sparse.csgraph.connected_components(edges, directed=False)[1]


class Locator:
    """Finds the cell that holds a point."""

    def __init__(self, points: Array, cells: Array) -> None:
        self._corners = points[cells]
        self._scale = np.median(np.ptp(self._corners, axis=1), axis=0)
        self._tree = KDTree(self._corners.mean(axis=1) / self._scale)

    def find(self, targets: Array, candidates: int = NEAREST) -> tuple[Array, Array]:
        """Each target's cell, or −1, and its local coordinates, looking among the nearest cells only."""
        _, nearest = self._tree.query(targets / self._scale, np.arange(min(candidates, self._tree.n)) + 1)
        corners, slack, at = self._corners[nearest], BOX_SLACK * self._scale, targets[:, None]
        boxed = (corners.min(axis=2) - slack <= at) & (at <= corners.max(axis=2) + slack)
        target, candidate = np.nonzero(boxed.all(axis=2))
        local = _invert(corners[target, candidate] / self._scale, targets[target] / self._scale)
        inside = (np.abs(local - 0.5) < 0.5 + CELL_SLACK).all(axis=1)
        cells, coordinates = np.full(len(targets), -1), np.zeros_like(targets)
        cells[target[inside]] = nearest[target, candidate][inside]
        coordinates[target[inside]] = np.clip(local[inside], 0, 1)
        return cells, coordinates

    def locate(self, targets: Array) -> tuple[Array, Array]:
        """As `find`, but a target that is missed is sought in every cell."""
        cells, coordinates = self.find(targets)
        for candidates in (NEARBY, self._tree.n):
            for missed in np.flatnonzero(cells < 0):
                (cells[missed],), (coordinates[missed],) = self.find(targets[missed, None], candidates)
        return cells, coordinates


def _invert(corners: Array, targets: Array) -> Array:
    """Newton's method for local coordinates, which come back outside the cell if it fails."""
    local = np.full(targets.shape, 0.5)
    for _ in range(NEWTON_STEPS):
        gap = targets - np.einsum("nc,ncd->nd", shape_functions(local), corners)
        jacobian = np.einsum("ncd,nce->nde", corners, shape_gradients(local))
        jacobian[np.linalg.det(jacobian) == 0] = np.eye(3)
        local = np.clip(local + np.linalg.solve(jacobian, gap[..., None])[..., 0], -OVERSHOOT, 1 + OVERSHOOT)
    return np.where((np.abs(gap) < NEWTON_TOLERANCE).all(axis=1, keepdims=True), local, -1)
