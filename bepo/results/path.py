"""One simulated path."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bepo.arrays import Array
from bepo.frames import Frame, frame_of
from bepo.model.oscillator import Oscillator
from bepo.model.structure import Structure
from bepo.plots.layout import Choice, Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.paths import history, loops
from bepo.plots.style import Figure, Titled
from bepo.results.tables import Displayed


@dataclass(frozen=True, eq=False, repr=False)
class Path(Displayed):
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

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, then the lowest, the highest and the last value of each variable.
        """
        variables = {"x": self.x, "y": self.y, "z": self.z, "delta": self.x - self.z}
        body = [[name, *(f"{end:.4g}" for end in (v.min(), v.max(), v[-1]))] for name, v in variables.items()]
        return [["variable", "lowest", "highest", "last"], *body]

    def to_frame(self) -> Frame:
        """The path as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            By "t": "x", "y", "z" and "restoring_force".
        """
        return frame_of(
            {name: getattr(self, name) for name in ("t", "x", "y", "z", "restoring_force")}, ["t"]
        )

    def _title(self) -> str:
        return f"A path of {self.t.size:,} points, until t = {self.t[-1]:g}"

    def plot(self, panel: Choice = None, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the history and the hysteresis loops.

        Parameters
        ----------
        panel : str or sequence of str, optional
            "history", which is the main one, or "hysteresis".
        ax : matplotlib.axes.Axes or sequence of them, optional
            One for each panel, in place of a new figure. A single one gets the main panel.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            X, Z and Δ against time, and the restoring force against X.
        """
        parts = dict(zip(("history", "hysteresis"), self.panels(), strict=True))
        return drawn(parts, panel, ax, label, parts["history"].subject)

    def panels(self) -> tuple[Titled, Titled]:
        """The two parts of `plot`, for another figure.

        Returns
        -------
        tuple of callable
            Each draws on the Matplotlib axes that it is given.
        """
        subject = subject_of(self.oscillator)
        return (
            Titled(
                partial(history, self.t, self.x, self.z, self.oscillator.alpha, self.oscillator.b), subject
            ),
            Titled(
                partial(
                    loops, self.x, self.z, self.restoring_force, self.stopping_times(), self.oscillator.b
                ),
                subject,
            ),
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
