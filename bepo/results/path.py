"""One simulated path."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bepo.arrays import Array
from bepo.model.oscillator import Oscillator
from bepo.model.structure import Structure
from bepo.plots.paths import history, loops
from bepo.plots.style import Figure, Panel, composed


@dataclass(frozen=True, eq=False)
class Path:
    """One path, as ``MonteCarlo.path`` and `Response.path` give it.

    Parameters
    ----------
    oscillator : Oscillator or Structure
        The structure, with the noise that shakes it unless a record does.
    t : ndarray
        The times.
    x, y, z : ndarray
        The displacement, velocity and elastic deformation at each.
    """

    oscillator: Oscillator | Structure
    t: Array
    x: Array
    y: Array
    z: Array

    @property
    def restoring_force(self) -> Array:
        """kαx + k(1 − α)z at each time, per unit mass."""
        return self.oscillator.restoring_force(self.x, self.z)

    def plot(self) -> Figure:
        """Draw the history and the hysteresis loops.

        Returns
        -------
        matplotlib.figure.Figure
            X, Z and Δ against time, and the restoring force against X.
        """
        return composed(*self.panels())

    def panels(self) -> tuple[Panel, Panel]:
        """The two parts of `plot`, for another figure.

        Returns
        -------
        tuple of callable
            Each draws on the Matplotlib axes that it is given.
        """
        return (
            partial(history, self.t, self.x, self.z, self.oscillator.alpha),
            partial(loops, self.x, self.z, self.restoring_force, self.stopping_times()),
        )

    def stopping_times(self) -> tuple[Array, Array]:
        """Where yielding starts and stops: the paper's θₙ and τₙ.

        Returns
        -------
        starts, stops : ndarray of int
            Indices into `t`, of the first step on a plastic face and of the first step off it.
        """
        changes = np.diff((np.abs(self.z) >= self.oscillator.b).astype(int), prepend=0)
        return np.flatnonzero(changes > 0), np.flatnonzero(changes < 0)
