"""What `design` returns."""

from dataclasses import dataclass
from functools import partial

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.earthquakes.motion import GroundMotion
from bepo.frames import Frame
from bepo.model.structure import Structure
from bepo.plots import fragility as plots
from bepo.plots.layout import Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.style import Figure
from bepo.results.tables import Displayed, describe, echoed, figure_rows, figures_frame


@dataclass(frozen=True, repr=False)
class Design(Displayed):
    """The value of one key that meets a target probability, as `design` gives it.

    Parameters
    ----------
    key : str
        What was varied.
    value : Estimate
        In SI units.
    probability : Estimate
        That of exceeding the limit at this value: the target, to within the error of the search.
    structure : Structure
        With that value.
    motion : GroundMotion
        Likewise.
    method : str
        The name of the method that answered.
    limit : str
        Such as "ductility > 4".
    trials : tuple of ndarray and Estimate
        The values that were tried, increasing, and the probability at each. Most are rough.
    warnings : list of str
        All that were issued.
    """

    key: str
    value: Estimate
    probability: Estimate
    structure: Structure
    motion: GroundMotion
    method: str
    limit: str
    trials: tuple[Array, Estimate]
    warnings: list[str]

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, the key's value, and the probability there.
        """
        return figure_rows("figure", {self.key: self.value, f"P({self.limit})": self.probability})

    def plot(self, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the probabilities that the search met, with the target and the chosen value.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw, in place of a new figure.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            On a logarithmic scale. A probability that is lost in its error is shown by its upper bound.
        """
        part = partial(plots.design, self.trials, self.key, self.limit, self.value, self.probability.value)
        return drawn({"trials": part}, None, ax, label, subject_of(self.structure, **self.motion._keys))

    def to_frame(self) -> Frame:
        """The key's value and the probability there as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each, by name, with its "value" and "error".
        """
        return figures_frame("figure", {self.key: self.value, "probability": self.probability})

    def _title(self) -> str:
        described = f"{echoed(self.structure)}, under {describe(self.motion.to_dict())}"
        return f"A design by '{self.method}', for {described}"
