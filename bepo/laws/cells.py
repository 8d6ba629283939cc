"""Hexahedra and quadrilaterals. Corners are in binary order: a corner's bits are its local coordinates."""

from itertools import product

import numpy as np

from bepo.arrays import Array

VTK_ORDER = np.array([0, 4, 6, 2, 1, 5, 7, 3])
"""A hexahedron's corners in the order of mesh files: ``cells[:, VTK_ORDER]`` converts from binary order."""


def tensor_cells(shape: tuple[int, ...]) -> Array:
    """The cells of a grid whose nodes are numbered with the last index running fastest.

    Parameters
    ----------
    shape : tuple of int
        The number of nodes along each of d directions.

    Returns
    -------
    ndarray of int, shape (cells, 2**d)
        The nodes of each cell in binary order: a corner's bits are its local coordinates, the last direction
        being the lowest bit.
    """
    numbers = np.arange(np.prod(shape)).reshape(shape)
    corners = product((slice(None, -1), slice(1, None)), repeat=len(shape))
    return np.stack([numbers[corner].ravel() for corner in corners], axis=1)


def box_ends(points: Array) -> Array:
    """The ends of the intervals that increasing points stand for: the midpoints, and the outermost points."""
    return np.r_[points[0], (points[1:] + points[:-1]) / 2, points[-1]]
