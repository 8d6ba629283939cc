"""From figures and their truth to the audit's counts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from benchmarks.audit.questions import Case, Figure
from bepo import ConvergenceError, Estimate
from bepo.results.result import Finding
from bepo.runtime import quietly
from bepo_mc.tally import BATCHES

SURER = 2
"""A figure is judged only if the truth's error is this many times smaller, or if it is off in spite of it."""
FEWEST_FIGURES = 300
MOST_BEYOND, FURTHEST, BLUNTEST, MOST_WARNED = 0.005, 10, 10, 0.05
"""The targets: the share beyond three errors, the furthest, the median, and the default's warnings."""
HEADING = """\
| Question | Method | Oscillators | Figures | Beyond 3 errors | Furthest | Median | Figures warned of \
| Oscillators warned of | Targets |
| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |"""


@dataclass(frozen=True)
class Trial:
    seed: int
    figure: Figure
    found: Finding
    truth: Estimate

    @property
    def actual_error(self) -> float:
        return abs(self.found.estimate.value - self.truth.value)

    @property
    def errors_off(self) -> float:
        return self.actual_error / (math.hypot(self.found.estimate.error, self.truth.error) + 1e-300)

    @property
    def is_judged(self) -> bool:
        return SURER * self.truth.error <= self.found.estimate.error or self.errors_off > 3


def trials(case: Case, truths: dict[Figure, Estimate], method: str) -> list[Trial]:
    with quietly():
        try:
            result = case.by_default if method == "spectral" else case.solve(case.method(method))
        except ConvergenceError as error:
            refusal = Finding(Estimate(0.0, math.inf), general=(str(error),))
            return [Trial(case.seed, figure, refusal, truth) for figure, truth in truths.items()]
        return [
            Trial(case.seed, figure, case.read(result, figure), truth) for figure, truth in truths.items()
        ]


@dataclass(frozen=True)
class Tally:
    """Of one question by one method."""

    oscillators: int
    judged: int
    beyond: int
    """Three errors, with no warning."""
    furthest: float
    warned: float
    warned_oscillators: float
    median: float
    """Of error over actual error, among the figures with no warning."""

    @classmethod
    def of(cls, every: Sequence[Trial], is_mutual: bool = False) -> "Tally":
        judged = [trial for trial in every if is_mutual or trial.is_judged]
        seeds = {trial.seed for trial in every}
        silent = [trial for trial in judged if not trial.found.warnings]
        return cls(
            oscillators=len(seeds),
            judged=len(judged),
            beyond=sum(trial.errors_off > 3 for trial in silent),
            furthest=max((trial.errors_off for trial in silent), default=0),
            warned=1 - len(silent) / max(len(judged), 1),
            warned_oscillators=len({trial.seed for trial in every if trial.found.warnings}) / len(seeds),
            median=np.median([t.found.estimate.error / (t.actual_error + 1e-300) for t in silent]),
        )

    def misses(self, method: str) -> list[str]:
        # For simulation, chance at the 1% level: of the count, and of the furthest figure.
        unwarned = max(round(self.judged * (1 - self.warned)), 1)
        by_chance = stats.binom.ppf(0.99, unwarned, 2 * stats.t.sf(3, BATCHES - 1))
        most, furthest = (
            (by_chance, stats.t.isf(0.005 / unwarned, BATCHES - 1))
            if method == "mc"
            else (MOST_BEYOND * self.judged, FURTHEST)
        )
        missed = {
            "figures": self.judged < FEWEST_FIGURES,
            "beyond": self.beyond > most,
            "furthest": self.furthest > furthest,
            "median": self.median >= BLUNTEST,
            "warnings": method == "spectral" and self.warned_oscillators >= MOST_WARNED,
        }
        return [name for name, is_missed in missed.items() if is_missed]

    def row(self, question: str, method: str) -> str:
        missed = ", ".join(self.misses(method))
        return (
            f"| {question} | `{method}` | {self.oscillators} | {self.judged} | {self.beyond} | "
            f"{self.furthest:.1f} | {self.median:.1f} | {self.warned:.1%} | {self.warned_oscillators:.1%} | "
            f"{f'**missed**: {missed}' if missed else 'met'} |"
        )
