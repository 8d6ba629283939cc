"""How the response spectra of single motions scatter."""

import numpy as np
import scipy

from bepo.arrays import Array
from bepo.earthquakes.accelerograms import sample_accelerograms
from bepo.model.shaking import Shaking
from bepo.records.spectrum import SPECTRAL_DAMPING

QUANTILES = 0.05, 0.5, 0.95
STEP = 0.01
"""In s. At a period of 0.1 s it reads a peak a few per cent low, which is little against the scatter."""
MOTIONS, FEWEST_MOTIONS, MOST_SAMPLES = 200, 20, 1e6
"""The first number gives the band's edges to 15% of a standard deviation. Long motions get fewer."""


def spectrum_scatter(shaking: Shaking, periods: Array) -> Array:
    """A row of pseudo-accelerations for each of the `QUANTILES`.

    This is for a band, and has no error. All periods share the motions, so it takes a fraction of a second.
    """
    count = int(np.clip(MOST_SAMPLES * STEP / shaking.duration, FEWEST_MOTIONS, MOTIONS))
    motions = sample_accelerograms(shaking, count, STEP, seed=0)[1]
    return np.quantile([_peaks(motions, period) for period in periods], QUANTILES, axis=1)


def _peaks(motions: Array, period: float) -> Array:
    omega = 2 * np.pi / period
    oscillator = [omega**2], [1, 2 * SPECTRAL_DAMPING * omega, omega**2]
    numerator, denominator, _ = scipy.signal.cont2discrete(oscillator, STEP, "foh")
    ringing_down = np.pad(motions, [(0, 0), (0, round(period / STEP))])
    return np.asarray(np.abs(scipy.signal.lfilter(numerator[0], denominator, ringing_down)).max(axis=1))
