"""What a propagation is to deliver, and how well."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bepo.arrays import Array

Apply = Callable[[Array], Array]
"""R or its transpose, on flat arrays."""


class Arrival(NamedTuple):
    """The state at one time, and one as far from it as its error, in the direction of fewer solves."""

    state: Array
    rough_state: Array
    is_blind: bool = False
    """Whether free vibration may have been left out of both."""
    swing_error: float = 0.0
    """If it was not, the relative error of the tails, within which a swing may hide from `rough_state`."""


@dataclass(frozen=True)
class Goal:
    """The error is controlled in `read(state)`, which is linear, relative to the readings' `sizes`."""

    read: Callable[[Array], Array]
    sizes: Callable[[Array], Array]
    tolerance: float
    of_laws: bool
    """Whether the states are the weights of laws, and not the values of functions."""
    readings_suffice: bool = False
    """Whether the readings are all that is wanted, and so stand in for the states in the arrivals."""

    def errors(self, readings: Array, changes: Array, noise: Array) -> Array:
        """By row, the largest relative change. No reading counts below the mesh's own `noise`."""
        return (np.abs(changes) / self.sizes(np.abs(readings) + noise)).max(axis=-1)
