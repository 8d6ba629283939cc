"""The tails of a law on any mesh, in which the propagator controls its error."""

from collections.abc import Callable

import numpy as np

from bepo.arrays import Array
from bepo.laws.discretization import Discretization

LEVELS = 48
"""Of each of Δ, X and Y: about as many as a mesh has nodes along an axis."""


def tail_reader(mesh: Discretization, delta_only: bool = False) -> Callable[[Array], Array]:
    """From flat weights to the mass below and above levels that are as crowded as the mesh's points."""
    (x, y, z), shape = mesh.points, np.broadcast(*mesh.points).shape
    variables = (x - z,) if delta_only else (x - z, x, y)
    bins = [np.searchsorted(np.quantile(values, np.linspace(0, 1, LEVELS)), values) for values in variables]

    def tails(weights: Array) -> Array:
        found = []
        for places in bins:
            constant = tuple(axis for axis, size in enumerate(places.shape) if size == 1)
            masses = np.bincount(places.ravel(), weights.reshape(shape).sum(axis=constant).ravel(), LEVELS)
            found += [np.cumsum(masses), np.cumsum(masses[::-1])]
        return np.concatenate(found)

    return tails
