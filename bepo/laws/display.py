"""A density as values on points, for a viewer that interpolates linearly and fits its colours to the range.

The true density is unbounded on the corner lines y = 0, z = ±b, where yielding stops, and high-order elements
swing about it there. So every value is a mean over a box, and the trapezoidal rule gives the true mass.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from bepo.arrays import Array
from bepo.laws.axis import Axis
from bepo.laws.cells import box_ends, tensor_cells
from bepo.laws.grid_law import GridLaw
from bepo.laws.mesh_law import MeshLaw

CELLS = (56, 56, 24)
"""Along Δ, y and z, of the even grid that stands in for high-order elements. More make a larger file."""
UNSHOWN = 1e-5
"""The mass that this grid may leave out at each end, so that its cells are spent where there is something."""
NEAR_FACE = 0.25
"""In units of b: the layer in which the corners' peaks lie, and over which their tips are spread."""
HEADROOM, MOST_MOVED = 1.15, 0.03
"""The tips end this far above the peak outside that layer, unless over this share of the mass would move."""
SPREADINGS = 12
"""Each fills some more points to the cap, and leaves a fraction of the excess."""


class Part(NamedTuple):
    """Hexahedra or quadrilaterals, with one quantity on their points."""

    name: str
    points: Array
    cells: Array
    values: Array


def density_parts(law: GridLaw | MeshLaw) -> list[Part]:
    """The elastic density, and those on the faces and of the paths that have not yielded."""
    if isinstance(law, GridLaw):
        return [*_on_grid(law)]
    binned, parts = density_parts(law.binned), []
    for name, cells in (("density", law.cells), ("face_density", law.facets)):
        used, numbers = np.unique(cells, return_inverse=True)
        part = Part(name, law.points[used], numbers.reshape(cells.shape), law.nodal_density[used])
        cap = HEADROOM * max(each.values.max() for each in binned if each.name == name)
        z = part.points[:, 2]
        parts.append(part._replace(values=_spread(part.values, cap, _sizes(part), z / np.abs(z).max())))
    return parts


def _sizes(part: Part) -> Array:
    """By point, its share of the volume or area of its cells."""
    count = part.cells.shape[1]
    signs = np.array([*product((-1, 1), repeat=count.bit_length() - 1)])
    edges = signs.T @ part.points[part.cells][..., : signs.shape[1]] / (count / 2)
    return np.bincount(part.cells.ravel(), np.abs(np.linalg.det(edges)).repeat(count) / count)


def _on_grid(law: GridLaw) -> Iterator[Part]:
    count, b = law.u.nodes.size, law.z.atoms[1]
    u = _shown_points(law.u, law.weights[:count].sum(axis=(1, 2)), CELLS[0])
    y = _shown_points(law.y, law.weights.sum(axis=(0, 2)), CELLS[1])
    z = _shown_points(law.z, law.weights.sum(axis=(0, 1))[:-2], CELLS[2])
    if not _is_nodal(law.y):  # The faces end at y = 0, so it must be a point.
        step = y[1] - y[0]
        y = step * np.arange(np.floor(y[0] / step), np.ceil(y[-1] / step) + 1)

    def part(name: str, lines: tuple[Array | float, ...], values: Array) -> Part:
        first, second, third = np.meshgrid(*lines, indexing="ij")
        points = np.stack([first + third * law.sheared, second, third], axis=-1).reshape(-1, 3)
        return Part(name, points, tensor_cells(values.shape), values.ravel())

    along_u, elastic = _means(law.u, u), _means(law.y, y) @ law.weights[..., :-2] @ _means(law.z, z).T
    density = np.tensordot(along_u, elastic[:count], 1)
    if _is_nodal(law.z):  # On y = 0 nothing moves along z, and neighbouring nodes drift apart.
        in_cells = np.diff(z) * (density[..., 1:] + density[..., :-1]) / 4
        density = sum(np.pad(in_cells, [(0, 0), (0, 0), ends]) for ends in ((0, 1), (1, 0))) / _widths(z)
    yield part("density", (u, y, z), _capped(density, y, z, b))
    for index, side in ((-2, -1), (-1, 1)):
        if (half := y[side * y >= 0]).size > 1:
            values = along_u @ law.weights[:count, :, index] @ _means(law.y, half).T
            yield part("face_density", (u, half, side * b), values)
    for atom, values in zip(law.u.atoms, elastic[count:], strict=True):
        if values.any():
            yield part("unyielded_density", (atom, y, z), values)


def _capped(density: Array, y: Array, z: Array, b: float) -> Array:
    """The density on (u, y, z), with the corners' tips spread within each slice of u."""
    areas, heights = np.outer(_widths(y), _widths(z)).ravel(), np.tile(z / b, y.size)
    slices, order = density.reshape(len(density), -1), np.argsort(-density, axis=None)
    levels, sizes = density.ravel()[order], areas[order % areas.size]
    above = np.cumsum(levels * sizes) - levels * np.cumsum(sizes)
    lowest = levels[above <= MOST_MOVED * (slices @ areas).sum()].min(initial=levels[0])
    cap = max(HEADROOM * density[..., np.abs(z) <= (1 - NEAR_FACE) * b].max(initial=0), lowest)
    return _spread(slices, cap, areas, heights).reshape(density.shape)


def _spread(values: Array, cap: float, sizes: Array, heights: Array) -> Array:
    """Cut off the tips, and give their mass to the highest points near the same face. `heights` is z/b."""
    nearness = (1 - (1 - np.abs(heights)) / NEAR_FACE).clip(min=0)
    for side in (heights < 0, heights > 0) * SPREADINGS:
        excess = (values - cap).clip(min=0) * side @ sizes
        shares = np.where(values < cap, values.clip(min=0) ** 2 * nearness * side, 0)
        gains = (excess / (shares @ sizes + 1e-300))[..., None] * shares
        values = np.where(side, values.clip(max=cap), values) + gains
    return values


def _is_nodal(axis: Axis) -> bool:
    """Whether a viewer can show the axis's own nodes."""
    return axis.kind in ("linear", "cubic")


def _shown_points(axis: Axis, masses: Array, cells: int) -> Array:
    """The axis's own nodes, or else so many even cells over the range that the masses occupy."""
    if _is_nodal(axis):
        return axis.nodes
    low, *_, high = places = np.r_[axis.edges[0], axis.nodes, axis.edges[-1]]
    if masses.any():
        first, last = np.searchsorted(np.abs(masses).cumsum() / np.abs(masses).sum(), [UNSHOWN, 1 - UNSHOWN])
        low, high = places[first], places[last + 2]
    return np.linspace(low, high, cells + 1)


def _means(axis: Axis, points: Array) -> Array:
    """By point and node, the mean density of a unit weight between the midpoints to the next points."""
    if _is_nodal(axis):
        return (points[:, None] == axis.nodes) / _widths(points)[:, None]
    below = axis.basis("below")(box_ends(points).clip(*axis.edges[[0, -1]]))[:, : axis.nodes.size]
    return np.diff(below, axis=0) / _widths(points)[:, None]


def _widths(points: Array) -> Array:
    return np.diff(box_ends(points))
