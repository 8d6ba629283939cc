"""The method under test."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property, partial

from bepo.accuracy.estimate import Estimate
from bepo.methods.method import Method
from bepo.methods.solving import solve
from bepo.results.result import Finding
from bepo.verification.check import Check
from bepo.verification.diagnosis import diagnose
from bepo.verification.judging import Judgement, judge

Figures = Mapping[str, tuple[Finding, Estimate | float]]
"""By name, what the method found and the truth."""


TOO_COARSE = "the error estimate, the warnings, or too coarse a default"


class Subject:
    """A method under its name. Checks share its solves."""

    def __init__(self, name: str, method: Method) -> None:
        self.name, self.method, self.solve = name, method, cache(partial(solve, method=method))

    def judge(self, figures: Figures, size: float | None = None) -> Iterator[Judgement]:
        """An error must be small beside the `size`, or else beside the true value."""
        kinds = type(self.method).__mro__
        limits = [text for kind in kinds for text in vars(kind).get("declared_limits", ())]
        for figure, (finding, exact) in figures.items():
            truth = exact if isinstance(exact, Estimate) else Estimate(exact, 0)
            yield judge(figure, finding, truth, size or abs(truth.value), limits)

    def meets(self, name: str, case: str, figures: Figures, suspect: str, size: float | None = None) -> Check:
        """A check that the method must decide."""
        return self.check(name, case, [*self.judge(figures, size)], suspect)

    def check(
        self, name: str, case: str, judgements: list[Judgement], suspect: str, must_decide: bool = True
    ) -> Check:
        """It shows the figure that did worst. `suspect` is the mistake that would most likely spoil it."""
        worst = max(judgements, key=lambda judgement: judgement.severity)
        undecided = tuple(each.figure for each in judgements if each.verdict == "inconclusive")
        passed = worst.verdict != "fail" and not (undecided and must_decide)
        detail = worst.sentence(case) + self.blame(suspect if worst.verdict == "fail" else TOO_COARSE, passed)
        values = worst.found.value, worst.truth.value
        return Check(self.name, name, passed, *values, detail, worst.verdict, undecided)

    def blame(self, suspect: str, passed: bool = False) -> str:
        """A sentence on the likely mistake, if any. One that shows in the generator comes before a guess."""
        return "" if passed else f" Suspect {self._diagnosis or suspect}."

    @cached_property
    def _diagnosis(self) -> str | None:
        return diagnose(self.method)
