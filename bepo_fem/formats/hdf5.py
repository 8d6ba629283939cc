"""The formats kept in one HDF5 file: Salome's MED, MOAB's H5M and meshio's HMF.

Only their nodes and cells are read: meshio fails on many fields and groups, and leaves the file open.
"""

from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from bepo_fem.formats.faults import Fault, excerpt, required_package, solid_name, unread, unusable
from bepo_fem.formats.hexahedra import Hexahedra, from_blocks, indexed, joined, solid_kind

MED_NOT_SOLID = ("PO1", "SE", "TR", "QU", "POG", "PO2")
MED_POLYHEDRA = "POE"


def require_h5py() -> ModuleType:
    """The package, or the advice to install it."""
    return required_package("h5py", "it with the extra bepo[hdf5]")


def open_hdf5(path: Path) -> Any:
    """An `h5py.File` to read from."""
    h5py = require_h5py()
    path.open("rb").close()  # for the system's own short reason, if it fails
    if not h5py.is_hdf5(path):
        raise Fault("is damaged: it is not an HDF5 file")
    return h5py.File(path, "r")


def read_med(path: Path) -> Hexahedra:
    """The one unstructured mesh of a MED file."""
    with open_hdf5(path) as file:
        if len(meshes := list(file["ENS_MAA"].values())) != 1:
            raise Fault(f"holds {len(meshes)} meshes; export one alone")
        (mesh,) = meshes
        if mesh.attrs.get("REP", 0):
            raise unread("cylindrical or spherical coordinates")
        if mesh.attrs.get("TYP", 0):
            raise unread("a structured grid")
        if len(steps := [mesh] if "NOE" in mesh else list(mesh.values())) != 1:
            raise unread("a series of meshes in time")
        cells = np.empty((0, 8), int)
        for name, group in steps[0].get("MAI", {}).items():
            if name.startswith(MED_NOT_SOLID):
                continue
            if name == MED_POLYHEDRA:
                raise unusable("polyhedra")
            if "NOD" not in group:
                raise unread("cells given by their faces")
            # MED stores tables column by column.
            nodes = group["NOD"][()].reshape(-1, group["NOD"].attrs["NBR"]).T
            if name != "HE8":
                raise unusable(f"{solid_name(nodes.shape[1])} ({excerpt(name)})", len(nodes))
            cells = nodes.astype(np.int64) - 1
        return indexed(steps[0]["NOE/COO"][()].reshape(mesh.attrs["ESP"], -1).T, cells)


def read_h5m(path: Path) -> Hexahedra:
    """The hexahedra of a MOAB file, whose node numbers need not start at one."""
    with open_hdf5(path) as file:
        points = file["tstt/nodes/coordinates"]
        blocks = [_block(name, group["connectivity"]) for name, group in file["tstt/elements"].items()]
        return from_blocks(points[()], blocks, int(points.attrs.get("start_id", 1)))


def read_hmf(path: Path) -> Hexahedra:
    """All the blocks of an HMF file: meshio keeps only the last of each type."""
    with open_hdf5(path) as file:
        meshes = []
        for grid in file["domain"].values():
            blocks = [_block(t.attrs["TopologyType"], t) for name, t in grid.items() if "Topology" in name]
            meshes.append(from_blocks(grid["Geometry"][()], blocks))
        return joined(meshes)


def _block(name: str, table: Any) -> tuple[str | None, Any]:
    return "knife elements" if name.startswith("Knife") else solid_kind(name, table.shape[-1]), table
