"""The questions. For each seed, a case: what is solved, which figures are read, and their truth."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

import bepo
from benchmarks.audit.closed_forms import BoltzmannLaw, Linear
from benchmarks.audit.oscillators import boltzmann_oscillator, general_oscillator, is_linear, log_uniform
from bepo import Estimate
from bepo.extend import Method, Task
from bepo.methods.registry import as_method
from bepo.methods.solving import all_starts
from bepo.results.result import Finding
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement

Figure = tuple[str, Any]
"""A question's name, and its level, lag, time or start if it has one."""

COUNT = 30
FINER = SpectralElement(rtol=3e-5, max_unknowns=16_000_000)
"""The truth where there is no closed form."""
EXACT = 1e-13
"""The relative error of a closed form."""


@dataclass(frozen=True)
class Case(ABC):
    seed: int

    seeds = range(COUNT)
    methods = ("spectral", "fd", "fem", "mc")
    is_mutual = False
    """Whether the truth is on trial too, so that it need not be the surer."""

    @cached_property
    def oscillator(self) -> bepo.Oscillator:
        return general_oscillator(self.seed)

    @property
    def frequency(self) -> float:
        return math.sqrt(self.oscillator.k)

    @property
    def random(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, 3])

    def method(self, name: str) -> Method:
        return MonteCarlo(seed=self.seed) if name == "mc" else as_method(name)

    @abstractmethod
    def solve(self, method: Method) -> Any: ...

    @abstractmethod
    def truths(self) -> dict[Figure, Estimate]: ...

    def read(self, result: Any, figure: Figure) -> Finding:
        name, level = figure
        if level is None:
            return result.examine(lambda view: view.statistics[name], name)
        return result.examine(lambda view: getattr(view, name)(level))

    @cached_property
    def by_default(self) -> Any:
        return self.solve(SpectralElement())

    def levels_finer(self, count: int) -> Any:
        """For questions whose first mesh would meet the tolerance of `FINER` too."""
        first, second, third = (level + count for level in self.by_default.settings["level"])
        return self.solve(replace(FINER, level=(first, second, third)))

    def _finer(self, result: Any, figures: list[Figure]) -> dict[Figure, Estimate]:
        """A figure whose error the finer solve itself doubts is left out."""
        findings = {figure: self.read(result, figure) for figure in figures}
        return {figure: found.estimate for figure, found in findings.items() if not found.own}


class LongRun(Case):
    """The second half of the seeds have Boltzmann's law."""

    seeds = range(2 * COUNT)
    rates, tails = (0.5, 0.05, 1e-3, 1e-5, 1e-8), (0.3, 0.03, 1e-3, 1e-5, 1e-8)
    """Levels are where the true rate is this share of its peak, on either side, or exceedance this much."""

    @cached_property
    def oscillator(self) -> bepo.Oscillator:
        return (
            general_oscillator(self.seed) if self.seed < COUNT else boltzmann_oscillator(self.seed).oscillator
        )

    @property
    def start(self) -> tuple[float, float, float]:
        return 0.0, 0.0, 0.0

    def solve(self, method: Method) -> bepo.Measure:
        return bepo.solve(self.oscillator, method)

    def closed_form(self) -> Any:
        if self.seed >= COUNT:
            return BoltzmannLaw(boltzmann_oscillator(self.seed))
        return Linear(self.oscillator).stationary if is_linear(self.seed) else None

    def truths(self) -> dict[Figure, Estimate]:
        truths = self._all_truths()
        if self.oscillator.traits.odd and not any(self.start):
            truths.pop(("mean_x", None), None)  # It is zero by symmetry, for any method.
        return truths

    def _all_truths(self) -> dict[Figure, Estimate]:
        if law := self.closed_form():
            moments = law.moments()
            deviation = math.sqrt(moments["mean_x2"] - moments["mean_x"] ** 2)
            levels = self._rate_levels(law, moments["mean_x"] + deviation * np.linspace(-9, 9, 601))
            rates = zip(levels, law.crossing_rate(np.array(levels)), strict=True)
            exact = _exactly({("crossing_rate", level): rate for level, rate in rates})
            sizes = moments | {"mean_x": math.sqrt(moments["mean_x2"])}
            return {(name, None): Estimate(moments[name], EXACT * sizes[name]) for name in moments} | exact
        measure = self.solve(FINER)
        law = measure.approximation.best
        rate_levels = self._rate_levels(law, np.linspace(*law.reach("x"), 601))
        limits = np.linspace(0, max(map(abs, law.reach("delta"))), 301)[1:]
        return self._finer(
            measure,
            [
                *((name, None) for name in measure.statistics),
                *(("crossing_rate", level) for level in rate_levels),
                *(("exceedance", level) for level in _falls_to(limits, law.exceedance(limits), self.tails)),
            ],
        )

    def _rate_levels(self, law: Any, grid: np.ndarray) -> list[float]:
        rates = law.crossing_rate(grid)
        peak, rates = rates.argmax(), rates / rates.max()
        sides = (_falls_to(grid[peak::step], rates[peak::step], self.rates) for step in (1, -1))
        # The two sides take turns, so that a symmetric law is not judged twice.
        return [float(grid[peak]), *(pair[n % 2] for n, pair in enumerate(zip(*sides, strict=False)))]


class FiniteTime(LongRun):
    """From a quarter of a period to eight. A quarter start with a kick, and a sixth have α = 0."""

    seeds = range(COUNT)
    rates, tails = (0.7, 0.4, 0.1, 0.02, 1e-3, 1e-4, 1e-5, 1e-6), (0.3, 0.03, 1e-3, 1e-4, 1e-5, 1e-6)

    @cached_property
    def oscillator(self) -> bepo.Oscillator:
        drawn = general_oscillator(self.seed)
        return replace(drawn, alpha=0) if self.seed % 6 == 5 else drawn

    @property
    def time(self) -> float:
        return log_uniform(self.random, 0.25, 8) * 2 * math.pi / self.frequency

    @property
    def start(self) -> tuple[float, float, float]:
        return 0.0, 2 * Task(self.oscillator, self.time).scales.y_deviation * (self.seed % 4 == 1), 0.0

    def solve(self, method: Method) -> bepo.Measure:
        return bepo.transient(self.oscillator, self.time, self.start, method)[0]

    def closed_form(self) -> Any:
        return Linear(self.oscillator).at(self.time, self.start) if is_linear(self.seed) else None


class Discounted(Case):
    """λu_λ at twelve likely starts, with λ from a hundredth of the frequency to twice it."""

    phase = 0.5

    def method(self, name: str) -> Method:
        # Each start is a simulation of its own.
        return MonteCarlo(seed=self.seed, duration=5e5 / self.frequency) if name == "mc" else as_method(name)

    @property
    def lam(self) -> float:
        return log_uniform(self.random, 0.01, 2) * self.frequency

    @property
    def g(self) -> str:
        if is_linear(self.seed):  # The field of a polynomial would be one too, which elements hold exactly.
            along_x, along_y = self.wave.tolist()
            return f"cos({along_x!r}*x + {along_y!r}*y + {self.phase})"
        return ("x^2", "delta", "y*z", "delta^2", "z")[self.seed % 5]

    @property
    def wave(self) -> np.ndarray:
        return np.array([1, 0.5]) / np.sqrt(np.diag(Linear(self.oscillator).stationary.covariance))

    def solve(self, method: Method) -> bepo.Field:
        return bepo.resolvent(self.oscillator, self.g, self.lam, method)

    def truths(self) -> dict[Figure, Estimate]:
        starts = all_starts(self.oscillator, 4 / self.lam).likely_states(12 + self.seed)[:, -12:].T.tolist()
        figures = [("at", tuple(start)) for start in starts]
        if is_linear(self.seed):
            exact = partial(Linear(self.oscillator).discounted, self.lam, wave=self.wave, phase=self.phase)
            return _exactly({figure: exact(figure[1]) for figure in figures})
        return self._finer(self.levels_finer(2), figures)

    def read(self, result: bepo.Field, figure: Figure) -> Finding:
        return result.examine(lambda field: field.at(*figure[1]))


class Passage(FiniteTime):
    """At twelve times up to 3 to 100 periods, over a level that the last law exceeds with 0.1 to 10⁻⁵."""

    methods: tuple[str, ...] = ("spectral", "mc")
    sampling: str | None = "plain"

    def method(self, name: str) -> Method:
        return MonteCarlo(seed=self.seed, sampling=self.sampling) if name == "mc" else as_method(name)

    @property
    def time(self) -> float:
        return log_uniform(self.random, 3, 100) * 2 * math.pi / self.frequency

    @property
    def start(self) -> tuple[float, float, float]:
        return 0.0, 0.0, 0.0

    @cached_property
    def level(self) -> float:
        law = super().solve(SpectralElement(rtol=0.02)).approximation.best
        limits = np.linspace(0, max(map(abs, law.reach("delta"))), 101)[3:]
        return float(f"{limits[np.argmax(law.exceedance(limits) < 10 ** -(1 + self.seed % 5))]:.2g}")

    def solve(self, method: Method) -> Any:
        return bepo.first_passage(
            self.oscillator, self.level, self.time * np.arange(1, 13) / 12, method=method
        )

    def truths(self) -> dict[Figure, Estimate]:
        return self._finer(
            self.levels_finer(1), [*(("probability", n) for n in range(12)), ("mean_time", None)]
        )

    def read(self, result: bepo.FirstPassage, figure: Figure) -> Finding:
        if (index := figure[1]) is None:
            return result.examine(lambda passage: passage.mean_time)
        return result.examine(lambda passage: passage.probability[index], result.times[index])


class RarePassage(Passage):
    """Splitting against `spectral` with no options. A figure that is off may be the fault of either.

    The last of the times has a probability of 10⁻⁴ to 10⁻⁷.
    """

    methods, is_mutual, sampling = ("mc",), True, None
    count, least = 16, 3e-9
    """Of the times, and of the probabilities. Smaller ones are only bounded, by both methods."""

    @property
    def time(self) -> float:
        return log_uniform(self.random, 1, 20) * 2 * math.pi / self.frequency

    @cached_property
    def level(self) -> float:
        """From a rough curve of the peak, which is b more than that of ``|Δ|``."""
        oscillator, rough = self.oscillator, MonteCarlo(duration=2e4 * self.time, rarest=1e-7)
        structure = bepo.Structure(oscillator.k, oscillator.alpha, oscillator.b, oscillator.force)
        motion = bepo.GroundMotion.from_dict(
            {"sigma": oscillator.sigma, "soil": "white", "duration": self.time}
        )
        limits = oscillator.b * np.geomspace(0.03, 300, 1000)
        chances = bepo.earthquake(structure, motion, rough).peak(oscillator.b + limits).value
        return float(f"{limits[np.argmax(chances < 10 ** -(4 + self.seed // 4 % 4))]:.3g}")

    def solve(self, method: Method) -> Any:
        times = self.time * np.arange(1, self.count + 1) / self.count
        return bepo.first_passage(self.oscillator, self.level, times, self.start, method)

    def truths(self) -> dict[Figure, Estimate]:
        try:
            found = self._finer(self.by_default, [("probability", n) for n in range(self.count)])
        except bepo.ConvergenceError:
            return {}
        return {figure: truth for figure, truth in found.items() if truth.value > self.least}


class Correlation(Case):
    """Of X: five frequencies around the resonance, five lags, and the relaxation rate."""

    def solve(self, method: Method) -> bepo.Correlation:
        return bepo.correlation(self.oscillator, method=method)

    def truths(self) -> dict[Figure, Estimate]:
        omegas = self.frequency * np.array([0.01, 0.4, 0.9, 1.05, 2]) * self.random.uniform(0.9, 1.1)
        lags = np.array([0, 1, 3, 10, 30]) / self.frequency * self.random.uniform(0.7, 1.3)
        curves = [
            *(("psd_two_sided", w) for w in omegas.tolist()),
            *(("autocovariance", t) for t in lags.tolist()),
        ]
        if is_linear(self.seed):
            linear = Linear(self.oscillator)
            values = {(name, level): getattr(linear, name)(level) for name, level in curves}
            return _exactly(values | {("relaxation_rate", None): linear.relaxation_rate})
        return self._finer(self.levels_finer(1), [*curves, ("relaxation_rate", None)])

    def read(self, result: bepo.Correlation, figure: Figure) -> Finding:
        if figure[1] is None:
            return result.examine(lambda found: found.relaxation_rate, "the relaxation rate")
        return super().read(result, figure)


QUESTIONS: dict[str, type[Case]] = {
    "long run": LongRun,
    "finite time": FiniteTime,
    "λu_λ": Discounted,
    "passage": Passage,
    "rare passage": RarePassage,
    "correlation": Correlation,
}


def _exactly(values: dict[Figure, float]) -> dict[Figure, Estimate]:
    return {figure: Estimate(value, EXACT * abs(value)) for figure, value in values.items()}


def _falls_to(levels: np.ndarray, curve: np.ndarray, heights: tuple[float, ...]) -> list[float]:
    """For each height that the curve falls through, the last level at which it is still above."""
    firsts = (np.argmax(curve < height) for height in heights)
    return [float(levels[first - 1]) for first in firsts if first]
