"""Subset simulation by OpenTURNS, set up to its advantage.

Its time for a path grows with the square of the number of random variables. So the motion is a Fourier series
that stops a little above the structure's frequency, with about 200 variables instead of one for each step.
"""

import math
import time
from typing import NamedTuple

import numpy as np
import scipy
from numba import njit

from benchmarks.earthquake_cases import Case
from benchmarks.harness import seconds
from bepo.earthquakes.motion import unit_shaking
from bepo.extend import Array
from bepo.model.shaking import Soil

BANDWIDTH = 4
"""In natural frequencies. Beyond, white noise holds under 0.04% of the elastic displacement's variance."""
RINGING_PERIODS = 2
"""After the motion, in which the peak may still be passed."""
BLOCK, BLOCKS = 500, 6
"""Paths in one call of the limit state, and calls in each subset."""
RUNS = 24
"""The error comes from their scatter. OpenTURNS' own leaves out the correlation between subsets."""


class Outcome(NamedTuple):
    """Of all runs together."""

    probability: float
    relative_error: float
    paths: int
    seconds: float
    limit_state_seconds: float


class Peaks:
    """The limit state: from rows of standard normal variables to the peak of each path."""

    def __init__(self, case: Case, dt: float) -> None:
        self._structure, motion = case.shaken()
        shaking, frequency = unit_shaking(motion), math.sqrt(self._structure.k)
        self._damping = 2 * case.keys["damping_ratio"] * frequency
        steps, spacing = scipy.fft.next_fast_len(round(shaking.duration / dt)), 2 * math.pi / shaking.duration
        self._dt = shaking.duration / steps
        self._envelope = shaking.modulation((np.arange(steps) + 0.5) * self._dt)
        frequencies = np.arange(0, BANDWIDTH * frequency, spacing)
        power = case.keys["psd_two_sided"] * _amplification(shaking.soil, frequencies) * spacing
        self._amplitudes = np.sqrt(power / np.where(frequencies > 0, 2, 1))
        self.variables, self.seconds = 2 * frequencies.size, 0.0

    def __call__(self, normals: Array) -> Array:
        began, structure = time.perf_counter(), self._structure
        terms = (np.ascontiguousarray(normals).view(complex) * self._amplitudes).astype(np.complex64)
        noise = scipy.fft.irfft(np.ascontiguousarray(terms.T), self._envelope.size, axis=0, norm="forward")
        ringing = round(RINGING_PERIODS * 2 * math.pi / math.sqrt(structure.k) / self._dt)
        constants = structure.k, structure.alpha, structure.b, self._damping, self._dt
        peaks = _peaks(noise, self._envelope, ringing, *map(float, constants))
        self.seconds += time.perf_counter() - began
        return peaks[:, None]


def _amplification(soil: Soil | None, frequencies: Array) -> Array:
    """Of the power, by the soil's filter."""
    if soil is None:
        return np.ones(frequencies.size)
    drift, noise, output = soil.system
    resolvents = np.linalg.inv(1j * frequencies[:, None, None] * np.eye(noise.size) - drift)
    return np.abs(resolvents @ noise @ output) ** 2


@njit(fastmath=True)
def _peaks(
    noise: Array, envelope: Array, ringing: int, k: float, alpha: float, b: float, damping: float, dt: float
) -> Array:
    """Leapfrog steps of all paths side by side. `noise` is by step and path."""
    paths, keep = noise.shape[1], math.exp(-damping * dt)
    x, y, z, peak = np.zeros(paths), np.zeros(paths), np.zeros(paths), np.zeros(paths)
    gain = (1 - keep) / damping
    for step in range(envelope.size + ringing):
        size, push = (envelope[step], noise[step]) if step < envelope.size else (0.0, noise[0])
        for p in range(paths):
            y[p] = keep * y[p] + gain * (size * push[p] - k * (alpha * x[p] + (1 - alpha) * z[p]))
            x[p] += dt * y[p]
            z[p] = min(max(z[p] + dt * y[p], -b), b)
            peak[p] = max(peak[p], abs(x[p]))
    return peak


def subset_simulation(case: Case, dt: float) -> Outcome:
    """The probability of the case's rare peak, with OpenTURNS' default proposal and subsets of a tenth."""
    import openturns as ot

    ot.RandomGenerator.SetSeed(0)
    peaks = Peaks(case, dt)
    peaks(np.zeros((BLOCK, peaks.variables)))
    peaks.seconds = 0.0  # Compiling is not counted.
    limit_state = ot.PythonFunction(peaks.variables, 1, func_sample=peaks)
    peak = ot.CompositeRandomVector(limit_state, ot.RandomVector(ot.Normal(peaks.variables)))
    event, estimates = ot.ThresholdEvent(peak, ot.Greater(), case.peak.level), []
    elapsed = 0.0
    for _ in range(RUNS):
        algorithm = ot.SubsetSampling(event)
        algorithm.setBlockSize(BLOCK)
        algorithm.setMaximumOuterSampling(BLOCKS)
        elapsed += seconds(algorithm.run, repeats=1)
        estimates.append(algorithm.getResult().getProbabilityEstimate())
    mean, error = np.mean(estimates), np.std(estimates, ddof=1) / math.sqrt(RUNS)
    return Outcome(mean, error / mean, limit_state.getEvaluationCallsNumber(), elapsed, peaks.seconds)
