"""The stationary autocovariance and relaxation rate, from long paths that are sampled often."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from bepo.extend import Approximation, Array, Comparison, Covariance, Observable, SampledCovariance, Task
from bepo_mc.block import BLOCK_PATHS, Block, Ensemble
from bepo_mc.counting import Schedule
from bepo_mc.execution import run_blocks
from bepo_mc.plan import BURN_IN, FINER, LONGER, Plan
from bepo_mc.tally import BATCHES

STEPS_PER_SAMPLE = 8
"""With the default step, 30 samples a period: enough for the density up to five times the resonance."""
MEMORY = 14.0
"""Relaxation times by which the density fades the autocovariance out. Less is biased, and more scatters."""
LONGEST_LAG = 30
"""In rough mixing times, which may be a few times too short. It should reach past `MEMORY`."""
PATH_LENGTH = 4
"""In longest lags. A shorter path has few pairs of samples so far apart."""
FEWEST_SAMPLES = 64
"""On a path, however short the duration: the rate needs a few powers of 2 among the lags."""
MOST_SAMPLES = 2**19
"""In one block, which holds them all: about 25 MB, and as much again for the transforms."""
FEWEST_PATHS = 8
"""In a block. Paths are shortened to have this many, since fewer do not fill a vector register."""
RECORDED_SHARE, BURN_IN_SHARE = 0.7, 0.3
"""How a path that had to be shortened is divided. More of the first trades scatter for bias."""
PAIRS_PER_LAG = 4
"""Pairs of samples for the rate start this often within their lag. Closer ones say little that is new."""
PAIRS_PER_LONGEST_LAG, SHORT_LAG_STRIDE = 32, 16
"""Short lags have pairs to spare, so to save time they are thinned to this density, or to this stride."""
RANK_TOLERANCE = 1e-12
"""Combinations of features with a smaller share of the variance are rounding, as when two coincide."""
DECAYED = 0.6
"""The rate is read once the slowest mode is below this. Earlier, faster modes bias it; later, scatter."""
FEWEST_RELAXATIONS = 2.5
"""Within the burn-in and within the unfaded lags. With fewer, over 8% of the mode is left, and it warns."""
REMEDIES = {"sampling interval": FINER, "finite memory": LONGER, "faster modes": "use a PDE method"}
UNMIXED = (
    "Δ has not mixed: the paths remember their start for longer than they could be followed, so the "
    f"relaxation rate and the low frequencies cannot be trusted; {LONGER} or use a PDE method."
)


class Moments(NamedTuple):
    """Means over a batch of paths and over time."""

    mean: Array
    """Of g, less its value at the start."""
    products: Array
    """Of the same at two times, by lag."""
    features: Array
    """The matrices of the features' products, at lag 0 and at each power of 2."""

    def decay(self, octave: int) -> float:
        """What is left of the slowest mode at the lag 2^octave, by dynamic mode decomposition."""
        # The constant comes first among the features, and its own mode is taken out.
        before, after = (m[1:, 1:] - np.outer(m[1:, 0], m[0, 1:]) for m in self.features[[0, octave + 1]])
        return np.abs(np.linalg.eigvals(after @ np.linalg.pinv(before, RANK_TOLERANCE, hermitian=True))).max()

    def rate(self, octave: int) -> float:
        """Per sample, from the lag 2^octave to twice that. The ratio cancels the mode's unknown share."""
        return abs(math.log((self.decay(octave) + 1e-300) / (self.decay(octave + 1) + 1e-300))) / 2**octave


def stationary_covariance(plan: Plan, g: Observable) -> Approximation[Covariance]:
    """The autocovariance of g, with errors from sampling, the time step and the choice of lags."""
    (ensemble, schedule), interval = _layout(plan), STEPS_PER_SAMPLE * plan.dt
    fine, coarse = zip(*run_blocks(ensemble, partial(_follow, g, schedule)), strict=True)
    best = _pooled(fine)
    octaves = range(1, best.products.size.bit_length() - 1)
    octave = next((n for n in octaves if best.decay(n) < DECAYED), octaves[-1])
    rate = best.rate(octave) / interval
    memory = min(MEMORY / max(rate, 1e-300), best.products.size * interval)

    def covariance(blocks: Sequence[Moments]) -> SampledCovariance:
        moments = _pooled(blocks)
        values = moments.products - 2 * best.mean * moments.mean + best.mean**2
        return SampledCovariance(interval, values, memory, moments.rate(octave) / interval)

    found, batches = covariance(fine), [covariance(fine[n::BATCHES]) for n in range(BATCHES)]
    sparser = replace(found, interval=2 * interval, values=found.values[::2])
    others: tuple[Comparison[Covariance], ...] = (
        Comparison("sampling interval", found, sparser, 1 / 3),  # Richardson's factor at second order.
        # The lags beyond the memory hold less than those in its second half, by the decay between them.
        Comparison("finite memory", found, replace(found, memory=memory / 2), math.exp(-rate * memory / 4)),
        Comparison("faster modes", found, replace(found, relaxation_rate=best.rate(octave - 1) / interval)),
    )
    relaxations = rate * min(memory / 2, schedule.burn_in * plan.dt)
    warnings = (UNMIXED,) if best.decay(octave) >= DECAYED or relaxations < FEWEST_RELAXATIONS else ()
    return plan.approximation(
        found, covariance(coarse), batches, *others, remedies=REMEDIES, warnings=warnings
    )


def _layout(plan: Plan) -> tuple[Ensemble, Schedule]:
    """Share the duration among paths that keep every sample. Lengths are in samples here."""
    scales, interval = plan.task.scales, STEPS_PER_SAMPLE * plan.dt
    total, mixing = plan.duration / interval, scales.mixing_time / interval
    longest = total / (BATCHES * FEWEST_PATHS)
    wanted = min(PATH_LENGTH * LONGEST_LAG * mixing, RECORDED_SHARE * longest)
    samples = int(np.clip(wanted, FEWEST_SAMPLES, MOST_SAMPLES // FEWEST_PATHS))
    burn_in = min(BURN_IN * mixing, BURN_IN_SHARE * max(longest, FEWEST_SAMPLES))
    per_batch = max(total / (samples + burn_in) / BATCHES, 1)
    rounds = math.ceil(per_batch / min(MOST_SAMPLES // samples, BLOCK_PATHS))
    schedule = Schedule(math.ceil(burn_in) * STEPS_PER_SAMPLE, STEPS_PER_SAMPLE, STEPS_PER_SAMPLE, samples)
    start, steps = (scales.delta_mean, 0.0, 0.0), schedule.burn_in + schedule.steps
    return Ensemble(plan, start, rounds * BATCHES, round(per_batch / rounds), steps), schedule


def _pooled(parts: Sequence[Moments]) -> Moments:
    return Moments(*(np.mean(field, axis=0) for field in zip(*parts, strict=True)))


def _follow(g: Observable, schedule: Schedule, block: Block) -> list[Moments]:
    """By twin."""
    return [lagged_moments(block, g, counts.kept[:, 1:]) for counts in block.record(schedule, block.plan.dt)]


def lagged_moments(block: Block, g: Observable, states: Array) -> Moments:
    """From states of shape (3, samples, paths)."""
    samples = states.shape[1]
    # Less its value at the start, so that a large mean does not drown the covariance.
    values = np.broadcast_to(g(*states), states.shape[1:]) - g(*np.array(block.ensemble.start)[:, None])
    lags = samples // PATH_LENGTH
    size = scipy.fft.next_fast_len(samples + lags, real=True)
    power = np.mean(np.abs(scipy.fft.rfft(values.T, size)) ** 2, axis=0)
    products = scipy.fft.irfft(power, size)[:lags] / (samples - np.arange(lags))
    matrices = []
    for lag in (0, *2 ** np.arange(lags.bit_length())):
        stride = max(lag // PAIRS_PER_LAG, min(lags // PAIRS_PER_LONGEST_LAG, SHORT_LAG_STRIDE), 1)
        early = features(block.plan.task, states[:, : samples - lag : stride])
        matrices.append(features(block.plan.task, states[:, lag::stride]) @ early.T / early.shape[1])
    return Moments(values.mean(), products, np.array(matrices))


def features(task: Task, states: Array) -> Array:
    """Functions of order 1, among whose combinations is one close to the slowest mode."""
    oscillator, scales, (x, y, z) = task.oscillator, task.scales, states.reshape(3, -1)
    z_unit = min(scales.y_deviation / scales.frequency, oscillator.b)
    delta_unit = scales.delta_deviation or z_unit
    delta, y, z = (x - z - scales.delta_mean) / delta_unit, y / scales.y_deviation, z / z_unit
    if oscillator.alpha == 1:  # Δ then has no effect on the motion, and its modes do not count.
        delta = z = (x - scales.delta_mean) / (delta_unit + z_unit)
    slow = z if oscillator.drifts_freely else delta
    return np.array([np.ones(y.size), slow, y, z, slow * slow, slow * slow * slow])
