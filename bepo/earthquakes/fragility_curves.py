"""What `fragility` returns."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.earthquakes.limits import Limit
from bepo.earthquakes.lognormal import lognormal
from bepo.earthquakes.motion import GroundMotion
from bepo.files.tabular import Tabular
from bepo.model.numbers import STANDARD_GRAVITY
from bepo.model.structure import Structure
from bepo.plots import fragility as plots
from bepo.plots.layout import Choice, Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.style import Figure
from bepo.results.tables import Displayed, describe, echoed

FIT_POINTS = 200


@dataclass(frozen=True)
class FragilityCurve:
    """The probability of exceeding one limit, at each intensity of a `Fragility`.

    Parameters
    ----------
    demand : {"peak", "ductility", "residual"}
        What is limited.
    level : float
        The limit.
    probability : Estimate
        By intensity.
    median, dispersion : float or None
        Of the lognormal curve Φ(ln(intensity/median)/dispersion) that fits best. They are None unless two
        probabilities are told apart from both 0 and 1, and the curve rises.
    annual_rate : Estimate or None
        How often the limit is exceeded in a year, if a hazard curve was given.
    """

    demand: str
    level: float
    probability: Estimate
    median: float | None
    dispersion: float | None
    annual_rate: Estimate | None

    @property
    def label(self) -> str:
        """Such as "ductility > 4"."""
        return str(Limit(self.demand, self.level))


@dataclass(frozen=True, repr=False)
class Fragility(Tabular, Displayed):
    """Fragility curves, as `fragility` gives them.

    Parameters
    ----------
    structure : Structure
        What was shaken.
    motion : GroundMotion
        What shook it, at the largest intensity.
    method : str
        The name of the method that answered.
    measure : {"pga", "spectral_acceleration"}
        That of the intensities.
    intensities : ndarray
        As they were asked, in m/s².
    curves : tuple of FragilityCurve
        Those of the peak, then of the ductility, then of the residual.
    warnings : list of str
        All that were issued.
    """

    structure: Structure
    motion: GroundMotion
    method: str
    measure: str
    intensities: Array
    curves: tuple[FragilityCurve, ...]
    warnings: list[str]

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            A column for each limit: its probabilities, its lognormal fit and any annual rate.
        """

        def row(name: str, cells: list[Any]) -> list[str]:
            return [
                name,
                *("no fit" if c is None else f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells),
            ]

        table = [row(f"{self.measure} (m/s²)", [curve.label for curve in self.curves])]
        for index, intensity in enumerate(self.intensities):
            name = f"{intensity:.4g} ({intensity / STANDARD_GRAVITY:.3g} g)"
            table.append(row(name, [curve.probability[index] for curve in self.curves]))
        names = {"median": "lognormal median", "dispersion": "its dispersion", "annual_rate": "annual rate"}
        for figure, name in names.items():
            if any(cells := [getattr(curve, figure) for curve in self.curves]):
                table.append(row(name, cells))
        return table

    def records(self) -> list[list[Any]]:
        """The table with all digits, as `to_csv` writes it.

        Returns
        -------
        list of list
            The header, then a row for each limit and intensity, which repeats that limit's fit and rate.
        """
        header = ["demand", "level", self.measure, "probability", "probability_error", "median", "dispersion"]
        table: list[list[Any]] = [[*header, "annual_rate", "annual_rate_error"]]
        for curve in self.curves:
            rate = curve.annual_rate.to_dict().values() if curve.annual_rate else (None, None)
            for intensity, chance in zip(self.intensities, curve.probability, strict=True):
                fit = curve.median, curve.dispersion
                table.append([curve.demand, curve.level, intensity, chance.value, chance.error, *fit, *rate])
        return table

    def plot(self, panel: Choice = None, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the probabilities with their lognormal fits.

        Parameters
        ----------
        panel : str or sequence of str, optional
            "linear", or "log", which is the main one.
        ax : matplotlib.axes.Axes or sequence of them, optional
            One for each panel, in place of a new figure. A single one gets the main panel.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            On a linear scale, and beside it on a logarithmic one, where the fit can be seen to miss the tail.
        """
        positive = self.intensities[self.intensities > 0]
        dense = np.linspace(positive.min(), positive.max(), FIT_POINTS)
        series = [
            plots.Series(
                curve.label,
                (self.intensities, curve.probability),
                (dense, lognormal(dense, curve.median, curve.dispersion))
                if curve.median and curve.dispersion
                else None,
            )
            for curve in self.curves
        ]

        parts = {scale: partial(plots.fragility, series, self.measure, scale) for scale in ("linear", "log")}
        subject = subject_of(self.structure, **self.motion._keys | {self.measure: None})
        return drawn(parts, panel, ax, label, subject, "log")

    def _title(self) -> str:
        kept = {key: value for key, value in self.motion.to_dict().items() if key != self.measure}
        return f"Fragility by '{self.method}', for {echoed(self.structure)}, under {describe(kept)}"
