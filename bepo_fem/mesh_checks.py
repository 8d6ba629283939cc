"""What a mesh of the state space must satisfy."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bepo.extend import Array
from bepo_fem.geometry import FACETS, determinants, facet_normals, lattice
from bepo_fem.mesh import Mesh


def find_fault(mesh: Mesh, b: float) -> str | None:
    """The end of a sentence that starts with the mesh's name, or None for a sound mesh."""
    return (
        _collapse(mesh)
        or _tangle(mesh)
        or _wrong_span(mesh, b)
        or _crack(mesh, b)
        or _missing_corner_line(mesh, b)
    )


def _near(mesh: Mesh, nodes: Array) -> str:
    return "near ({:.3g}, {:.3g}, {:.3g})".format(*mesh.points[nodes].mean(axis=0))


def _collapse(mesh: Mesh) -> str | None:
    if (collapsed := (np.diff(np.sort(mesh.cells, axis=1), axis=1) == 0).any(axis=1)).any():
        return (
            f"has {collapsed.sum()} flat cells, or wedges, pyramids or tetrahedra written as hexahedra "
            f"with corners that coincide, the first {_near(mesh, mesh.cells[collapsed][0])}"
        )
    return None


def _tangle(mesh: Mesh) -> str | None:
    jacobians = determinants(mesh.points[mesh.cells], lattice(np.arange(2), 3))
    if (tangled := jacobians.min(axis=1) <= 1e-9 * np.abs(jacobians).max(axis=1)).any():
        return f"has {tangled.sum()} tangled or flat cells, the first {_near(mesh, mesh.cells[tangled][0])}"
    # Two sound cells lie on opposite sides of the facet that they share, so its normals cancel.
    facets, groups = mesh.cells[:, FACETS].reshape(-1, 4), mesh.facet_groups
    normals = facet_normals(mesh.points[facets])
    total = np.array([np.bincount(groups, component) for component in normals.T]).T[groups]
    owners = np.bincount(groups)[groups]
    if (overlap := (owners > 2) | ((total * normals).sum(axis=1) > 1.5 * (normals**2).sum(axis=1))).any():
        return f"has tangled cells that overlap their neighbours, {_near(mesh, facets[overlap][0])}"
    return None


def _wrong_span(mesh: Mesh, b: float) -> str | None:
    low, high = mesh.points[:, 2].min(), mesh.points[:, 2].max()
    if (low, high) != (-b, b):
        return f"spans z from {low:.6g} to {high:.6g}, but must span it from −b to b, with b = {b:.6g}"
    facets = mesh.boundary[1]
    z = mesh.points[facets, 2]
    if (flat := (np.ptp(z, axis=1) < 1e-6 * b) & (np.abs(z[:, 0]) != b)).any():
        return f"has a hole or a gap {_near(mesh, facets[flat][0])}, but must conform and span z from −b to b"
    return None


def _crack(mesh: Mesh, b: float) -> str | None:
    cell, facets = mesh.boundary
    centres = mesh.points[facets].mean(axis=1)
    beyond = centres + 0.05 * (centres - mesh.points[mesh.cells[cell]].mean(axis=1))
    if (inner := mesh.locator.find(beyond, 16)[0] >= 0).any():
        return f"is not conforming: cells meet without sharing a whole facet {_near(mesh, facets[inner][0])}"
    links = sparse.coo_array(
        (np.ones(facets.size), (facets.ravel(), facets[:, :1].repeat(4))), (len(mesh.points),) * 2
    )
    if np.unique(connected_components(links, directed=False)[1][facets]).size > 1:
        return "has a hole, or parts that are not connected"
    return None


def _missing_corner_line(mesh: Mesh, b: float) -> str | None:
    for z in (-b, b):
        y = mesh.points[mesh.facets_at(z), 1]
        above, below = (y > 0).any(axis=1), (y < 0).any(axis=1)
        if (above & below).any() or not (above.any() and below.any()):
            return f"lacks facets that meet on the line y = 0 of the face z = {z:.6g}"
    return None
