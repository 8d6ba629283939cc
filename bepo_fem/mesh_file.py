"""A user's mesh: read, tidied, and checked."""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from bepo import InputError, ResourceError
from bepo.extend import VTK_ORDER, Array
from bepo_fem.formats.endings import reader_for
from bepo_fem.formats.faults import Fault, Unavailable, as_faults
from bepo_fem.formats.hexahedra import indexed
from bepo_fem.geometry import components, determinants, lattice
from bepo_fem.mesh import Grid, Mesh
from bepo_fem.mesh_checks import find_fault

TOLERANCE = 2e-6
"""Relative to the mesh's size: files in single precision or with six digits must pass."""
ROUNDING = 1e-9
"""Relative to the mesh's size: nodes this near are one, however small the cells are."""
SHARE_OF_AN_EDGE = 0.01
"""Nodes further apart than this share of the shortest edge are distinct, so that thin cells survive."""


def read_hexahedra(path: Path) -> tuple[Array, Array]:
    """Read the hexahedra that a mesh file and its side files hold, whatever the oscillator.

    Parameters
    ----------
    path : Path
        The file. Its ending names its format.

    Returns
    -------
    points : ndarray of float64, shape (nodes, 3)
        The nodes that the cells use. Coincident ones are merged.
    cells : ndarray of int64, shape (cells, 8)
        Indices of `points`, in the corner order of VTK.

    Raises
    ------
    ResourceError
        If the file, a side file or a package is missing or cannot be read.
    InputError
        If the content is damaged, has other solid cells, or could be misread.
    """
    path = Path(path)
    try:
        with as_faults():
            if not path.is_file():
                raise Unavailable("is not a file, nor 'sheared' or 'box'")
            with path.open("rb") as stream:
                if not stream.read(1):
                    raise Fault("is empty")
            # Checked once more, since a reader may have moved the nodes.
            points, cells = indexed(*reader_for(path)(path))
            if not len(cells):
                raise Fault("has no hexahedra in three dimensions")
            return _merged(points, cells)
    except Fault as fault:
        error = ResourceError if isinstance(fault, Unavailable) else InputError
        raise error(f"The mesh '{path}' {fault}.") from fault


def read_mesh(path: Path, b: float) -> Mesh:
    """Read a mesh of an oscillator's state space.

    Parameters
    ----------
    path : Path
        The file, as for `read_hexahedra`.
    b : float
        The yield bound: the mesh must span z from −b to b.

    Returns
    -------
    Mesh
        With every cell oriented, and as a product of axes if it is one.

    Raises
    ------
    InputError
        As `read_hexahedra` does, or if the cells do not make a sound mesh.
    """
    points, cells = read_hexahedra(path)
    mesh = _tidied(points, cells[:, np.argsort(VTK_ORDER)], b)
    if fault := find_fault(mesh, b):
        raise InputError(f"The mesh '{path}' {fault}.")
    return _as_grid(mesh) or mesh


def _merged(points: Array, cells: Array) -> tuple[Array, Array]:
    """Drop unused nodes, and merge coincident ones, which pieces may have rounded differently."""
    used, corners = np.unique(cells, return_inverse=True)
    points, cells = points[used], corners.reshape(cells.shape)
    size = np.ptp(points, axis=0)
    scaled = (points - points.min(axis=0)) / np.where(size > 0, size, 1)
    cubes = scaled[cells[:, np.argsort(VTK_ORDER)]].reshape(-1, 2, 2, 2, 3)
    shortest = min(np.linalg.norm(np.diff(cubes, axis=axis), axis=-1).min() for axis in (1, 2, 3))
    reach = np.clip(SHARE_OF_AN_EDGE * shortest, ROUNDING, TOLERANCE)
    labels = components(len(points), *KDTree(scaled).query_pairs(reach, output_type="ndarray").T)
    _, representative, merged = np.unique(labels[cells], return_index=True, return_inverse=True)
    return points[cells.ravel()[representative]], merged.reshape(cells.shape).astype(np.int64)


def _tidied(points: Array, cells: Array, b: float) -> Mesh:
    """Snap to y = 0 and z = ±b, and orient every cell."""
    size = np.ptp(points, axis=0)
    for axis, plane in ((1, 0.0), (2, -b), (2, b)):
        points[np.abs(points[:, axis] - plane) < TOLERANCE * size[axis], axis] = plane
    mirrored = determinants(points[cells], lattice([0.5], 3))[:, 0] < 0
    cells[mirrored] = np.roll(cells[mirrored], 4, axis=1)
    return Mesh(points, cells)


def _as_grid(mesh: Mesh) -> Mesh | None:
    """The same cells as a product of axes, if they are one: such a mesh solves and reads faster."""
    x, y, z = mesh.points.T
    for sheared in (True, False):
        axes, indices = zip(*map(_distinct, (x - z if sheared else x, y, z)), strict=True)
        shape = np.array([axis.size for axis in axes])
        spans = np.ptp(np.array(indices)[:, mesh.cells], axis=2)
        if (spans == 1).all() and np.prod(shape - 1.0) == len(mesh.cells) and shape.min() > 2:
            return Grid(axes, sheared).mesh()
    return None


def _distinct(values: Array) -> tuple[Array, Array]:
    """The values that differ by more than rounding, and which of them each value is."""
    ordered = np.sort(values)
    distinct = ordered[np.r_[True, np.diff(ordered) > TOLERANCE * np.ptp(values)]]
    return distinct, np.searchsorted(distinct, values, side="right") - 1
