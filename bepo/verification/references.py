"""Oscillators whose figures are known to several digits. `references.json` gives their origin."""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from bepo.accuracy.estimate import Estimate
from bepo.model.oscillator import Oscillator
from bepo.results.measure import Measure
from bepo.results.result import Finding


@dataclass(frozen=True)
class ReferenceCase:
    oscillator: Oscillator
    values: dict[str, Estimate]
    """By figure, such as "mean_x2" or "exceedance(0.5)"."""


@cache
def reference_cases() -> dict[str, ReferenceCase]:
    cases = json.loads(files(__package__).joinpath("references.json").read_text("utf-8"))["cases"]
    return {
        name: ReferenceCase(
            Oscillator(**case["oscillator"]),
            {figure: Estimate(*pair) for figure, pair in case["values"].items()},
        )
        for name, case in cases.items()
    }


def read_figure(measure: Measure, figure: str) -> Estimate:
    """A statistic by name, or a question with its level, such as "crossing_rate(1)"."""
    question, _, level = figure.rstrip(")").partition("(")
    return getattr(measure, question)(float(level)) if level else measure.statistics[question]


def examine_figure(measure: Measure, figure: str) -> Finding:
    """The same with its warnings."""
    return measure.examine(lambda view: read_figure(view, figure), figure)


FINITE_LAMBDA = {
    "x": Estimate(0.88604, 0.00025),
    "x^2": Estimate(1.27939, 0.00039),
    "x - z": Estimate(0.47692, 0.00010),
    "y*z": Estimate(0.15956, 0.00018),
}
"""λu_λ in the paper's case at λ = 0.5 and (0.875, 1.3125, 0.5), by g: an independent run of 8·10⁶ paths."""
