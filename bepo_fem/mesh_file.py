"""A user's mesh: read through meshio, tidied, and checked."""

import io
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import meshio
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from bepo import InputError
from bepo.extend import VTK_ORDER, Array
from bepo_fem.geometry import determinants, lattice
from bepo_fem.mesh import Grid, Mesh
from bepo_fem.mesh_checks import find_fault

TOLERANCE = 2e-6
"""Relative to the mesh's size: files in single precision or with six digits must pass."""


def read_mesh(path: Path, b: float) -> Mesh:
    def refuse(fault: str) -> InputError:
        return InputError(f"The mesh '{path}' {fault}.")

    if not path.is_file():
        raise refuse("is not a file, nor 'sheared' or 'box'")
    try:
        # On a bad file meshio prints and calls sys.exit, and its readers raise all kinds of errors.
        with (
            redirect_stdout(io.StringIO()),
            redirect_stderr(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
        ):
            contents = meshio.read(path)
    except (Exception, SystemExit) as error:
        raise refuse("is damaged, or in no format that meshio reads") from error
    solids = [block for block in contents.cells if block.dim == 3 and len(block)]
    for block in solids:
        if block.type != "hexahedron":
            kind = "tetrahedra" if block.type == "tetra" else f"cells of type {block.type}"
            raise refuse(f"has {len(block)} {kind}, but only eight-node hexahedra can be used")
    if not solids or np.ndim(contents.points) != 2 or contents.points.shape[1] != 3:
        raise refuse("has no hexahedra in three dimensions")
    cells = np.vstack([block.data for block in solids]).astype(int)[:, np.argsort(VTK_ORDER)]
    if (
        cells.min() < 0
        or cells.max() >= len(contents.points)
        or not np.isfinite(contents.points[cells]).all()
    ):
        raise refuse("is damaged: a cell refers to a node that is missing or not finite")
    mesh = _tidied(np.array(contents.points, dtype=float), cells, b)
    if fault := find_fault(mesh, b):
        raise refuse(fault)
    return _as_grid(mesh) or mesh


def _tidied(points: Array, cells: Array, b: float) -> Mesh:
    """Merge coincident nodes, drop unused ones, snap to y = 0 and z = ±b, and orient every cell."""
    size = np.maximum(np.ptp(points[cells.ravel()], axis=0), 1e-300)
    first, second = KDTree(np.nan_to_num(points / size)).query_pairs(1e-9, output_type="ndarray").T
    _, labels = connected_components(
        sparse.coo_array((np.ones(first.size), (first, second)), (len(points),) * 2)
    )
    _, representative, merged = np.unique(labels[cells], return_index=True, return_inverse=True)
    points, cells = points[cells.ravel()[representative]], merged.reshape(cells.shape)
    for axis, plane in ((1, 0.0), (2, -b), (2, b)):
        points[np.abs(points[:, axis] - plane) < TOLERANCE * size[axis], axis] = plane
    mirrored = determinants(points[cells], lattice(np.array([0.5]), 3))[:, 0] < 0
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
