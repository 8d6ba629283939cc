"""One simulated path."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bepo.arrays import Array
from bepo.model.oscillator import Oscillator

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Path:
    oscillator: Oscillator
    t: Array
    x: Array
    y: Array
    z: Array

    @property
    def restoring_force(self) -> Array:
        return self.oscillator.restoring_force(self.x, self.z)

    def plot(self) -> "Figure":
        """The history and the hysteresis loops."""
        from bepo.plots.paths import loops

        return loops([self])

    def stopping_times(self) -> tuple[Array, Array]:
        """The indices of the paper's θₙ and τₙ: where yielding starts, and where it stops."""
        changes = np.diff((np.abs(self.z) >= self.oscillator.b).astype(int), prepend=0)
        return np.flatnonzero(changes > 0), np.flatnonzero(changes < 0)
