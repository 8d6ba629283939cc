"""The law of what one earthquake does to a structure."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bepo.arrays import Array

DEMAND_STATISTICS = ("median_peak", "mean_peak", "mean_residual", "mean_energy")


@dataclass(frozen=True)
class Focus:
    """The few figures of an earthquake that a fragility curve or a design will read.

    Parameters
    ----------
    levels : mapping of str to ndarray
        For "peak" or "residual", the displacements whose exceedance is wanted.
    probability : float, optional
        If given, those curves are wanted where they have this value, in place of at the `levels`.
    is_rough : bool, default False
        Whether three times the usual error will do.
    """

    levels: Mapping[str, Array]
    probability: float | None = None
    is_rough: bool = False


@dataclass(frozen=True)
class DemandLaw:
    """Exceedance curves, tabulated, and statistics.

    Parameters
    ----------
    levels : ndarray
        Increasing displacements, from 0 on.
    curves : mapping of str to ndarray
        The probability that "peak", and perhaps "residual", exceeds each level. It keeps its last value.
    statistics : mapping of str to float
        Those of "median_peak", "mean_peak", "mean_residual" and "mean_energy" that are known.
    """

    levels: Array
    curves: Mapping[str, Array]
    statistics: Mapping[str, float]

    def exceedance(self, demand: str, levels: ArrayLike) -> Array:
        """Read a curve, linearly between its levels.

        Parameters
        ----------
        demand : str
            A key of `curves`.
        levels : array_like
            Displacements, not negative.

        Returns
        -------
        ndarray
            The probability that each is exceeded.
        """
        return np.asarray(np.interp(np.asarray(levels, dtype=float), self.levels, self.curves[demand]))

    def level(self, demand: str, probabilities: ArrayLike) -> Array:
        """The inverse of `exceedance`.

        Parameters
        ----------
        demand : str
            A key of `curves`.
        probabilities : array_like
            Between 0 and 1.

        Returns
        -------
        ndarray
            The displacement that is exceeded with each.
        """
        curve = np.minimum.accumulate(self.curves[demand])
        return np.asarray(np.interp(-np.asarray(probabilities, dtype=float), -curve, self.levels))
