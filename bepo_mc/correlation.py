"""The stationary autocovariance and relaxation rate, from long paths that are sampled often."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from bepo.extend import Approximation, Array, Comparison, Covariance, Observable, SampledCovariance
from bepo_mc.block import Block, Stepping
from bepo_mc.execution import run_blocks
from bepo_mc.plan import LONGER, Plan
from bepo_mc.stationary import BURN_IN
from bepo_mc.tally import BATCHES, NO_BINS, empty_counts

STEPS_PER_SAMPLE = 8
"""With the default step, 30 samples a period: enough for the density up to five times the resonance."""
MEMORY = 14.0
"""In relaxation times: the lag by which the density fades the autocovariance out, from half of it on."""
LAGS_KEPT = 30
"""In rough mixing times, which may be a few times too short."""
MOST_SAMPLES = 2**19
"""In one block, which holds them all: about 25 MB, and as much again for the transforms."""
FEWEST_PATHS = 8
DECAYED = 0.6
"""The rate is read from the first lag at which the slowest mode has fallen below this, to twice that lag.
Earlier, faster modes bias it; later, it drowns in the scatter."""


@dataclass(frozen=True)
class LaggedSums:
    """Means over a batch of paths. `features` are their products at lag 0 and at each power of 2."""

    mean: Array
    products: Array
    features: Array

    @classmethod
    def pooled(cls, parts: list["LaggedSums"]) -> "LaggedSums":
        return cls(*(np.mean([vars(part)[name] for part in parts], axis=0) for name in vars(parts[0])))

    def decay(self, rung: int) -> float:
        """What is left of the slowest mode at the lag 2^rung, by dynamic mode decomposition."""
        # The constant comes first among the features, and its own mode is taken out.
        before, after = (m[1:, 1:] - np.outer(m[1:, 0], m[0, 1:]) for m in self.features[[0, rung + 1]])
        return float(np.abs(np.linalg.eigvals(after @ np.linalg.pinv(before, 1e-12, hermitian=True))).max())

    def rate(self, rung: int) -> float:
        """Per sample, from the lag 2^rung to twice that. The ratio cancels the mode's unknown share."""
        return abs(math.log((self.decay(rung) + 1e-300) / (self.decay(rung + 1) + 1e-300))) / 2**rung


@dataclass(frozen=True)
class CorrelationRun:
    stepping: Stepping
    start: Array
    units: Array
    """Rough deviations of Δ, Y and Z."""
    g: Observable
    blocks: int
    paths: int
    burn_in: int
    samples: int
    lags: int

    @property
    def work(self) -> int:
        return self.blocks * self.paths * (self.burn_in + self.samples * STEPS_PER_SAMPLE)

    def __call__(self, index: int, tick: Callable[[int], None]) -> list[LaggedSums]:
        """For the block's paths, and for their twins."""
        block = Block(self.stepping, index, self.start, self.paths)
        block.advance(self.burn_in, self.stepping.dt, tick)
        counts = tuple(empty_counts(self.paths, 1, NO_BINS, self.samples) for _ in block.states)
        steps = self.samples * STEPS_PER_SAMPLE
        block.advance(steps, self.stepping.dt, tick, counts, STEPS_PER_SAMPLE, STEPS_PER_SAMPLE)
        return [self._sums(counted.kept[:, 1:]) for counted in counts]

    def _sums(self, states: Array) -> LaggedSums:
        # Less its value at the start, so that a large mean does not drown the covariance.
        values = np.broadcast_to(self.g(*states), states.shape[1:]) - self.g(*self.start[:, None])
        size = scipy.fft.next_fast_len(self.samples + self.lags, real=True)
        power = np.mean(np.abs(scipy.fft.rfft(values.T, size)) ** 2, axis=0)
        products = scipy.fft.irfft(power, size)[: self.lags] / (self.samples - np.arange(self.lags))
        matrices = []
        for lag in (0, *2 ** np.arange(self.lags.bit_length())):
            # Samples much closer than the lag say nothing new, and at short lags there are plenty anyway.
            stride = max(lag // 4, min(self.lags // 32, 16), 1)
            early, late = (
                self._features(part[:, ::stride])
                for part in (states[:, : self.samples - lag], states[:, lag:])
            )
            matrices.append(late @ early.T / early.shape[1])
        return LaggedSums(values.mean(), products, np.array(matrices))

    def _features(self, states: Array) -> Array:
        """Functions among whose combinations is one close to the slowest mode."""
        oscillator, (x, y, z) = self.stepping.oscillator, states.reshape(3, -1)
        delta, y, z = (x - z - self.start[0]) / self.units[0], y / self.units[1], z / self.units[2]
        if oscillator.alpha == 1:  # Δ is then only bookkeeping, and its modes do not count.
            delta = z = (x - self.start[0]) / (self.units[0] + self.units[2])
        slow = z if oscillator.drifts_freely else delta
        return np.array([np.ones(y.size), slow, y, z, slow * slow, slow * slow * slow])


def stationary_covariance(plan: Plan, g: Observable) -> Approximation[Covariance]:
    run, interval = _run(plan, g), STEPS_PER_SAMPLE * plan.stepping.dt
    by_twin = list(zip(*run_blocks(run), strict=True))
    batches = [LaggedSums.pooled(list(by_twin[0][batch::BATCHES])) for batch in range(BATCHES)]
    best, twin = (LaggedSums.pooled(list(blocks)) for blocks in by_twin)
    rungs = range(1, run.lags.bit_length() - 1)
    rung = next((rung for rung in rungs if best.decay(rung) < DECAYED), rungs[-1])
    rate = best.rate(rung) / interval
    memory = min(MEMORY / max(rate, 1e-300), run.lags * interval)

    def covariance(sums: LaggedSums) -> SampledCovariance:
        values = sums.products - 2 * best.mean * sums.mean + best.mean**2
        return SampledCovariance(interval, values, memory, sums.rate(rung) / interval)

    found = covariance(best)
    sparser = replace(found, interval=2 * interval, values=found.values[::2])
    comparisons: tuple[Comparison[Covariance], ...] = (
        Comparison("sampling interval", found, sparser, 1 / 3),
        # The lags beyond the memory hold less than those in its second half, by the decay between them.
        Comparison("finite memory", found, replace(found, memory=memory / 2), math.exp(-rate * memory / 4)),
        Comparison("faster modes", found, replace(found, relaxation_rate=best.rate(rung - 1) / interval)),
    )
    unmixed = (
        f"Δ has not mixed: the paths remember their start for longer than they could be followed, so the "
        f"relaxation rate and the low frequencies cannot be trusted; {LONGER} or use a PDE method."
    )
    is_unmixed = best.decay(rung) >= DECAYED or rate * min(memory / 2, run.burn_in * plan.stepping.dt) < 2.5
    answers: Approximation[Covariance] = plan.approximation(
        found, covariance(twin), [*map(covariance, batches)], warnings=(unmixed,) * is_unmixed
    )
    return replace(
        answers,
        comparisons=(*answers.comparisons, *comparisons),
        remedies={
            **answers.remedies,
            "sampling interval": "lower 'dt'",
            "finite memory": LONGER,
            "faster modes": "use a PDE method",
        },
    )


def _run(plan: Plan, g: Observable) -> CorrelationRun:
    scales, interval = plan.task.scales, STEPS_PER_SAMPLE * plan.stepping.dt
    total, mixing = plan.duration / interval, scales.mixing_time / interval
    # A path is four times as long as its longest lag, unless that leaves too few paths.
    longest = total / (BATCHES * FEWEST_PATHS)
    samples = int(np.clip(min(4 * LAGS_KEPT * mixing, 0.7 * longest), 64, MOST_SAMPLES // FEWEST_PATHS))
    burn_in = min(BURN_IN * mixing, 0.3 * max(longest, 64))
    per_batch = max(total / (samples + burn_in) / BATCHES, 1)
    rounds = math.ceil(per_batch / min(MOST_SAMPLES // samples, 256))
    swing = min(scales.y_deviation / scales.frequency, plan.task.oscillator.b)
    return CorrelationRun(
        plan.stepping,
        start=np.array([scales.delta_mean, 0.0, 0.0]),
        units=np.array([scales.delta_deviation or swing, scales.y_deviation, swing]),
        g=g,
        blocks=rounds * BATCHES,
        paths=round(per_batch / rounds),
        burn_in=math.ceil(burn_in) * STEPS_PER_SAMPLE,
        samples=samples,
        lags=samples // 4,
    )
