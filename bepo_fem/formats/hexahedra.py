"""What every reader returns, and the ways to put it together."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bepo.extend import Array
from bepo_fem.formats.faults import SHAPES_BY_NODES, Fault, solid_name, unusable

SHAPES = {"tet": "tetrahedra", "pyr": "pyramids", "wedge": "wedges", "prism": "wedges", "hex": "hexahedra"}
"""By the start of a cell type's name."""


class Hexahedra(NamedTuple):
    """Points of shape (nodes, 3), and their indices of shape (cells, 8) in the corner order of VTK."""

    points: Array
    cells: Array


def indexed(points: ArrayLike, cells: ArrayLike) -> Hexahedra:
    """Cells that refer to nodes by position, from zero."""
    nodes, corners = np.asarray(points, dtype=float), np.asarray(cells, dtype=np.int64).reshape(-1, 8)
    if not corners.size:
        return Hexahedra(np.empty((0, 3)), corners)
    if nodes.ndim != 2 or nodes.shape[1] != 3:
        raise Fault("is damaged: its nodes do not have three coordinates")
    if corners.min() < 0 or corners.max() >= len(nodes) or not np.isfinite(nodes[corners]).all():
        raise Fault("is damaged: a cell refers to a node that is missing or not finite")
    return Hexahedra(nodes, corners)


def numbered(numbers: ArrayLike, points: ArrayLike, cells: ArrayLike) -> Hexahedra:
    """Cells that refer to nodes by the numbers which the file gives them."""
    nodes, corners = np.asarray(points, dtype=float).reshape(-1, 3), np.asarray(cells, dtype=np.int64)
    labels = np.asarray(numbers, dtype=np.int64)
    known, first, which = np.unique(labels, return_index=True, return_inverse=True)
    if (moved := ~np.isclose(nodes, nodes[first[which]], rtol=0, atol=0, equal_nan=True).all(axis=1)).any():
        raise Fault(f"defines node {labels[moved][0]} twice, at different places")
    if (missing := ~np.isin(corners, known)).any():
        raise Fault(f"is damaged: a cell refers to node {corners[missing][0]}, which is missing")
    return indexed(nodes, first[np.searchsorted(known, corners)])


def from_blocks(points: ArrayLike, blocks: Iterable[tuple[str | None, Array]], first: int = 0) -> Hexahedra:
    """Tables of cells, each with its `solid_kind`, that refer to nodes by position from `first`."""
    cells = [np.empty((0, 8), np.int64)]
    for kind, table in blocks:
        if kind == "hexahedra":
            cells.append(table[()].astype(np.int64) - first)
        elif kind and len(table):
            raise unusable(kind, len(table))
    return indexed(points, np.vstack(cells))


def joined(pieces: Iterable[Hexahedra]) -> Hexahedra:
    """The pieces side by side. Their coincident nodes are not yet merged."""
    points, cells, start = [np.empty((0, 3))], [np.empty((0, 8), np.int64)], 0
    for piece in pieces:
        points.append(piece.points)
        cells.append(piece.cells + start)
        start += len(piece.points)
    return Hexahedra(np.vstack(points), np.vstack(cells))


def without_repeats(mesh: Hexahedra) -> Hexahedra:
    """Each cell once, for formats that list it again for every group that it is in."""
    return Hexahedra(mesh.points, mesh.cells[first_occurrences(np.sort(mesh.cells, axis=1))])


def first_occurrences(rows: Array) -> Array:
    """The indices of the rows that repeat no earlier one, in order."""
    return np.sort(np.unique(rows, axis=0, return_index=True)[1])


def solid_kind(cell_type: str, nodes: int | None = None) -> str | None:
    """The plural for a type such as 'tetra10' or 'Hex_20', or None if it is not a solid."""
    name = cell_type.lower()
    if name.startswith("polyhedr"):
        return "polyhedra"
    for start, shape in SHAPES.items():
        if name.startswith(start):
            return solid_name(nodes or int(re.sub(r"\D", "", name) or SHAPES_BY_NODES[shape][0]), shape)
    return None
