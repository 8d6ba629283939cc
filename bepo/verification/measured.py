"""Checks against values that were computed independently."""

from collections.abc import Iterator

import numpy as np

from bepo.errors import UnsupportedError
from bepo.methods.solving import resolvent, solve
from bepo.model.oscillator import PAPER_CASE
from bepo.model.task import Task
from bepo.results.estimate import Estimate
from bepo.results.measure import Measure
from bepo.verification.check import Check, Subject
from bepo.verification.references import FINITE_LAMBDA, read_figure, reference_cases

SECOND_MOMENTS = ("mean_x2", "mean_y2", "mean_z2", "mean_delta2")
ORDER_MARGIN = 0.35


def finite_lambda(subject: Subject) -> Iterator[Check]:
    """λu_λ is the mean of g after an exponential time, which simulation gives with no limit involved."""
    figures = {
        g: (resolvent(PAPER_CASE, g, 0.5, subject.method).at(0.875, 1.3125, 0.5), FINITE_LAMBDA[g])
        for g in ("x - z", "y*z")
    }
    yield subject.meets("finite λ against simulation", figures)


def reference_values(subject: Subject) -> Iterator[Check]:
    """The promise: each figure is within three errors of the truth, or has a warning."""
    ratios = []
    for name, case in reference_cases().items():
        try:
            measure = subject.solve(case.oscillator)
        except UnsupportedError:
            continue
        unwarned = {}
        for figure, reference in case.values.items():
            found, warned = _read(measure, figure)
            if not warned:
                unwarned[figure] = found, reference
                if figure != "mean_x":
                    ratios.append(found.error / max(abs(found.value - reference.value), reference.error))
        title = f"reference values: {name}"
        if name == "paper":
            # Warnings are no way to pass the easy case.
            unwarned |= {
                figure: (measure.statistics[figure], case.values[figure]) for figure in SECOND_MOMENTS
            }
        if unwarned:
            yield subject.meets(title, unwarned, size=np.inf)
        else:
            yield Check(subject.name, title, True, "warned", "a warning or three errors", measure.warnings[0])
    median = float(np.median(ratios)) if ratios else np.inf
    yield Check(
        subject.name,
        "errors are sharp",
        median < 10,
        min(median, 1e300),
        "below 10",
        "median of error / actual",
    )


def declared_order(subject: Subject) -> Iterator[Check]:
    exact = reference_cases()["paper"].values
    errors = []
    for halvings in range(3):
        statistics = solve(PAPER_CASE, subject.method.coarsened(Task(PAPER_CASE), halvings)).statistics
        errors.append(
            np.linalg.norm([statistics[name].value / exact[name].value - 1 for name in SECOND_MOMENTS])
        )
    order, declared = float(np.log2(errors[2] / errors[0]) / 2), subject.method.order
    detail = "errors " + ", ".join(f"{error:.1e}" for error in reversed(errors))
    yield Check(subject.name, "declared order", order > declared - ORDER_MARGIN, order, declared, detail)


def _read(measure: Measure, figure: str) -> tuple[Estimate, bool]:
    """A figure, and whether it has a warning: one that names it, or one about the whole solve."""
    fresh = Measure(measure.oscillator, measure.method, measure.approximation)
    about_solve = [text for text in fresh.warnings if figure in text or not text.startswith("The error of")]
    fresh.warnings.clear()
    return read_figure(fresh, figure), bool(about_solve or fresh.warnings)
