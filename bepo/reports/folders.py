"""What `--out DIR` writes."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.earthquakes.demand import DEMANDS, Demand
from bepo.files.writing import write_csv, write_json
from bepo.methods.method import Method
from bepo.plots.style import composed, save
from bepo.records.record import Record
from bepo.reports.dictionaries import QUESTIONS, figures_in_time
from bepo.results.correlation import Correlation
from bepo.results.history import History
from bepo.results.meanings import roots_of
from bepo.results.measure import PLOTTED, Measure, curve_panel
from bepo.results.tables import estimate_columns
from bepo.runtime import report_progress

CSV_LEVELS = 41
"""Of a curve for which none were asked: enough to interpolate, and few enough to read."""
HISTORY_FILES = ("transient.json", "transient.csv", "transient.png")
CURVE_HEADER = ("level", "value", "error")
CORRELATION_FILES = ("correlation.json", "psd_two_sided.csv", "autocovariance.csv", "correlation.png")
DEMAND_FILES = (
    *("earthquake.json", "demand.npz", "statistics.csv", "demand.png", "motion.png"),
    *(f"{name}.csv" for name in DEMANDS),
)
MEASURE_FILES = (
    *("result.json", "measure.npz", "statistics.csv", "densities.png", "crossing_rate.png", "exceedance.png"),
    *(f"{question}.csv" for question in QUESTIONS),
)


def write_history(folder: Path, history: History, report: dict[str, Any]) -> None:
    write_json(folder / "transient.json", report)
    figures = dict(history.statistics)
    if history.first_passage:
        figures["first_passage"] = history.first_passage.probability
    figures |= figures_in_time(report) | roots_of(history.statistics)
    columns = {"time": history.times} | estimate_columns(figures)
    write_csv(folder / "transient.csv", [columns, *zip(*columns.values(), strict=True)])
    crossing, serviceability = (
        [entry["level"] for entry in report[question][0]] for question in QUESTIONS[:2]
    )
    save(history.plot(crossing=crossing, serviceability=serviceability), folder / "transient.png")


def write_correlation(folder: Path, found: Correlation, report: dict[str, Any]) -> None:
    """The curves are written as finely as they are plotted, and at the levels that were asked."""
    write_json(folder / "correlation.json", report)
    for question, typical in (
        ("psd_two_sided", found.typical_omegas()),
        ("autocovariance", found.typical_lags()),
    ):
        _write_curve(
            folder, found, question, np.union1d(typical, [entry["level"] for entry in report[question]])
        )
    save(found.plot(), folder / "correlation.png")


def _write_curve(
    folder: Path, result: Measure | Correlation | Demand, question: str, levels: Iterable[float]
) -> None:
    curve = getattr(result, question)(levels)
    rows = zip(levels, curve.value, curve.error, strict=True)
    write_csv(folder / f"{question}.csv", [CURVE_HEADER, *rows])


def _write_statistics(folder: Path, statistics: Mapping[str, Estimate]) -> None:
    rows = [(name, figure.value, figure.error) for name, figure in statistics.items()]
    write_csv(folder / "statistics.csv", [("statistic", "value", "error"), *rows])


def write_demand(
    folder: Path,
    demand: Demand,
    report: dict[str, Any],
    asked: Mapping[str, Array],
    method: Method,
    record: Record | None = None,
) -> None:
    """Curves without levels of their own are written at levels that span them."""
    write_json(folder / "earthquake.json", report)
    demand.save(folder / "demand.npz")
    _write_statistics(folder, demand.statistics)
    for name in DEMANDS:
        if (levels := asked[name] if asked[name].size else demand.typical_levels(name, CSV_LEVELS)).size:
            _write_curve(folder, demand, name, levels)
        elif (earlier := folder / f"{name}.csv").exists():
            write_csv(earlier, [CURVE_HEADER])  # Another run's curve must not pass for this one's.
    if demand.typical_levels("peak", CSV_LEVELS).size:
        save(demand.plot(record), folder / "demand.png")
    save(demand.motion.plot(demand.structure, method, record=record), folder / "motion.png")


def write_measure(folder: Path, measure: Measure, report: dict[str, Any]) -> None:
    """Curves without levels of their own are written at levels that span the law."""
    write_json(folder / "result.json", report)
    measure.save(folder / "measure.npz")
    _write_statistics(folder, {**measure.statistics, **roots_of(measure.statistics)})
    save(measure.plot_densities(), folder / "densities.png")
    for done, question in enumerate(QUESTIONS if measure.has_displacement else (), 1):
        report_progress("Files and plots", done / (len(QUESTIONS) + 1))
        levels = [entry["level"] for entry in report[question]] or measure.typical_levels(
            question, CSV_LEVELS
        )
        _write_curve(folder, measure, question, levels)
        if question in PLOTTED:
            save(composed(curve_panel(question, {measure.method: measure})), folder / f"{question}.png")
