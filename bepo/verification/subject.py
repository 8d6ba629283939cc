"""The method under test."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from bepo.accuracy.estimate import Estimate
from bepo.methods.method import Method
from bepo.methods.solving import solve
from bepo.model.oscillator import Oscillator
from bepo.results.measure import Measure
from bepo.results.result import Finding
from bepo.verification.check import Check
from bepo.verification.diagnosis import diagnose
from bepo.verification.judging import Judgement, judge

Figures = Mapping[str, tuple[Finding, Estimate | float]]
"""By name, what the method found and the truth."""


@dataclass
class Subject:
    """Checks share its solves."""

    name: str
    method: Method
    _measures: dict[Oscillator, Measure] = field(default_factory=dict)

    def solve(self, oscillator: Oscillator) -> Measure:
        if oscillator not in self._measures:
            self._measures[oscillator] = solve(oscillator, self.method)
        return self._measures[oscillator]

    def judge(self, figures: Figures, size: float | None = None) -> list[Judgement]:
        """An error must be small beside the `size`, or else beside the true value."""
        limits = [
            text for kind in type(self.method).__mro__ for text in vars(kind).get("declared_limits", ())
        ]
        judgements = []
        for figure, (finding, exact) in figures.items():
            truth = exact if isinstance(exact, Estimate) else Estimate(exact, 0)
            judgements.append(judge(figure, finding, truth, size or abs(truth.value), limits))
        return judgements

    def meets(self, name: str, case: str, figures: Figures, suspect: str, size: float | None = None) -> Check:
        """A check that the method must decide."""
        return self.check(name, case, self.judge(figures, size), suspect, must_decide=True)

    def check(
        self, name: str, case: str, judgements: list[Judgement], suspect: str, must_decide: bool
    ) -> Check:
        """It shows the figure that did worst. `suspect` is the mistake that would most likely spoil it."""
        worst = max(judgements, key=lambda judgement: judgement.severity)
        passed = worst.verdict == "pass" or (worst.verdict == "inconclusive" and not must_decide)
        if worst.verdict == "inconclusive":
            suspect = "the error estimate, the warnings, or too coarse a default"
        return Check(
            self.name,
            name,
            passed,
            worst.found.value,
            worst.truth.value,
            worst.sentence(case) + ("" if passed else self.blame(suspect)),
            worst.verdict,
            tuple(each.figure for each in judgements if each.verdict == "inconclusive"),
        )

    def blame(self, suspect: str) -> str:
        """A sentence on the likely mistake. One that shows in the generator itself comes before any guess."""
        return f" Suspect {self._diagnosis or suspect}."

    @cached_property
    def _diagnosis(self) -> str | None:
        return diagnose(self.method)
