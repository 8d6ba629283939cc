"""The outcome of one check, and of all."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from bepo.files.tabular import Tabular
from bepo.results.tables import short

Verdict = Literal["pass", "inconclusive", "fail"]


@dataclass(frozen=True)
class Check:
    """One check of one method.

    Attributes
    ----------
    method, name : str
        Of the method and of the check.
    passed : bool
        False if the check keeps the method from passing: it failed, or it had to be decided and was not.
    measured, expected : float or str
        The method's value and the true one, of the figure that did worst.
    detail : str
        The case, that figure and both values, and unless it passed, the likely kind of mistake.
    verdict : {"pass", "inconclusive", "fail"}
        That of the figure that did worst.
    undecided : tuple of str
        The figures that had a warning or a useless error.
    """

    method: str
    name: str
    passed: bool
    measured: float | str
    expected: float | str
    detail: str = ""
    verdict: Verdict | None = None
    undecided: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "passed", bool(self.passed))
        object.__setattr__(self, "verdict", self.verdict or ("pass" if self.passed else "fail"))


@dataclass(frozen=True)
class Verification(Tabular):
    """The checks of one or more methods. It is true if they all passed."""

    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def failures(self) -> list[Check]:
        """The checks that keep a method from passing, those that failed before those left undecided."""
        return sorted((check for check in self.checks if not check.passed), key=lambda c: c.verdict != "fail")

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        passed = sum(check.verdict == "pass" for check in self.checks)
        lines = [
            f"{'FAILED' if c.verdict == 'fail' else 'UNDECIDED'} {c.method}, {c.name}: {c.detail}"
            for c in self.failures
        ]
        lines += [
            f"Inconclusive: {c.method}, {c.name}: {', '.join(c.undecided) or c.detail}"
            for c in self.checks
            if c.passed and c.verdict != "pass"
        ]
        return "\n".join([f"{passed} of {len(self.checks)} checks passed", *lines, *self._conclusions()])

    def rows(self) -> list[list[str]]:
        body = [[c.method, c.name, str(c.verdict), short(c.measured), short(c.expected)] for c in self.checks]
        return [["method", "check", "verdict", "measured", "expected"], *body]

    def records(self) -> list[list[Any]]:
        body = [
            [c.method, c.name, c.verdict, c.measured, c.expected, c.detail, "; ".join(c.undecided)]
            for c in self.checks
        ]
        return [[*self.rows()[0], "detail", "undecided"], *body]

    def to_dict(self) -> dict[str, Any]:
        return {"passed": self.passed, "checks": [asdict(check) for check in self.checks]}

    def _conclusions(self) -> list[str]:
        lines = []
        for method in dict.fromkeys(check.method for check in self.checks):
            verdicts = {check.verdict for check in self.failures if check.method == method}
            outcome = "FAILS" if "fail" in verdicts else "DOES NOT PASS, as too much is undecided"
            lines.append(f"{method} {outcome if verdicts else 'passes'}.")
        return lines
