"""Writes the meshes in this folder, for oscillators with b = 1: `python meshes/write_meshes.py [FOLDER]`."""

import sys
from pathlib import Path

import meshio
import numpy as np

from bepo.extend import VTK_ORDER, Array, tensor_cells


def hexahedra(x: Array, y: Array, z: Array) -> meshio.Mesh:
    """The mesh whose node (i, j, k) is at (x, y, z)[i, j, k]."""
    points = np.stack([x, y, z], axis=-1).reshape(-1, 3)
    return meshio.Mesh(points, [("hexahedron", tensor_cells(x.shape)[:, VTK_ORDER])])


def unit_cube(shape: tuple[int, int, int]) -> tuple[Array, ...]:
    return np.meshgrid(*(np.linspace(-1, 1, nodes) for nodes in shape), indexing="ij")


def box(shape: tuple[int, int, int]) -> meshio.Mesh:
    """The paper's box, with uniform cells."""
    u, v, w = unit_cube(shape)
    return hexahedra(3.5 * u, 3.5 * v, w)


def sheared(shape: tuple[int, int, int]) -> meshio.Mesh:
    """Layers of constant Δ = x − z, graded toward the plastic faces."""
    u, v, w = unit_cube(shape)
    z = np.sin(np.pi / 2 * w)
    return hexahedra(3 * u + z, 3.5 * v, z)


def distorted(shape: tuple[int, int, int]) -> meshio.Mesh:
    """The box, bent smoothly inside. Its walls and the lines y = 0, z = ±1 stay in place."""
    u, v, w = unit_cube(shape)
    bend = 0.07 * np.sin(np.pi * u) * np.sin(np.pi * v)
    return hexahedra(3.5 * (u + bend * np.cos(2 * w)), 3.5 * (v - bend), w + bend * np.sin(np.pi * w))


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for build in (box, sheared, distorted):
        build((25, 25, 13)).write(folder / f"{build.__name__}.vtu")
