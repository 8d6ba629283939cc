"""A site's hazard curve: how often in a year each intensity is exceeded."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.arrays import Array
from bepo.earthquakes.hazard_table import hazard_columns
from bepo.earthquakes.limits import Accelerations, accelerations_from
from bepo.errors import InputError
from bepo.files import Where
from bepo.files.columns import naming, read_columns

HazardSource = Where | tuple[Accelerations, ArrayLike]


@dataclass(frozen=True)
class Hazard:
    """It is straight between its points, on logarithmic scales."""

    intensities: Array
    """In m/s², positive and increasing."""
    rates: Array
    """Positive, and not increasing."""
    doubts: tuple[str, ...] = ()


def hazard_from(source: HazardSource, measure: str) -> Hazard:
    if isinstance(source, str | os.PathLike):
        columns = read_columns(source)
        with naming(source):
            return _checked(*hazard_columns(columns, measure), measure)
    if not np.iterable(source) or len(source) != 2:
        raise InputError("'hazard' must be a file's path, or the intensities and their annual rates.")
    return _checked(*source, measure)


def _checked(written: Accelerations, rates: ArrayLike, measure: str) -> Hazard:
    """Rows may come in any order. Those with a zero have no place on logarithmic scales."""
    intensities, doubts = accelerations_from(measure, written)
    rates = checks.finite_array("annual rates", rates)
    if rates.shape != intensities.shape:
        raise InputError(f"The hazard curve has {intensities.size} intensities, but {rates.size} rates.")
    intensities, rates = np.unique([intensities, rates], axis=1)
    if (rates < 0).any():
        raise InputError(f"The hazard curve has the negative rate {rates.min():g}.")
    if (twice := np.diff(intensities) == 0).any():
        raise InputError(f"The hazard curve has two rates at {intensities[1:][twice][0]:.4g} m/s².")
    if (rises := np.diff(rates) > 0).any():
        raise InputError(
            f"The hazard curve rises at {intensities[1:][rises][0]:.4g} m/s², but an annual rate of "
            "exceedance can only fall with the intensity."
        )
    kept = (intensities > 0) & (rates > 0)
    if kept.sum() < 2:
        raise InputError("The hazard curve needs at least two positive intensities with positive rates.")
    return Hazard(intensities[kept], rates[kept], tuple(f"In the hazard curve: {text}" for text in doubts))
