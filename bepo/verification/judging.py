"""The verdict on one figure."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from bepo.accuracy.estimate import Estimate
from bepo.results.result import Finding
from bepo.verification.check import Verdict

LOOSEST_ERROR = 0.2
"""An error wider than this share of the figure would cover any mistake."""
PROMISED = {False: 3.0, True: 4.2}
"""In errors, by whether they come from sampling. Chance takes one sampled figure in 200 beyond three, which
would fail most runs of the suite, and one in 5,000 beyond the second number."""
FAR = 5.0
"""In errors. From here on, a warning that is not to the point excuses nothing."""
FARTHEST = 1e6
"""In errors: the most that is reported, so that a figure whose error is 0 still prints."""


@dataclass(frozen=True)
class Judgement:
    """A figure beside the truth. `reason` ends the sentence that reports it."""

    figure: str
    found: Estimate
    truth: Estimate
    verdict: Verdict
    errors_off: float
    reason: str

    @property
    def severity(self) -> tuple[int, float]:
        return ("pass", "inconclusive", "fail").index(self.verdict), self.errors_off

    def sentence(self, case: str) -> str:
        return (
            f"{self.figure} for {case} is {self.found} against {self.truth.value:.6g}: "
            f"{self.errors_off:.1f} errors off{self.reason}."
        )


def judge(figure: str, finding: Finding, truth: Estimate, size: float, limits: Iterable[str]) -> Judgement:
    """`size` is what the error must be small beside, and `limits` are those that the method declares."""
    found, quoted = finding.estimate, "".join(finding.warnings[:1]).rstrip(".")
    off = min(abs(found.value - truth.value) / max(math.hypot(found.error, truth.error), 1e-100), FARTHEST)
    is_excused = finding.own or any(limit in text for limit in limits for text in finding.general)
    verdict: Verdict
    if not finding.warnings and off > PROMISED[finding.is_sampled]:
        verdict, reason = "fail", ", with no warning"
    elif off > FAR and not is_excused:
        verdict, reason = "fail", f', which the warning "{quoted}" does not excuse'
    elif found.error > LOOSEST_ERROR * size:
        verdict, reason = "inconclusive", ", but the error is too wide to tell"
    elif finding.warnings:
        verdict, reason = "inconclusive", f', with the warning "{quoted}"'
    else:
        verdict, reason = "pass", ""
    return Judgement(figure, found, truth, verdict, off, reason)
