"""What a mesh of the state space must satisfy."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from bepo.extend import Array
from bepo_fem.geometry import FACETS, components, determinants, facet_normals, lattice
from bepo_fem.mesh import LEVEL, Mesh

FLAT = 1e-9
"""A Jacobian at a corner that is below this share of the cell's largest is zero but for rounding."""
SAME_SIDE = 1.5
"""A shared facet's normals cancel between sound cells, and add up to twice either if the cells overlap."""
STEP_OUT = 0.05
"""Beyond a boundary facet, in half cells, to look for a cell. More takes a narrow notch for a crack."""


def find_fault(mesh: Mesh, b: float) -> str | None:
    """The end of a sentence that starts with the mesh's name, or None for a sound mesh."""
    return next(chain(_tangles(mesh), _wrong_span(mesh, b), _cracks(mesh), _missing_corners(mesh, b)), None)


def _near(mesh: Mesh, nodes: Array) -> str:
    return "near ({:.3g}, {:.3g}, {:.3g})".format(*mesh.points[nodes].mean(axis=0))


def _tangles(mesh: Mesh) -> Iterator[str]:
    if (collapsed := (np.diff(np.sort(mesh.cells, axis=1), axis=1) == 0).any(axis=1)).any():
        yield (
            f"has {collapsed.sum()} flat cells, or wedges, pyramids or tetrahedra written as hexahedra "
            f"with corners that coincide, the first {_near(mesh, mesh.cells[collapsed][0])}"
        )
    jacobians = determinants(mesh.points[mesh.cells], lattice((0.0, 1.0), 3))
    if (tangled := jacobians.min(axis=1) <= FLAT * np.abs(jacobians).max(axis=1)).any():
        yield f"has {tangled.sum()} tangled or flat cells, the first {_near(mesh, mesh.cells[tangled][0])}"
    facets, groups = mesh.cells[:, FACETS].reshape(-1, 4), mesh.facet_groups
    normals = facet_normals(mesh.points[facets])
    total = np.array([np.bincount(groups, component) for component in normals.T]).T[groups]
    same_side = (total * normals).sum(axis=1) > SAME_SIDE * (normals**2).sum(axis=1)
    if (overlap := same_side | (np.bincount(groups)[groups] > 2)).any():
        yield f"has tangled cells that overlap their neighbours, {_near(mesh, facets[overlap][0])}"


def _wrong_span(mesh: Mesh, b: float) -> Iterator[str]:
    low, high = mesh.points[:, 2].min(), mesh.points[:, 2].max()
    if (low, high) != (-b, b):
        yield f"spans z from {low:.6g} to {high:.6g}, but must span it from −b to b, with b = {b:.6g}"
    facets = mesh.boundary[1]
    z = mesh.points[facets, 2]
    if (flat := (np.ptp(z, axis=1) < LEVEL * b) & (np.abs(z[:, 0]) != b)).any():
        yield f"has a hole or a gap {_near(mesh, facets[flat][0])}, but must conform and span z from −b to b"


def _cracks(mesh: Mesh) -> Iterator[str]:
    cell, facets = mesh.boundary
    centres = mesh.points[facets].mean(axis=1)
    beyond = centres + STEP_OUT * (centres - mesh.points[mesh.cells[cell]].mean(axis=1))
    if (inner := mesh.locator.find(beyond)[0] >= 0).any():
        yield f"is not conforming: cells meet without sharing a whole facet {_near(mesh, facets[inner][0])}"
    if np.ptp(components(len(mesh.points), facets.ravel(), facets[:, :1].repeat(4))[facets]):
        yield "has a hole, or parts that are not connected"


def _missing_corners(mesh: Mesh, b: float) -> Iterator[str]:
    for z in (-b, b):
        y = mesh.points[mesh.facets_at(z), 1]
        above, below = (y > 0).any(axis=1), (y < 0).any(axis=1)
        if (above & below).any() or not (above.any() and below.any()):
            yield f"lacks facets that meet on the line y = 0 of the face z = {z:.6g}"
