"""The cells of VTK, which its XML and legacy files share."""

import numpy as np

from bepo.extend import Array
from bepo_fem.formats.faults import Fault, solid_name, unusable
from bepo_fem.formats.hexahedra import Hexahedra, indexed

VOXEL, HEXAHEDRON, LAGRANGE_HEXAHEDRON = 11, 12, 72
VOXEL_CORNERS = [0, 1, 3, 2, 4, 5, 7, 6]
"""A voxel lists its corners row by row, and a hexahedron goes round each face."""

NOT_SOLID = np.r_[0:10, 21:24, 28, 30, 34:37, 51:55, 60:64, 68:71, 75:78]
"""The types of points, lines and surfaces. A type that is unknown may be solid, so it is refused."""
SOLIDS = {
    "tetrahedra": (10, 24, 71, 78),
    "hexahedra": (VOXEL, HEXAHEDRON, 25, 29, 33, LAGRANGE_HEXAHEDRON),
    "Bézier hexahedra": (79,),
    "wedges": (13, 26, 31, 32, 73, 80),
    "pyramids": (14, 27, 37, 74, 81),
    "prisms": (15, 16),
    "polyhedra": (41, 42),
}

GHOST_ARRAYS = ("vtkGhostType", "vtkGhostLevels")
UNSHOWN_CELL = 1 | 8 | 32
"""The bits of vtkGhostType for a cell that is another piece's, is replaced by finer ones, or is hidden."""
UNSHOWN_POINT = 2
"""The bit of vtkGhostType for a hidden point, which hides its cells."""


def shown_hexahedra(
    points: Array,
    connectivity: Array,
    offsets: Array,
    types: Array,
    cell_ghosts: dict[str, Array],
    point_ghosts: dict[str, Array],
) -> Hexahedra:
    """The hexahedra and voxels that are not ghosts. `offsets` has each cell's start, then the end."""
    sizes = np.diff(offsets)
    if len(sizes) != len(types) or (sizes < 0).any() or offsets[0] < 0 or offsets[-1] > len(connectivity):
        raise Fault("is damaged: its lists of cells, offsets and types do not agree")
    solid = ~np.isin(types, NOT_SOLID)
    for name, flags in cell_ghosts.items():
        solid &= (flags.astype(int) & UNSHOWN_CELL if name == "vtkGhostType" else flags) == 0
    usable = np.isin(types, (VOXEL, HEXAHEDRON, LAGRANGE_HEXAHEDRON)) & (sizes == 8)
    if (other := solid & ~usable).any():
        code, nodes = types[other][0], sizes[other][0]
        shape = next((name for name, codes in SOLIDS.items() if code in codes), f"cells of VTK type {code}")
        raise unusable(solid_name(nodes, shape), (other & (types == code) & (sizes == nodes)).sum())
    corners = np.where((types[solid] == VOXEL)[:, None], VOXEL_CORNERS, np.arange(8))
    mesh = indexed(points, connectivity[offsets[:-1][solid, None] + corners])
    if "vtkGhostType" not in point_ghosts:
        return mesh
    hidden = point_ghosts["vtkGhostType"].astype(int) & UNSHOWN_POINT
    return Hexahedra(mesh.points, mesh.cells[~hidden[mesh.cells].any(axis=1)])
