"""Hexahedra and quadrilaterals. Corners are in binary order: a corner's bits are its local coordinates."""

from itertools import product

import numpy as np

from bepo.arrays import Array

VTK_ORDER = np.array([0, 4, 6, 2, 1, 5, 7, 3])
"""A hexahedron's corners in the order of mesh files."""


def tensor_cells(shape: tuple[int, ...]) -> Array:
    """The cells of a grid whose nodes are numbered with the last index running fastest."""
    numbers = np.arange(np.prod(shape)).reshape(shape)
    corners = product((slice(None, -1), slice(1, None)), repeat=len(shape))
    return np.stack([numbers[corner].ravel() for corner in corners], axis=1)
