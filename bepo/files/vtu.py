"""Densities and fields as VTU files, for ParaView."""

import os

import numpy as np

from bepo.arrays import Array
from bepo.errors import UnsupportedError
from bepo.files.writing import atomic
from bepo.laws.cells import VTK_ORDER, tensor_cells
from bepo.laws.discretization import Discretization
from bepo.laws.grid_law import GridLaw
from bepo.laws.law import Law
from bepo.laws.mesh_law import MeshLaw


def write_density(path: str | os.PathLike[str], law: Law) -> None:
    """`density` is per volume on the hexahedra, and `face_density` is per area on the quadrilaterals."""
    if isinstance(law, MeshLaw):
        points, cells, facets, density = law.points, law.cells, law.facets, law.nodal_density
    elif isinstance(law, GridLaw):
        u, y, z = law.u.nodes.size, law.y.nodes.size, law.z.nodes.size
        points = np.stack(np.broadcast_arrays(*law.support[:3]), axis=-1)[:u].reshape(-1, 3)
        measures = np.einsum("i,j,k", law.u.quadrature, law.y.quadrature, np.r_[law.z.quadrature, 1, 1])
        density = (law.weights[:u] / measures).ravel()
        numbers = np.arange(density.size).reshape(u, y, z + 2)
        cells = numbers[..., :z].ravel()[tensor_cells((u, y, z))]
        halves = numbers[:, law.y.nodes <= 0, z], numbers[:, law.y.nodes >= 0, z + 1]
        facets = np.vstack([half.ravel()[tensor_cells(half.shape)] for half in halves])
    else:
        raise UnsupportedError("A simulated measure has no mesh to export.")
    in_volume = np.bincount(cells.ravel(), minlength=len(points)) > 0
    _write(
        path, points, cells, facets, {"density": density * in_volume, "face_density": density * ~in_volume}
    )


def write_values(path: str | os.PathLike[str], discretization: Discretization, values: Array) -> None:
    points = np.stack(np.broadcast_arrays(*discretization.points), axis=-1).reshape(-1, 3)
    used, cells = np.unique(discretization.cells, return_inverse=True)
    _write(path, points[used], cells.reshape(-1, 8), np.empty((0, 4), int), {"value": values.ravel()[used]})


def _write(
    path: str | os.PathLike[str], points: Array, cells: Array, facets: Array, data: dict[str, Array]
) -> None:
    import meshio  # slow to import, and seldom needed

    blocks = [("hexahedron", cells[:, VTK_ORDER]), ("quad", facets[:, [0, 2, 3, 1]])]
    with atomic(path) as temporary:
        meshio.Mesh(points, [block for block in blocks if len(block[1])], data).write(temporary, "vtu")
