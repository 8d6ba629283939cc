"""The outcome of a check, and what checks have in common."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from bepo.methods.method import Method
from bepo.methods.solving import solve
from bepo.model.oscillator import Oscillator
from bepo.results.estimate import Estimate
from bepo.results.measure import Measure

LOOSEST_ERROR = 0.2
"""An error bar wider than this share of the figure would cover any mistake, so it fails."""


@dataclass(frozen=True)
class Check:
    method: str
    name: str
    passed: bool
    measured: float | str
    expected: float | str
    detail: str = ""


@dataclass(frozen=True)
class Verification:
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        lines = [
            f"FAILED {c.method}, {c.name}: {c.measured} against {c.expected}; {c.detail}"
            for c in self.failures
        ]
        return "\n".join([f"{len(self.checks) - len(lines)} of {len(self.checks)} checks passed", *lines])

    def to_dict(self) -> dict[str, Any]:
        return {"passed": self.passed, "checks": [asdict(check) for check in self.checks]}


@dataclass
class Subject:
    """The method under test. Checks share its solves."""

    name: str
    method: Method
    _measures: dict[Oscillator, Measure] = field(default_factory=dict)

    def solve(self, oscillator: Oscillator) -> Measure:
        if oscillator not in self._measures:
            self._measures[oscillator] = solve(oscillator, self.method)
        return self._measures[oscillator]

    def meets(
        self, name: str, figures: Mapping[str, tuple[Estimate, Estimate | float]], size: float | None = None
    ) -> Check:
        """Are all figures within three errors of the truth, and the errors useful? Shows the worst."""
        checks = []
        for figure, (found, exact) in figures.items():
            truth = exact if isinstance(exact, Estimate) else Estimate(exact, 0)
            errors = abs(found.value - truth.value) / max((found.error**2 + truth.error**2) ** 0.5, 1e-300)
            useful = found.error <= LOOSEST_ERROR * (size or abs(truth.value))
            detail = f"{figure}: {errors:.1f} errors off" + ("" if useful else ", and the error is too large")
            checks.append(
                (errors, Check(self.name, name, errors <= 3 and useful, found.value, truth.value, detail))
            )
        return max(checks, key=lambda pair: (not pair[1].passed, pair[0]))[1]
