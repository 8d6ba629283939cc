"""The stationary law, from time averages along long paths."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bepo.extend import STATISTICS, Array, SampledLaw
from bepo_mc import kernels
from bepo_mc.block import Block, Stepping
from bepo_mc.snapshot import Levels
from bepo_mc.tally import BATCHES, Bins, Tally, empty_counts, tail_of

KEPT_STATES = 2**18
"""How many states are kept, whatever the duration, for expectations and densities asked later."""


@dataclass(frozen=True)
class LongRun:
    """`blocks` × `paths` paths. Each burns in, then runs `legs` × `leg` steps and keeps a state per leg."""

    stepping: Stepping
    start: Array
    bins: Bins
    blocks: int
    paths: int
    burn_in: int
    legs: int
    leg: int
    interval: int
    memory: float
    """A time beyond which the velocity is uncorrelated."""

    @property
    def path_time(self) -> float:
        return self.legs * self.leg * self.stepping.dt

    @property
    def work(self) -> int:
        return self.blocks * self.paths * (self.burn_in + self.legs * self.leg)

    @property
    def names(self) -> tuple[str, ...]:
        return (*STATISTICS, "variance_rate") if self.stepping.oscillator.drifts_freely else tuple(STATISTICS)

    def __call__(self, index: int, tick: Callable[[int], None]) -> list[list[Tally]]:
        """One block's tallies by batch: for its paths, and for their twins."""
        block = Block(self.stepping, index, self.start, self.paths)
        block.advance(self.burn_in, self.stepping.dt, tick)
        batches = max(1, BATCHES // self.blocks)
        counts = tuple(empty_counts(self.paths, batches, self.bins, self.legs) for _ in block.states)
        for counted, states in zip(counts, block.states, strict=True):
            counted.kept[:, 0] = states
        block.advance(self.legs * self.leg, self.stepping.dt, tick, counts, self.interval, self.leg)
        return [[self._tally(counted, batch) for batch in range(batches)] for counted in counts]

    def _tally(self, counts: kernels.Counts, batch: int) -> Tally:
        kept = counts.kept[..., counts.batch == batch]
        means = counts.sums[:, counts.batch == batch].mean(axis=1)
        statistics = np.r_[means[:-1] * self.interval / (self.legs * self.leg), means[-1] / self.path_time]
        if "variance_rate" in self.names:
            statistics = np.append(statistics, self._variance_rate(kept[0]))
        # With the two ends of a path as half turns, the turns above a level are half its crossings.
        turns = counts.turns[batch].copy()
        for (x, y, _), sign in ((kept[:, 0], -0.5), (kept[:, -1], 0.5)):
            places = np.clip((x - self.bins.x_low) / self.bins.x_step + 1, 0, turns.size - 1).astype(int)
            np.add.at(turns, places, np.where(y > 0, sign, -sign))
        crossings = 2 * np.cumsum(turns[::-1])[-2::-1] / (self.path_time * kept.shape[2])
        return Tally(statistics, crossings, tail_of(counts.deltas[batch]), kept[:, 1:].reshape(3, -1))

    def _variance_rate(self, x: Array) -> float:
        """The slope of Var X(t) between one window and two, which leaves out the constant in it."""
        leg_time = self.path_time / self.legs
        lag = min(math.ceil(self.memory / leg_time), self.legs // 2)
        return float(np.var(x[2 * lag :] - x[: -2 * lag]) - np.var(x[lag:] - x[:-lag])) / (lag * leg_time)

    def mixing_time(self, tallies: list[Tally]) -> float:
        """How long Δ remembers, from how its correlation between kept states decays."""
        x, _, z = np.concatenate([tally.states.reshape(3, self.legs, -1) for tally in tallies], axis=2)
        delta = x - z - np.mean(x - z)
        if (variance := np.mean(delta**2)) <= (1e-9 * self.stepping.oscillator.b) ** 2:
            return math.inf
        lag = 1
        while (correlation := np.mean(delta[lag:] * delta[:-lag]) / variance) > 0.5 and 2 * lag < self.legs:
            lag *= 2
        return lag * self.path_time / self.legs / -math.log(np.clip(correlation, 1e-2, 1 - 1e-12))

    def law_of_kept(self, tally: Tally, levels: Levels, delta_at_start: bool) -> SampledLaw:
        """The law of some kept states, optionally with Δ put back, which is what a short burn-in does."""
        x, y, z = tally.states[:, :: max(1, tally.states.shape[1] // 2**16)]
        states = np.array([self.start[0] + z if delta_at_start else x, y, z])
        law = levels.law(levels.tally(states, states.shape[1]))
        return replace(
            law, known=dict(zip(self.names, tally.statistics.tolist(), strict=True)) | {**law.known}
        )
