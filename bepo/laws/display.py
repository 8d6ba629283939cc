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
from bepo.laws.cells import tensor_cells
from bepo.laws.grid_law import GridLaw
from bepo.laws.mesh_law import MeshLaw

CELLS = (56, 56, 24)
"""Along Δ, y and z, of the even grid that stands in for high-order elements."""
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
    if isinstance(law, GridLaw):
        return [*_on_grid(law)]
    binned, parts = [*_on_grid(law.binned)], []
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
    ranges = [
        _occupied(law.u, law.weights[:count].sum(axis=(1, 2))),
        _occupied(law.y, law.weights.sum(axis=(0, 2))),
        _occupied(law.z, law.weights.sum(axis=(0, 1))[:-2]),
    ]
    u, y, z = (np.linspace(*ends, cells + 1) for ends, cells in zip(ranges, CELLS, strict=True))
    y = (y[1] - y[0]) * np.arange(np.floor(y[0] / (y[1] - y[0])), np.ceil(y[-1] / (y[1] - y[0])) + 1)
    u, y, z = (axis.nodes if _is_nodal(axis) else even for axis, even in ((law.u, u), (law.y, y), (law.z, z)))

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


def _occupied(axis: Axis, masses: Array) -> tuple[float, float]:
    if not masses.any():
        return axis.edges[0], axis.edges[-1]
    shares = np.cumsum(np.abs(masses)) / np.abs(masses).sum()
    places = np.r_[axis.edges[0], axis.nodes, axis.edges[-1]]
    return places[np.searchsorted(shares, UNSHOWN)], places[np.searchsorted(shares, 1 - UNSHOWN) + 2]


def _means(axis: Axis, points: Array) -> Array:
    """By point and node, the mean density of a unit weight between the midpoints to the next points."""
    if _is_nodal(axis):
        return (points[:, None] == axis.nodes) / _widths(points)[:, None]
    below = axis.basis("below")(_box_ends(points).clip(*axis.edges[[0, -1]]))[:, : axis.nodes.size]
    return np.diff(below, axis=0) / _widths(points)[:, None]


def _box_ends(points: Array) -> Array:
    return np.r_[points[0], (points[1:] + points[:-1]) / 2, points[-1]]


def _widths(points: Array) -> Array:
    return np.diff(_box_ends(points))
