"""First passage of the permanent deformation over a level."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from bepo.accuracy.approximation import MESH, Approximation, Budget
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.frames import Frame, frame_of
from bepo.model.oscillator import Oscillator
from bepo.plots.history import passage
from bepo.plots.style import Axes, Figure, composed
from bepo.results.result import DOUBTFUL, NEGLIGIBLE_IN_TIME, OscillatorResult
from bepo.results.tables import Displayed, estimate_columns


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

    def __init__(
        self,
        oscillator: Oscillator,
        method: str,
        level: float,
        times: Array,
        chances: Approximation[Array],
        mean: Approximation[float] | Callable[[], Approximation[float]],
    ) -> None:
        super().__init__(oscillator, method, chances)
        self.level, self.times, self._mean = level, times, mean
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

    def plot(self) -> Figure:
        """Draw the probability against time.

        Returns
        -------
        matplotlib.figure.Figure
            With a logarithmic axis, which leaves out what cannot be told from zero.
        """
        return composed(self.draw)

    def draw(self, axes: Axes) -> None:
        """Draw the same as `plot`, as part of another figure.

        Parameters
        ----------
        axes : matplotlib.axes.Axes
            Where to draw.
        """
        passage(self.level, self.times, self.probability, axes)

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
