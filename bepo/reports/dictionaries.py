"""Results as plain dictionaries, in the form that `--json` prints."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bepo.accuracy.estimate import Estimate, stacked
from bepo.earthquakes.demand import DEMANDS, Demand
from bepo.earthquakes.designed import Design
from bepo.earthquakes.fragility_curves import Fragility
from bepo.model.motion_keys import soil_entries, time_entries
from bepo.results.correlation import Correlation
from bepo.results.history import History
from bepo.results.meanings import roots_of
from bepo.results.measure import Measure

QUESTIONS = ("crossing_rate", "serviceability", "exceedance")


def _curve(
    result: Measure | Correlation | Demand, question: str, levels: ArrayLike
) -> list[dict[str, float]]:
    curve = getattr(result, question)(levels) if np.size(levels) else []
    pairs = zip(np.asarray(levels, dtype=float).tolist(), curve, strict=True)
    return [{"level": level, **estimate.to_dict()} for level, estimate in pairs]


def measure_report(
    measure: Measure, crossing: ArrayLike = (), serviceability: ArrayLike = ()
) -> dict[str, Any]:
    asked = zip(QUESTIONS, (crossing, serviceability, serviceability), strict=True)
    curves = {question: _curve(measure, question, levels) for question, levels in asked}
    return {
        "method": measure.method,
        "oscillator": measure.oscillator.to_dict(),
        "settings": measure.settings,
        "statistics": {name: estimate.to_dict() for name, estimate in measure.statistics.items()},
        "rms": {name: estimate.to_dict() for name, estimate in roots_of(measure.statistics).items()},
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
        "rms": {name: [report["rms"][name] for report in by_time] for name in by_time[0]["rms"]},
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
        "psd_two_sided": _curve(found, "psd_two_sided", omegas),
        "autocovariance": _curve(found, "autocovariance", lags),
        "warnings": list(found.warnings),
    }


def demand_figures(demand: Demand, levels: Mapping[str, ArrayLike]) -> dict[str, Any]:
    # The residual first, so that a method that has none says so before its long solves.
    curves = {name: _curve(demand, name, levels.get(name, ())) for name in reversed(DEMANDS)}
    statistics = {name: estimate.to_dict() for name, estimate in demand.statistics.items()}
    return {"statistics": statistics, **{name: curves[name] for name in DEMANDS}}


def demand_report(demand: Demand, levels: Mapping[str, ArrayLike]) -> dict[str, Any]:
    figures, motion, intensities = demand_figures(demand, levels), demand.motion, demand.intensities
    return {
        "method": demand.method,
        "structure": demand.structure.to_dict(),
        "motion": {
            "given": motion.measure,
            **{name: figure.value for name, figure in intensities.items()},
            "errors": {name: figure.error for name, figure in intensities.items()},
            **soil_entries(motion.soil),
            **time_entries(motion.duration, motion.envelope),
            "duration": motion.duration,
            "envelope": motion.envelope,
        },
        "settings": demand.settings,
        **figures,
        "warnings": list(demand.warnings),
    }


def fragility_report(found: Fragility) -> dict[str, Any]:
    curves = [
        {
            "demand": curve.demand,
            "level": curve.level,
            "probability": [chance.to_dict() for chance in curve.probability],
            "median": curve.median,
            "dispersion": curve.dispersion,
            "annual_rate": curve.annual_rate and curve.annual_rate.to_dict(),
        }
        for curve in found.curves
    ]
    return {
        "method": found.method,
        "structure": found.structure.to_dict(),
        "motion": {key: value for key, value in found.motion.to_dict().items() if key != found.measure},
        "measure": found.measure,
        "intensities": found.intensities.tolist(),
        "curves": curves,
        "warnings": list(found.warnings),
    }


def design_report(found: Design) -> dict[str, Any]:
    return {
        "method": found.method,
        "structure": found.structure.to_dict(),
        "motion": found.motion.to_dict(),
        "limit": found.limit,
        "key": found.key,
        "value": found.value.to_dict(),
        "probability": found.probability.to_dict(),
        "warnings": list(found.warnings),
    }


def figures_of(report: Mapping[str, Any], questions: tuple[str, ...] = QUESTIONS) -> dict[str, Estimate]:
    """Every figure in a report, under names such as "mean_x2" and "exceedance(0.5)"."""
    figures = {name: Estimate(**entry) for name, entry in report["statistics"].items()}
    for question in questions:
        for entry in report[question]:
            figures[figure_name(question, entry["level"])] = Estimate(entry["value"], entry["error"])
    return figures


def figures_in_time(report: Mapping[str, Any], questions: tuple[str, ...] = QUESTIONS) -> dict[str, Estimate]:
    """The levels in the report of a history, each with its figure at every time."""
    return {
        figure_name(question, entries[0]["level"]): stacked(
            [Estimate(e["value"], e["error"]) for e in entries]
        )
        for question in questions
        for entries in zip(*report[question], strict=True)
    }


def figure_name(question: str, level: float) -> str:
    return f"{question}({level:z.15g})"
