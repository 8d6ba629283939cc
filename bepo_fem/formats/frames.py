"""Local coordinate systems, as input decks define them by points."""

import numpy as np

from bepo.extend import Array
from bepo_fem.formats.faults import Fault


def direction(vector: Array) -> Array:
    """The vector, scaled to length one."""
    if not 0 < (length := np.linalg.norm(vector)) < np.inf:
        raise Fault("defines an axis by points that coincide or lie on one line")
    return vector / length


def orthonormal(along: Array, beside: Array) -> Array:
    """Right-handed axes as rows: the first along one vector, and the second toward another."""
    first, third = direction(along), direction(np.cross(along, beside))
    return np.array([first, np.cross(third, first), third])
