"""The method's options and their defaults."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bepo import InputError, Oscillator, Path, UnsupportedError
from bepo.extend import (
    Approximation,
    Array,
    Covariance,
    Law,
    Method,
    Observable,
    State,
    Task,
    checks,
    require_memory,
)
from bepo_mc import finite_time
from bepo_mc.block import Block, Stepping
from bepo_mc.correlation import stationary_covariance
from bepo_mc.dynamics import calls_python
from bepo_mc.fields import simulated_field
from bepo_mc.from_start import FEWEST_STEPS
from bepo_mc.plan import Plan
from bepo_mc.stationary import BURN_IN, FEWEST_PATHS, stationary_law
from bepo_mc.tally import NO_BINS, empty_counts

DEFAULT_STEPS = 2.5e8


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

    declared_limits = ("Δ has not mixed",)

    def __post_init__(self) -> None:
        for name in ("dt", "duration"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        checks.whole("seed", self.seed, least=0)
        if self.scheme not in ("splitting", "euler"):
            raise InputError(f"'scheme' must be 'splitting' or 'euler', not '{self.scheme}'.")

    @property
    def order(self) -> float:
        """In the time step."""
        return 1 if self.scheme == "euler" else 2

    def coarsened(self, task: Task, halvings: int, direction: str | None = None) -> "MonteCarlo":
        if direction is not None:
            raise UnsupportedError(f"Simulation has a time step to refine, but no direction '{direction}'.")
        # The default step's bias is lost in the sampling error, so a study starts from a longer one.
        dt = self.dt or self._plan(task).stepping.dt * (40 if self.scheme == "euler" else 6)
        return replace(self, dt=dt * 2**halvings, duration=replace(self, dt=dt)._plan(task).duration)

    def path(self, oscillator: Oscillator, duration: float, start: State = (0, 0, 0)) -> Path:
        """One path, recorded at every second step."""
        stepping = self._plan(Task(oscillator, checks.positive("duration", duration))).stepping
        legs = math.ceil(duration / (2 * stepping.dt))
        require_memory(100 * legs, f"A path of 'duration' {duration:g}")
        block = Block(stepping, 0, np.array(oscillator.start(start)), paths=1)
        counts = tuple(empty_counts(1, 1, NO_BINS, legs) for _ in block.states)
        counts[0].kept[:, 0] = block.states[0]
        block.advance(2 * legs, duration / (2 * legs), lambda steps: None, counts, interval=2, leg=2)
        return Path(oscillator, np.linspace(0, duration, legs + 1), *counts[0].kept[..., 0])

    def stationary(self, task: Task) -> Approximation[Law]:
        return stationary_law(self._long_plan(task))

    def correlation(self, task: Task, g: Observable) -> Approximation[Covariance]:
        return stationary_covariance(self._long_plan(task), g)

    def discounted(self, task: Task, g: Observable, lam: float) -> Approximation[Callable[[Array], Array]]:
        if lam == 0:
            means = self.stationary(task).map(lambda law: law.expect(g))
            return means.map(lambda mean: lambda starts: np.full(starts.shape[1], mean))
        return simulated_field(self._plan(task, 1 / lam), g, 1 / lam, exponential=True)

    def expected(self, task: Task, g: Observable, time: float) -> Approximation[Callable[[Array], Array]]:
        return simulated_field(self._plan(task, time), g, time, exponential=False)

    def evolve(self, task: Task, times: Array) -> Approximation[list[Law]]:
        return finite_time.laws_at(self._plan(task, times[-1]), times)

    def passage(self, task: Task, times: Array) -> Approximation[Array]:
        return finite_time.passage_by(self._plan(task, times[-1]), times, task.barrier or math.inf)

    def mean_passage(self, task: Task) -> Approximation[float]:
        return finite_time.mean_passage_time(self._plan(task), task.barrier or math.inf)

    def _long_plan(self, task: Task) -> Plan:
        """Slow mixing earns a longer run, within reason."""
        plan, needed = self._plan(task), 3 * FEWEST_PATHS * BURN_IN * task.scales.mixing_time
        return replace(plan, duration=self.duration or min(max(plan.duration, needed), 3 * plan.duration))

    def _plan(self, task: Task, path_time: float = math.inf) -> Plan:
        euler, rate = self.scheme == "euler", max(task.scales.frequency, task.scales.damping / 1.5)
        dt = self.dt or min((0.001 if euler else 0.025) / rate, path_time / FEWEST_STEPS)
        steps = DEFAULT_STEPS / (8 if calls_python(task.oscillator) else 1)
        duration = self.duration or steps * dt
        if duration < 10 * path_time < math.inf:
            raise InputError(
                f"A 'duration' of {duration:.3g} is too short for paths that last {path_time:.3g}; raise it."
            )
        return Plan(task, Stepping(task.oscillator, dt, euler, self.seed), duration)
