"""Results as plain dictionaries, in the form that `--json` prints."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bepo.accuracy.estimate import Estimate
from bepo.results.correlation import Correlation
from bepo.results.history import History
from bepo.results.measure import Measure

QUESTIONS = ("crossing_rate", "serviceability", "exceedance")


def curve_report(levels: ArrayLike, curve: Estimate) -> list[dict[str, float]]:
    pairs = zip(np.asarray(levels, dtype=float).tolist(), curve, strict=True)
    return [{"level": level, **estimate.to_dict()} for level, estimate in pairs]


def measure_report(
    measure: Measure, crossing: ArrayLike = (), serviceability: ArrayLike = ()
) -> dict[str, Any]:
    questions = dict(zip(QUESTIONS, (crossing, serviceability, serviceability), strict=True))
    curves = {
        question: curve_report(levels, getattr(measure, question)(levels)) if np.size(levels) else []
        for question, levels in questions.items()
    }
    return {
        "method": measure.method,
        "oscillator": measure.oscillator.to_dict(),
        "settings": measure.settings,
        "statistics": {name: estimate.to_dict() for name, estimate in measure.statistics.items()},
        **curves,
        "warnings": list(measure.warnings),
    }


def history_report(
    history: History, crossing: ArrayLike = (), serviceability: ArrayLike = (), mean_time: bool = True
) -> dict[str, Any]:
    by_time = [measure_report(measure, crossing, serviceability) for measure in history.measures]
    passage = history.first_passage
    return {
        "method": history.method,
        "oscillator": history.oscillator.to_dict(),
        "settings": history.settings,
        "start": list(history.start),
        "times": history.times.tolist(),
        "statistics": {
            name: [report["statistics"][name] for report in by_time] for name in history.statistics
        },
        **{question: [report[question] for report in by_time] for question in QUESTIONS},
        "first_passage": passage
        and {
            "level": passage.level,
            "probability": [chance.to_dict() for chance in passage.probability],
            "mean_time": passage.mean_time.to_dict() if mean_time else None,
        },
        "warnings": history.warnings,
    }


def correlation_report(found: Correlation, omegas: ArrayLike, lags: ArrayLike) -> dict[str, Any]:
    return {
        "method": found.method,
        "oscillator": found.oscillator.to_dict(),
        "observable": found.observable,
        "settings": found.settings,
        "variance": found.variance.to_dict(),
        "relaxation_rate": found.relaxation_rate.to_dict(),
        "psd_two_sided": curve_report(omegas, found.psd_two_sided(omegas)) if np.size(omegas) else [],
        "autocovariance": curve_report(lags, found.autocovariance(lags)) if np.size(lags) else [],
        "warnings": list(found.warnings),
    }


def figures_of(report: Mapping[str, Any]) -> dict[str, Estimate]:
    """Every figure in a measure's report, under names such as "mean_x2" and "exceedance(0.5)"."""
    figures = {name: Estimate(**entry) for name, entry in report["statistics"].items()}
    for question in QUESTIONS:
        figures |= {
            figure_name(question, e["level"]): Estimate(e["value"], e["error"]) for e in report[question]
        }
    return figures


def figure_name(question: str, level: float) -> str:
    return f"{question}({level:z.15g})"
