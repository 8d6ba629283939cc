"""First passage of the permanent deformation over a level."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from bepo.accuracy.approximation import MESH, Approximation, Budget
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.errors import ConvergenceError, InputError
from bepo.frames import Frame, frame_of
from bepo.model.oscillator import Oscillator
from bepo.plots.history import passage
from bepo.plots.layout import Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.style import FEW_POINTS, Axes, Figure
from bepo.results.result import DOUBTFUL, NEGLIGIBLE_IN_TIME, OscillatorResult
from bepo.results.tables import Displayed, estimate_columns
from bepo.runtime import quietly

PLOTTED_TIMES = 24
"""Enough for a smooth curve. They take about three times as long to solve as one or two."""


def passage_budget(chances: Approximation[Array] | Approximation[float]) -> Budget:
    """A mesh errs in the hazard −ln(1 − p), so a passage that is all but certain is also accurate."""
    budget = replace(chances, floor=0.0).budget(np.asarray, "passage", size=1.0)
    if not chances.floor:
        return budget
    chance = np.clip(budget.value, 0, 1)
    least = chances.floor * np.abs(scipy.special.xlog1py(1 - chance, -chance))
    return Budget(budget.value, {**budget.causes, MESH: np.maximum(budget.causes.get(MESH, 0.0), least)})


class FirstPassage(OscillatorResult[Array], Displayed):
    """When the permanent deformation ``|Δ|`` first passes a level.

    `first_passage` makes it, and so does `transient` if it is given a level.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and the noise that shakes it.
    method : str
        The name of the method that answered.
    level : float
        In units of length.
    times : ndarray
        In the order in which they were asked.
    chances : Approximation of ndarray
        What the method returned for those times.
    mean : Approximation of float, or callable
        The same for the mean time, or a function without arguments that solves for it.
    at_times : callable, optional
        From other times to the same passage at those, for `plot` to draw a curve.

    Attributes
    ----------
    probability : Estimate
        That the level has been passed by each time, whether or not Δ has come back since.
    settings : dict
        What the method chose or was told, such as the size of its mesh.
    warnings : list of str
        Every warning so far. A new question can add one.

    Examples
    --------
    >>> import bepo
    >>> from bepo_spectral import SpectralElement
    >>> passage = bepo.first_passage(bepo.PAPER_CASE, 0.5, [0, 5], method=SpectralElement(rtol=0.03))
    >>> passage.probability.value.round(1)
    array([0. , 0.1])
    """

    _at_times: Callable[[Array], "FirstPassage"] | None = None  # A pickle of an earlier release has none.

    def __init__(
        self,
        oscillator: Oscillator,
        method: str,
        level: float,
        times: Array,
        chances: Approximation[Array],
        mean: Approximation[float] | Callable[[], Approximation[float]],
        at_times: Callable[[Array], "FirstPassage"] | None = None,
    ) -> None:
        super().__init__(oscillator, method, chances)
        self.level, self.times, self._mean, self._at_times = level, times, mean, at_times
        budget = passage_budget(chances)
        exact = {cause: size * (times > 0) for cause, size in budget.causes.items()}
        size = max(chances.negligible, NEGLIGIBLE_IN_TIME) / DOUBTFUL
        self.probability = self._estimate("the passage probability", Budget(budget.value, exact), times, size)

    @cached_property
    def mean_time(self) -> Estimate:
        """The mean time until the level is passed, as an `Estimate`.

        It is solved, on a mesh of its own, when first read, and may add a warning then.
        """
        mean = self._mean() if callable(self._mean) else self._mean
        waiting = OscillatorResult(self.oscillator, self.method, mean, silent=True)
        found = waiting._estimate("the mean passage time", mean.budget(np.asarray))
        for text in waiting.warnings:
            self._warn(text)
        return found

    def plot(self, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the probability against time.

        If few times were asked, the curve takes one more solve, which is kept.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw, in place of a new figure.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            With a logarithmic axis. The curve starts where it stands clear of its error.
        """
        subject = subject_of(self.oscillator, method=self.method)
        return drawn({"first_passage": self._panel}, None, ax, label, subject)

    def draw(self, axes: Axes) -> None:
        """Draw the same as `plot`, as part of another figure.

        Parameters
        ----------
        axes : matplotlib.axes.Axes
            Where to draw.
        """
        self.plot(ax=axes)

    def _panel(self, axes: Axes) -> None:
        passage(self.level, *self._curve, axes)

    @cached_property
    def _curve(self) -> tuple[Array, Estimate]:
        """The positive times in order, with more between them if they are too few for a curve."""
        source = self
        if self._at_times and self.times.any() and np.unique(self.times).size < FEW_POINTS:
            between = np.linspace(0, self.times.max(), PLOTTED_TIMES + 1)[1:]
            with suppress(InputError, ConvergenceError), quietly():
                source = self._at_times(between)
        times, order = np.unique(source.times, return_index=True)
        return times[times > 0], source.probability[order[times > 0]]

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, then the probability at each time.
        """
        rows = ([f"{t:g}", repr(chance)] for t, chance in zip(self.times, self.probability, strict=True))
        return [["time", f"P(|Δ| has passed {self.level:g})"], *rows]

    def to_frame(self) -> Frame:
        """The probabilities as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            By "time": "probability" and "probability_error".
        """
        return frame_of({"time": self.times} | estimate_columns({"probability": self.probability}), ["time"])

    def _title(self) -> str:
        mean = f": mean time {self.mean_time}" if "mean_time" in vars(self) else ""
        return f"First passage by '{self.method}'{mean}"
