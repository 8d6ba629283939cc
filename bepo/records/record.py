"""A recorded accelerogram, and its measures of intensity."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from bepo import checks
from bepo.arrays import Array
from bepo.errors import InputError
from bepo.model.numbers import STANDARD_GRAVITY

SIGNIFICANT_SHARES = 0.05, 0.95
"""Of the Arias intensity, at the two ends of the significant duration."""


@dataclass(frozen=True, eq=False)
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
