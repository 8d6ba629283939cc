"""λu_λ as λ → 0: from any start it tends to the stationary mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.estimate import Estimate, stacked
from bepo.arrays import Array, Observable, State
from bepo.frames import Frame, frame_of
from bepo.methods.method import Method
from bepo.methods.solving import resolvent, solve
from bepo.model.oscillator import Oscillator
from bepo.plots.layout import Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.studies import flattening
from bepo.plots.style import Figure
from bepo.results.tables import Displayed


@dataclass(frozen=True, eq=False, repr=False)
class Flattening(Displayed):
    """How λu_λ forgets its start as λ falls, as `lambda_study` gives it.

    Parameters
    ----------
    lams : ndarray
        The values of λ, per unit time.
    starts : ndarray
        A row (x, y, z) for each start.
    values : Estimate
        λu_λ by λ, then by start, in the observable's units.
    limit : Estimate
        The stationary mean, to which they all tend.
    subject : mapping, optional
        The keys that name the oscillator in a plot.
    """

    lams: Array
    starts: Array
    values: Estimate[Array]
    """By λ, then by start."""
    limit: Estimate[float]
    subject: Mapping[str, object] = field(default_factory=dict, compare=False)

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, then λu_λ from each start at each λ.
        """
        starts = [f"from ({', '.join(f'{part:g}' for part in start)})" for start in self.starts]
        body = [[f"{lam:g}", *map(repr, row)] for lam, row in zip(self.lams, self.values, strict=True)]
        return [["λ", *starts], *body]

    def to_frame(self) -> Frame:
        """The values as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each λ and start, with "lam", "x", "y", "z", "value" and "error".
        """
        starts = dict(zip("xyz", np.tile(self.starts.T, self.lams.size), strict=True))
        figures = {"value": self.values.value.ravel(), "error": self.values.error.ravel()}
        return frame_of({"lam": np.repeat(self.lams, len(self.starts))} | starts | figures)

    def _title(self) -> str:
        return f"λu_λ, which tends to the stationary mean {self.limit}"

    def plot(self, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw λu_λ against λ.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw, in place of a new figure.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            With a line for each start, and one for the limit.
        """
        part = partial(flattening, self.lams, self.starts, self.values, self.limit)
        return drawn({"values": part}, None, ax, label, self.subject)


def lambda_study(
    oscillator: Oscillator,
    g: str | Observable,
    lams: ArrayLike,
    starts: Sequence[State],
    method: str | Method | None = None,
) -> Flattening:
    """Solve for λu_λ at several λ and starts, beside the stationary mean of g.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and the noise that shakes it.
    g : str or callable
        The observable: a formula in x, y, z and delta, or a function of the arrays (x, y, z).
    lams : array_like
        The values of λ, per unit time. Each takes a solve.
    starts : sequence of tuple
        The states (x, y, z).
    method : str or Method, optional
        A name, "module:Class" or a method object. The default is "spectral".

    Returns
    -------
    Flattening
        The values and their limit.

    Raises
    ------
    InputError
        If there is no stationary law, or an argument is at fault.
    ConvergenceError
        If a solver fails.

    Examples
    --------
    >>> import bepo
    >>> from bepo_spectral import SpectralElement
    >>> starts = [(0, 0, 0), (1, 0, 0)]
    >>> study = bepo.lambda_study(bepo.PAPER_CASE, "x^2", [1, 0.001], starts, SpectralElement(rtol=0.01))
    >>> abs(study.values.value - study.limit.value).max(axis=1) < 0.05
    array([False,  True])
    """
    rates = checks.levels("lams", lams, signed=False).ravel()
    states = np.array(list(map(oscillator.start, starts)))
    values = stacked([resolvent(oscillator, g, lam, method).at(*states.T) for lam in rates])
    return Flattening(rates, states, values, solve(oscillator, method).expect(g), subject_of(oscillator))
