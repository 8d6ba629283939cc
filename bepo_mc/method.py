"""The method's options, their defaults, and its errors: sampling, time step and burn-in."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from bepo import InputError, Oscillator, Path, UnsupportedError
from bepo.extend import (
    RANGE,
    SAMPLING,
    Approximation,
    Array,
    Comparison,
    Law,
    Method,
    Observable,
    State,
    Task,
    checks,
    require_memory,
    richardson_factor,
)
from bepo_mc.block import Block, Stepping
from bepo_mc.discounting import DiscountedRun
from bepo_mc.dynamics import calls_python
from bepo_mc.execution import run_blocks
from bepo_mc.long_run import KEPT_STATES, LongRun
from bepo_mc.tally import BATCHES, NO_BINS, Bins, Tally, empty_counts

Answer = TypeVar("Answer")

DEFAULT_STEPS = 2.5e8
STEP_ORDERS = {"splitting": (1.5, 0.7), "euler": (1.0, 0.5)}
"""The orders in dt that the error allows for: of most figures, and of plastic_probability."""
MIXING_TIMES = 6
"""The length of the burn-in."""
LONGER = "raise 'duration'"
REMEDIES = {
    SAMPLING: LONGER,
    "burn-in": LONGER,
    "time step": "lower 'dt'",
    RANGE: "simulation cannot see so far into the tail",
}


@dataclass(frozen=True)
class MonteCarlo(Method):
    """Simulation. `duration` is the total simulated time over all paths, burn-in included.

    `scheme` is "splitting" (half a drift, a damped kick, half a drift) or the paper's "euler".
    `dt` and `duration` default from the oscillator's scales.
    """

    dt: float | None = None
    duration: float | None = None
    seed: int = 0
    scheme: str = "splitting"

    def __post_init__(self) -> None:
        for name in ("dt", "duration"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        checks.whole("seed", self.seed, least=0)
        if self.scheme not in tuple(STEP_ORDERS):
            raise InputError(f"'scheme' must be 'splitting' or 'euler', not '{self.scheme}'.")

    @property
    def order(self) -> float:
        """In the time step."""
        return 1 if self.scheme == "euler" else 2

    def coarsened(self, task: Task, halvings: int, direction: str | None = None) -> "MonteCarlo":
        if direction is not None:
            raise UnsupportedError(f"Simulation has a time step to refine, but no direction '{direction}'.")
        # The default step's bias is lost in the sampling error, so a study starts from a longer one.
        dt = self.dt or self._stepping(task).dt * (40 if self.scheme == "euler" else 6)
        return replace(
            self, dt=dt * 2**halvings, duration=self.duration or self._default_steps(task) * dt / 2
        )

    def path(self, oscillator: Oscillator, duration: float, start: State = (0, 0, 0)) -> Path:
        """One path, recorded at every second step."""
        stepping = self._stepping(Task(oscillator, checks.positive("duration", duration)))
        legs = math.ceil(duration / (2 * stepping.dt))
        require_memory(100 * legs, f"A path of 'duration' {duration:g}")
        block = Block(stepping, 0, oscillator.states(*start), paths=1)
        counts = tuple(empty_counts(1, 1, NO_BINS, legs) for _ in block.states)
        counts[0].kept[:, 0] = block.states[0]
        block.advance(2 * legs, duration / (2 * legs), lambda steps: None, counts, interval=2, leg=2)
        return Path(oscillator, np.linspace(0, duration, legs + 1), *counts[0].kept[..., 0])

    def stationary(self, task: Task) -> Approximation[Law]:
        run, duration = self._long_run(task)
        fine, coarse = (self._batches(outcome) for outcome in zip(*run_blocks(run), strict=True))
        best = Tally.pooled(fine)
        burn_in, total = run.burn_in * run.stepping.dt, run.path_time * run.blocks * run.paths
        mixing = 1 / task.scales.damping if task.oscillator.drifts_freely else run.mixing_time(fine)
        mixing = min(max(mixing, 1 / task.scales.damping), 1e300)
        # What is left of the start, in the mean over the recorded time.
        left = math.exp(-burn_in / mixing) * -math.expm1(-run.path_time / mixing) * mixing / run.path_time
        unspread, spread = (run.law_of_kept(best, delta_at_start=held) for held in (True, False))
        warnings = []
        if left > 0.02:
            warnings.append(
                f"Δ has not mixed: the paths remember their start after the burn-in of {burn_in:.3g}, "
                f"so figures that depend on X or Δ are biased; {LONGER} or use a PDE method."
            )
        event = 1 / (task.scales.frequency * total)
        tallies = self._approximation(best, Tally.pooled(coarse), fine, run.stepping, duration)
        laws: Approximation[Law] = tallies.map(
            lambda tally: tally.law(task.oscillator.b, run.bins, run.names)
        )
        return replace(
            laws,
            comparisons=(*laws.comparisons, Comparison("burn-in", spread, unspread, left)),
            resolution={
                "crossing_rate": 2 / total,
                "exceedance": min(mixing, run.path_time) / total,
                "plastic_probability": event,
                "plastic_flow_rate": event * task.scales.y_deviation,
            },
            settings={**laws.settings, "paths": run.blocks * run.paths, "burn_in": burn_in},
            warnings=tuple(warnings),
        )

    def discounted(self, task: Task, g: Observable, lam: float) -> Approximation[Callable[[Array], Array]]:
        if lam == 0:
            means = self.stationary(task).map(lambda law: law.expect(g))
            return means.map(lambda mean: lambda starts: np.full(starts.shape[1], mean))
        stepping = self._stepping(task)
        duration = self.duration or self._default_steps(task) / (lam + 1 / stepping.dt) / 2
        wanted = min(duration * lam, duration / stepping.dt / 20)
        paths = 256 if wanted > 2**13 else 2 * BATCHES
        blocks = max(round(wanted / paths), 1)
        latest: dict[bytes, Array] = {}

        def batch_means(starts: Array) -> Array:
            """Shape (twin, batch, start). All parts of one estimate read the same simulation."""
            if (key := starts.tobytes()) not in latest:
                runs = [DiscountedRun(stepping, start, g, lam, blocks, paths) for start in starts.T]
                latest.clear()
                latest[key] = np.stack([sum(run_blocks(run)) / blocks for run in runs], axis=2)
            return latest[key]

        def reader(twin: int, batches: slice) -> Callable[[Array], Array]:
            return lambda starts: batch_means(starts)[twin, batches].mean(axis=0)

        replicas = [reader(0, slice(batch, batch + 1)) for batch in range(BATCHES)]
        return self._approximation(
            reader(0, slice(None)), reader(1, slice(None)), replicas, stepping, duration
        )

    def _approximation(
        self, best: Answer, twin: Answer, batches: list[Answer], stepping: Stepping, duration: float
    ) -> Approximation[Answer]:
        factor, plastic = (richardson_factor(2, order) for order in STEP_ORDERS[self.scheme])
        settings = {"dt": stepping.dt, "duration": duration, "seed": self.seed, "scheme": self.scheme}
        comparison = Comparison("time step", best, twin, factor, {"plastic_probability": plastic})
        return Approximation(best, (comparison,), tuple(batches), remedies=REMEDIES, settings=settings)

    def _stepping(self, task: Task) -> Stepping:
        rate = max(task.scales.frequency, task.scales.damping / 1.5)
        euler = self.scheme == "euler"
        return Stepping(task.oscillator, self.dt or (0.001 if euler else 0.025) / rate, euler, self.seed)

    def _default_steps(self, task: Task) -> float:
        return DEFAULT_STEPS / (8 if calls_python(task.oscillator) else 1)

    def _long_run(self, task: Task) -> tuple[LongRun, float]:
        stepping, scales = self._stepping(task), task.scales
        dt, settling = stepping.dt, 2 * MIXING_TIMES * scales.mixing_time
        usual = self._default_steps(task) * dt
        duration = self.duration or min(max(usual, 3 * 512 * settling), 3 * usual)
        if duration / dt > 1e16:
            raise InputError(f"A 'duration' of {duration:g} takes over 1e16 steps of 'dt' = {dt:g}.")
        # More paths suit more cores, but every path pays for its own burn-in.
        paths = 2 ** int(np.clip(np.log2(duration / (10 * settling)), 7, 13))
        paths = max(paths, min(512, 2 ** int(np.log2(max(duration / (2.5 * settling), 1)))))
        width = min(paths, 2048) if calls_python(task.oscillator) else min(paths // 2, 256)
        burn_in = min(settling, duration / paths / 2)
        interval = 2 * max(1, round(0.15 / (scales.frequency * dt)))
        samples = max(4, math.ceil((duration / paths - burn_in) / (dt * interval)))
        legs = max(4, min(KEPT_STATES // paths, samples // 32))
        run = LongRun(
            stepping,
            start=np.array([scales.delta_mean, 0.0, 0.0]),
            bins=Bins.covering(task, 8192),
            blocks=paths // width,
            paths=width,
            burn_in=2 * math.ceil(burn_in / dt / 2),
            legs=legs,
            leg=interval * round(samples / legs),
            interval=interval,
            memory=4 * scales.mixing_time,
        )
        return run, duration

    @staticmethod
    def _batches(by_block: Any) -> list[Tally]:
        tallies = [tally for block in by_block for tally in block]
        return [Tally.pooled(tallies[batch::BATCHES]) for batch in range(BATCHES)]
