"""From nodal weights to a law whose levels vary smoothly."""

import numpy as np
from scipy.ndimage import convolve1d

from bepo.extend import Array, Axis, GridLaw, Law, MeshLaw
from bepo_fem.assembly import Unknowns
from bepo_fem.geometry import determinants, lattice, shape_functions

SPLINE_MISMATCH = 0.35
"""Beyond this relative gap between a spline's quadrature weights and the trapezoid rule's, it oscillates."""
BIN_WIDTH = 0.6
"""Along Δ, in widths of a typical cell. Wider bins blur the law, and narrower ones show single cells."""
BINS = (257, 41, 33)
"""Nodes along Δ (at most), y and z of the grid that levels are read from. More cost memory and time."""


def law_on_mesh(unknowns: Unknowns, weights: Array) -> Law:
    """The weights as a law on the mesh's own grid, if it has one."""
    mesh, b = unknowns.mesh, unknowns.oscillator.b
    if mesh.grid is None:
        return _unstructured_law(unknowns, weights)
    u, y, z = mesh.grid.axes
    shape = u.size, y.size, z.size
    tensor = np.pad(weights[: len(mesh.points)].reshape(shape), ((0, 0), (0, 0), (0, 2)))
    i, j, k = np.unravel_index(unknowns.face_nodes, shape)
    tensor[i, j, np.where(k == 0, -2, -1)] = weights[len(mesh.points) :]
    return GridLaw(_smooth_axis(u), Axis(y), Axis(z, atoms=(-b, b)), tensor, mesh.grid.sheared)


def _smooth_axis(nodes: Array) -> Axis:
    """A cubic spline, unless the spacing is too irregular for one."""
    cubic, linear = Axis(nodes, "cubic"), Axis(nodes)
    return cubic if np.allclose(cubic.quadrature, linear.quadrature, rtol=SPLINE_MISMATCH, atol=0) else linear


def _unstructured_law(unknowns: Unknowns, weights: Array) -> MeshLaw:
    """Expectations use the nodal weights. For levels, the density is moved to a grid in (Δ, y, z)."""
    mesh, points, b = unknowns.mesh, unknowns.points, unknowns.oscillator.b
    delta = points[:, 0] - points[:, 2]
    corners = mesh.points[mesh.cells]
    widths = np.minimum(np.ptp(corners[..., 0], axis=1), np.ptp(corners[..., 0] - corners[..., 2], axis=1))
    step = BIN_WIDTH * np.average(widths, weights=np.abs(weights[mesh.cells]).sum(axis=1))
    u = np.linspace(delta.min() - step, delta.max() + step, min(int(np.ptp(delta) / step) + 4, BINS[0]))
    y, z = np.abs(points[:, 1]).max() * np.linspace(-1, 1, BINS[1]), np.linspace(-b, b, BINS[2])
    tensor = np.zeros((u.size, y.size, z.size + 2))
    is_face = np.arange(len(points)) >= len(mesh.points)
    places, masses, density = _quadrature_masses(points, mesh.cells, weights * ~is_face)
    tensor[..., :-2] = _deposit((u, y, z), places - places[:, 2:] * [1, 0, 0], masses)
    facets = [unknowns.on_face[unknowns.plastic_facets(side)] for side in (-1, 1)]
    for index, side, cells in zip((-2, -1), (-1, 1), facets, strict=True):
        own = is_face & (side * points[:, 2] > 0)
        places, masses, on_face = _quadrature_masses(points[:, :2], cells, weights * own)
        tensor[..., index], density[own] = _deposit((u, y), places - [side * b, 0], masses), on_face[own]
    # Depositing adds a sixth of the squared spacing to the variance of Δ, and this takes it out.
    tensor = convolve1d(tensor, np.array([-1, 14, -1]) / 12, axis=0, mode="nearest")
    binned = GridLaw(Axis(u, "cubic"), Axis(y), Axis(z, atoms=(-b, b)), tensor, sheared=True)
    return MeshLaw(points, weights, len(mesh.points), mesh.cells, np.vstack(facets), density, binned)


def _quadrature_masses(points: Array, cells: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Positions and masses of Gauss points, and the nodal density, for the function with these weights."""
    nodes, shares = np.polynomial.legendre.leggauss(3)
    local = lattice((nodes + 1) / 2, points.shape[1])
    shapes = shape_functions(local)
    volumes = np.abs(determinants(points[cells], local)) * lattice(shares / 2, points.shape[1]).prod(axis=1)

    def tested(values: Array) -> Array:
        return np.bincount(cells.ravel(), ((values * volumes) @ shapes).ravel(), len(points))

    lumped = np.maximum(tested(np.ones(1)), 1e-300)
    density = weights / lumped
    # Lumping widens the law and the consistent mass narrows it. Half a correction cancels the two.
    density += (weights - tested(density[cells] @ shapes.T)) / lumped / 2
    places = (shapes @ points[cells]).reshape(-1, points.shape[1])
    return places, (density[cells] @ shapes.T * volumes).ravel(), density


def _deposit(axes: tuple[Array, ...], places: Array, masses: Array) -> Array:
    """Share each mass among the corners of its cell in a uniform grid."""
    shape = np.array([axis.size for axis in axes])
    scaled = (places - [axis[0] for axis in axes]) / [axis[1] - axis[0] for axis in axes]
    cell = np.clip(scaled.astype(int), 0, shape - 2)
    total = np.zeros(shape.prod())
    for corner in lattice((0, 1), len(axes)):
        share = np.where(corner, scaled - cell, 1 - scaled + cell).prod(axis=1)
        total += np.bincount(np.ravel_multi_index((cell + corner).T, shape), masses * share, total.size)
    return total.reshape(shape)
