"""What a record has that a random motion fitted to it lacks."""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from bepo.arrays import Array
from bepo.earthquakes.fitting import shown_periods
from bepo.earthquakes.scatter import spectrum_scatter
from bepo.errors import quote
from bepo.model.shaking import Shaking
from bepo.records.record import Record

MOST_STRETCH = 1.2
"""Of the significant duration, by an offset of the baseline. Single motions scatter nearly as much."""
DRIFT_PERIOD = 12.0
"""In s. Slower swings of the velocity are filtered out, since an offset of the baseline would rule them."""
PULSE_LOBES = 3
"""Half-cycles of the velocity that a pulse may span."""
PULSES = (0.5, 0.45, 8.0), (0.7, 0.0, 9.0), (0.9, 0.0, 0.0)
"""The least share of ∫v² dt, share of ∫a² dt, and max v²·D/∫v² dt: of a sharp pulse, of a long one that
hardly shows in the acceleration, and of one that is the whole motion. Half of ∫v² dt alone would not do, as
most short random motions have that in one swing. The first lies just below Newhall 1994, PEER's RSN1044."""
LULL_SHARE, BURST_SHARE, LONGEST_LULL = 0.05, 0.1, 0.45
"""A lull adds the first share of the Arias intensity, with at least the second on either side. In random
motions it seldom lasts for the third share of the significant duration."""
PERIODS_PER_OCTAVE, LONGEST_CHECKED = 4, 5.0
"""Of the spectra that are compared, and their end in s."""
FAR_OUTSIDE = 1.25
"""Times the edge of the band, on average over an octave. Single peaks of any record stick out further."""


def doubts_about_fit(record: Record, shaking: Shaking) -> tuple[str, ...]:
    opening = f"The random motion fits {quote(record.name)} poorly: "
    causes = *_offset(record), *_pulse(record), *_bursts(record), *_spectrum_outside(record, shaking)
    return tuple(opening + cause for cause in causes)


def _offset(record: Record) -> Iterator[str]:
    offset = record.acceleration.mean()
    duration = Record(record.acceleration - offset, record.dt).significant_duration
    if record.significant_duration > MOST_STRETCH * duration:
        yield (
            f"the record's mean of {offset:.2g} m/s² counts as shaking, and stretches its significant "
            f"duration from {duration:.3g} to {record.significant_duration:.3g} s. Correct its baseline."
        )


def _pulse(record: Record) -> Iterator[str]:
    velocity = _velocity(record)
    energy = np.cumsum(velocity**2)
    zeros = np.r_[0, np.flatnonzero(np.diff(velocity > 0)), velocity.size - 1]
    lobes = min(PULSE_LOBES, zeros.size - 1)
    first = np.argmax(energy[zeros[lobes:]] - energy[zeros[:-lobes]])
    ends = zeros[[first, first + lobes]]
    share, arias_share = (np.ptp(history[ends]) / history[-1] for history in (energy, record.arias_history))
    crest = np.max(velocity**2) * record.significant_duration / (energy[-1] * record.dt)
    if np.greater_equal((share, arias_share, crest), PULSES).all(axis=1).any():
        start, end = record.times[ends]
        yield (
            f"one velocity pulse, from {start:.1f} to {end:.1f} s, holds {share:.0%} of ∫v² dt, as near a "
            "fault. A pulse can demand more of a yielding structure than random shaking does; check with "
            "'respond' on such records."
        )


def _velocity(record: Record) -> Array:
    """Through a Butterworth high-pass filter of second order, forwards and backwards."""
    count = record.acceleration.size
    size = scipy.fft.next_fast_len(
        count + min(math.ceil(4 * DRIFT_PERIOD / record.dt), 20 * count), real=True
    )
    omega = 2 * np.pi * scipy.fft.rfftfreq(size, record.dt)
    integrator = -1j * omega**3 / (omega**4 + (2 * np.pi / DRIFT_PERIOD) ** 4)
    return np.asarray(scipy.fft.irfft(integrator * scipy.fft.rfft(record.acceleration, size), size)[:count])


def _bursts(record: Record) -> Iterator[str]:
    shares = np.linspace(BURST_SHARE, 1 - BURST_SHARE - LULL_SHARE, 100) + np.array([[0], [LULL_SHARE]])
    times = np.interp(shares * record.arias_intensity, record.arias_history, record.times)
    start, end = times[:, np.argmax(times[1] - times[0])]
    if end - start > LONGEST_LULL * record.significant_duration:
        yield (
            f"the record has separate bursts, with a lull from {start:.1f} to {end:.1f} s, and the "
            "fit spreads them into one longer and weaker motion. Fit each by itself, or write an 'envelope'."
        )


def _spectrum_outside(record: Record, shaking: Shaking) -> Iterator[str]:
    shortest, longest = shown_periods(record)
    longest = min(longest, LONGEST_CHECKED)
    periods = np.geomspace(shortest, longest, 1 + round(PERIODS_PER_OCTAVE * math.log2(longest / shortest)))
    spectra = np.log([record.spectrum(periods).value, *spectrum_scatter(shaking, periods)])
    octaves = np.lib.stride_tricks.sliding_window_view(spectra, PERIODS_PER_OCTAVE + 1, axis=1)
    own, low, median, high = np.exp(octaves.mean(axis=2))
    for excess, side, verdict in (own / high, "above", "low"), (low / own, "below", "high"):
        if excess[worst := np.argmax(excess)] > FAR_OUTSIDE:
            yield (
                f"from {periods[worst]:.2g} to {periods[worst + PERIODS_PER_OCTAVE]:.2g} s the record's "
                f"spectrum is {own[worst] / median[worst]:.2g} times the median, far {side} the scatter of "
                f"single motions, so demands at such periods come out too {verdict}."
            )
