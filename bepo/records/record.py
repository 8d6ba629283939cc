"""A recorded accelerogram, and its measures of intensity."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.errors import InputError, quote
from bepo.frames import Frame, frame_of
from bepo.model.numbers import STANDARD_GRAVITY
from bepo.plots import records as plots
from bepo.plots.layout import Choice, Target, drawn
from bepo.plots.style import Figure
from bepo.records.spectrum import SPECTRAL_DAMPING, USUAL_PERIODS, pseudo_accelerations
from bepo.results.layout import wrapped

SIGNIFICANT_SHARES = 0.05, 0.95
"""Of the Arias intensity, at the two ends of the significant duration."""


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The ground's acceleration at even times from 0 on, and linear between them.

    `read_record` is the usual way to make one.

    Parameters
    ----------
    acceleration : array_like
        At least two samples, in m/s².
    dt : float
        The time between them, in s.
    name : str, default "record"
        For tables and plots.

    Attributes
    ----------
    doubts : tuple of str
        Warnings about the file that it came from. Every result repeats them.

    Raises
    ------
    InputError
        If a sample is not finite, there are too few, or the step is not positive.
    """

    acceleration: Array
    dt: float
    name: str = "record"

    doubts: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        samples = np.array(checks.finite_array("acceleration", self.acceleration))
        if samples.ndim != 1 or samples.size < 2:
            raise InputError("A record's 'acceleration' must be one row of at least two samples.")
        samples.flags.writeable = False
        vars(self).update(acceleration=samples, dt=checks.positive("dt", self.dt))

    def __repr__(self) -> str:
        return wrapped(
            f"Record {self.name}: {self.acceleration.size} points at {self.dt:g} s, "
            f"pga = {self.pga:.4g} m/s² ({self.pga / STANDARD_GRAVITY:.3g} g), "
            f"arias_intensity = {self.arias_intensity:.4g} m/s, "
            f"significant_duration = {self.significant_duration:.4g} s"
        )

    @property
    def times(self) -> Array:
        """Of the samples, in s."""
        return self.dt * np.arange(self.acceleration.size)

    @property
    def pga(self) -> float:
        """The peak ground acceleration, in m/s²."""
        return float(np.abs(self.acceleration).max())

    @cached_property
    def arias_history(self) -> Array:
        """π/2g·∫a² dt up to each sample, by the trapezoidal rule as is customary, in m/s."""
        squares = self.acceleration**2
        return math.pi / (4 * STANDARD_GRAVITY) * self.dt * np.r_[0, np.cumsum(squares[1:] + squares[:-1])]

    @property
    def arias_intensity(self) -> float:
        """π/2g·∫a² dt, in m/s."""
        return float(self.arias_history[-1])

    @property
    def significant_duration(self) -> float:
        """The time from 5% to 95% of the Arias intensity, in s."""
        shares = self.arias_intensity * np.array(SIGNIFICANT_SHARES)
        return float(np.diff(np.interp(shares, self.arias_history, self.times))[0])

    def spectrum(self, periods: ArrayLike, damping_ratio: float = SPECTRAL_DAMPING) -> Estimate:
        """The pseudo-acceleration ω²·max|x| of linear structures, exact up to rounding.

        The peak is that of the continuous motion, between the samples and after the record too.

        Parameters
        ----------
        periods : float or array_like
            In s.
        damping_ratio : float, default 0.05
            As a share of critical damping, below 1.

        Returns
        -------
        Estimate
            Shaped like `periods`, in m/s².

        Raises
        ------
        InputError
            If a period is not positive, or the damping ratio is not from 0 to below 1.
        """
        return pseudo_accelerations(self.acceleration, self.dt, periods, damping_ratio)

    def to_frame(self) -> Frame:
        """The samples as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            By "time", the "acceleration".
        """
        return frame_of({"time": self.times, "acceleration": self.acceleration}, ["time"])

    def plot(self, panel: Choice = None, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the accelerogram and its spectrum.

        Parameters
        ----------
        panel : str or sequence of str, optional
            "accelerogram", which is the main one, or "spectrum".
        ax : matplotlib.axes.Axes or sequence of them, optional
            One for each panel, in place of a new figure. A single one gets the main panel.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            The acceleration against time, and the pseudo-acceleration at 5% damping against the period.
        """
        parts = {
            "accelerogram": partial(plots.accelerogram, self.times, self.acceleration),
            "spectrum": partial(plots.spectrum, USUAL_PERIODS, self.spectrum(USUAL_PERIODS), None),
        }
        return drawn(parts, panel, ax, label, {"record": self.name})


def checked_record(record: object) -> Record:
    if not isinstance(record, Record):
        raise InputError(f"'record' must be a bepo.Record, as bepo.read_record gives, not {quote(record)}.")
    return record
