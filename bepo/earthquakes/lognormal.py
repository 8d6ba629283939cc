"""The lognormal curve that practice fits to a fragility."""

import numpy as np
import scipy

from bepo.accuracy.estimate import COVERAGE, Estimate
from bepo.arrays import Array

ITERATIONS = 50
"""Of Fisher's scoring, which takes about five from the straight line through the probits."""
FAR = 30.0
"""A probit beyond which a weight would underflow."""


def is_resolved(chances: Estimate) -> Array:
    """Whether each probability is told apart from both 0 and 1."""
    return np.minimum(chances.value, 1 - chances.value) > COVERAGE * chances.error


def lognormal_fit(intensities: Array, chances: Estimate) -> tuple[float, float] | None:
    """The median and the dispersion, if the points fix a rising curve.

    They maximize the binomial likelihood with equally many records at each intensity, as in a multiple-stripe
    analysis (Baker, Earthquake Spectra 31, 2015). So the bulk decides, and the tail hardly counts.
    """
    resolved = is_resolved(chances)[is_positive := intensities > 0]
    logs, values = np.log(intensities[is_positive]), chances.value[is_positive]
    if np.unique(logs[resolved]).size < 2:
        return None
    line = np.polyfit(logs[resolved], scipy.special.ndtri(values[resolved]), 1)
    for _ in range(ITERATIONS):
        probits = np.clip(np.polyval(line, logs), -FAR, FAR)
        below, above = scipy.special.ndtr(probits), scipy.special.ndtr(-probits)
        density, deviation = normal_density(probits), np.sqrt(below * above)
        jacobian = np.c_[logs, np.ones(logs.size)] * (density / deviation)[:, None]
        misses = np.where(probits < 0, values - below, above - (1 - values)) / deviation
        line = line + (step := np.linalg.lstsq(jacobian, misses)[0])
        if np.abs(step).max() < 1e-9:
            break
    slope, offset = line
    return (float(np.exp(-offset / slope)), float(1 / slope)) if slope > abs(offset) / FAR else None


def normal_density(probits: Array) -> Array:
    return np.exp(-(probits**2) / 2) / np.sqrt(2 * np.pi)


def lognormal(intensities: Array, median: float, dispersion: float) -> Array:
    return scipy.special.ndtr(np.log(intensities / median) / dispersion)
