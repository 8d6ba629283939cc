"""The keys of a random motion that has a record's Arias intensity, duration and spectrum."""

import itertools
import math

import numpy as np
import scipy

from bepo.arrays import Array
from bepo.errors import InputError, quote
from bepo.model.motion_keys import SIGNIFICANT, SIGNIFICANT_RISES
from bepo.model.shaking import Soil
from bepo.records.record import Record, checked_record

FITTED_PERIODS = 0.1, 8.0
"""In s. Beyond them lie few structures, and a record shows its instrument and its processing."""
FEWEST_SAMPLES = 4
"""In a period. A shorter one is bent by the filter against aliasing, or by the lack of one."""
FEWEST_OCTAVES = 2
"""Of periods that a record must show, to tell a soil's frequency from its damping."""
BANDS_PER_OCTAVE = 8
"""Each is about as wide as the resonance of a structure with 5% damping."""
WEIGHT_POWER = 0.5
"""A band counts as its width to this power. 1 is Whittle's likelihood, in which periods under 0.2 s would
outvote all others; 0 makes all octaves equal, though the longest periods hold only a few cycles."""
HIGHPASS_DAMPING = 0.6
"""As in the named soils. A record has too few long cycles to tell it from the high-pass frequency."""
BOUNDS = (1.0, 100.0), (0.05, 0.95), (0.01, 0.9)
"""Of the soil's frequency in rad/s, its damping, and the high-pass frequency as a share of the first."""
SCANNED, POLISHED = (16, 4, 4), 4
"""So many values of each are tried, and the best few are refined: a spectrum can have two humps."""
INTEGRATED = np.geomspace(1e-3, 1e5, 3000)
"""In rad/s: ten points across the narrowest resonance, and all but a thousandth of any soil's variance."""
PEAKS = 1e-12, 1e12
"""In m/s². Beyond them, the Arias intensity leaves the range of a key."""
DIGITS = 3
"""Of the keys. One record fixes none of them to better than several per cent."""


def fitted_keys(record: Record) -> dict[str, float]:
    """Rounded, so that the printed keys are the motion."""
    _require_shaking(checked_record(record))
    soil = fitted_soil(record)
    keys = {
        "arias_intensity": record.arias_intensity,
        "significant_duration": record.significant_duration,
        "soil_frequency": soil.frequency,
        "soil_damping": soil.damping,
        "highpass_frequency": soil.highpass_frequency,
        "highpass_damping": soil.highpass_damping,
    }
    return {key: float(f"{value:.{DIGITS}g}") for key, value in keys.items()}


def shown_periods(record: Record) -> tuple[float, float]:
    """The shortest and the longest that matter, and that this record can show."""
    length = record.dt * (record.acceleration.size - 1)
    return max(FITTED_PERIODS[0], FEWEST_SAMPLES * record.dt), min(FITTED_PERIODS[1], length / 2)


def fitted_soil(record: Record) -> Soil:
    """The filter under which the record's shares of energy in bands of frequency are likeliest."""
    shortest, longest = shown_periods(record)
    count = round(BANDS_PER_OCTAVE * math.log2(longest / shortest))
    edges = 2 * np.pi / np.geomspace(longest, shortest, count + 1)
    observed, weights = _energy_shares(record, edges), np.diff(edges) ** WEIGHT_POWER
    leakage, widths = _leakage(edges, record.significant_duration), np.gradient(INTEGRATED)

    def misfit(logarithms: Array) -> float:
        variances = widths * _clough_penzien(*np.exp(logarithms))
        expected = leakage @ variances / variances.sum()
        return float(weights @ (np.log(expected) + observed / expected))

    bounds = np.log(BOUNDS)
    scans = (np.linspace(bounds[i, 0], bounds[i, 1], size + 2)[1:-1] for i, size in enumerate(SCANNED))
    starts = sorted(map(np.array, itertools.product(*scans)), key=misfit)[:POLISHED]
    ends = [scipy.optimize.minimize(misfit, start, method="L-BFGS-B", bounds=bounds) for start in starts]
    frequency, damping, share = np.exp(min(ends, key=lambda end: end.fun).x).tolist()
    return Soil(frequency, damping, share * frequency, HIGHPASS_DAMPING)


def _clough_penzien(frequency: float, damping: float, highpass_share: float) -> Array:
    """The spectral density at the frequencies `INTEGRATED`, up to a factor."""
    soil = (INTEGRATED / frequency) ** 2
    highpass = soil / highpass_share**2
    kanai_tajimi = (1 + 4 * damping**2 * soil) / ((1 - soil) ** 2 + 4 * damping**2 * soil)
    return kanai_tajimi * highpass**2 / ((1 - highpass) ** 2 + 4 * HIGHPASS_DAMPING**2 * highpass)


def _leakage(edges: Array, significant_duration: float) -> Array:
    """The share of each frequency's energy that the envelope moves into each band.

    The envelope's own energy spectrum is 1/(1 + (ω·t_p)²)². In a short motion it is wider than the bands.
    """

    def below(offsets: Array) -> Array:
        scaled = offsets * significant_duration / SIGNIFICANT_RISES
        return (np.arctan(scaled) + scaled / (1 + scaled**2)) / np.pi

    return np.diff(below(edges[:, None] - INTEGRATED) + below(edges[:, None] + INTEGRATED), axis=0)


def _energy_shares(record: Record, edges: Array) -> Array:
    """Of ∫a² dt in each band, from a periodogram that is padded to have a point in the narrowest."""
    size = max(2 * record.acceleration.size, math.ceil(4 * np.pi / (record.dt * (edges[1] - edges[0]))))
    size = scipy.fft.next_fast_len(size, real=True)
    power = np.abs(scipy.fft.rfft(record.acceleration / record.pga, size)) ** 2
    below = np.r_[0, np.cumsum(power[1:] + power[:-1])]
    frequencies = 2 * np.pi * scipy.fft.rfftfreq(size, record.dt)
    return np.diff(np.interp(edges, frequencies, below)) / below[-1]


def _require_shaking(record: Record) -> None:
    name, (shortest, longest) = f"The record {quote(record.name)}", shown_periods(record)
    if np.ptp(record.acceleration) == 0:
        raise InputError(f"{name} is {record.acceleration[0]:g} throughout, so it has no shaking to fit.")
    if longest < 2**FEWEST_OCTAVES * shortest:
        cause = "too coarse" if longest == FITTED_PERIODS[1] else "too short"
        raise InputError(
            f"{name} is {cause} to show a spectrum, with {record.acceleration.size} samples at a step of "
            f"{record.dt:g} s."
        )
    if not PEAKS[0] < record.pga < PEAKS[1]:
        raise InputError(f"{name} reaches {record.pga:.3g} m/s²; check its units and its scale.")
    if not FEWEST_SAMPLES * shortest <= (duration := record.significant_duration) <= SIGNIFICANT[1]:
        cause = "too long" if duration > SIGNIFICANT[1] else "too short"
        raise InputError(f"{name} shakes for {duration:.3g} s, which is {cause} to fit an earthquake to.")
