"""Densities and fields as VTU files, for ParaView."""

import numpy as np

from bepo.arrays import Array
from bepo.errors import UnsupportedError
from bepo.files import Where
from bepo.files.kinds import VTU
from bepo.files.writing import atomic
from bepo.laws.cells import VTK_ORDER
from bepo.laws.discretization import Discretization
from bepo.laws.display import Part, density_parts
from bepo.laws.grid_law import GridLaw
from bepo.laws.law import Law
from bepo.laws.mesh_law import MeshLaw


def write_density(path: Where, law: Law) -> None:
    """`density` is per volume. `face_density` and `unyielded_density` are per area, on quadrilaterals."""
    if not isinstance(law, GridLaw | MeshLaw):
        raise UnsupportedError("A simulated measure has no mesh to export.")
    _write(path, density_parts(law))


def write_values(path: Where, discretization: Discretization, values: Array) -> None:
    points = np.stack(np.broadcast_arrays(*discretization.points), axis=-1).reshape(-1, 3)
    used, cells = np.unique(discretization.cells, return_inverse=True)
    _write(path, [Part("value", points[used], cells.reshape(-1, 8), values.ravel()[used])])


def _write(path: Where, parts: list[Part]) -> None:
    import meshio  # slow to import, and seldom needed

    offsets = np.cumsum([0, *(len(part.points) for part in parts)])
    cells = [part.cells + offset for part, offset in zip(parts, offsets, strict=False)]
    blocks = [
        (kind, np.vstack(chosen)[:, corners])
        for kind, corners in (("hexahedron", VTK_ORDER), ("quad", [0, 2, 3, 1]))
        if (chosen := [each for each in cells if each.shape[1] == len(corners)])
    ]
    data = {
        name: np.concatenate([part.values * (part.name == name) for part in parts])
        for name in dict.fromkeys(part.name for part in parts)
    }
    with atomic(path, VTU) as temporary:
        meshio.Mesh(np.vstack([part.points for part in parts]), blocks, data).write(temporary, "vtu")
