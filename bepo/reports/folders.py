"""What `--out DIR` writes."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bepo.files.writing import write_csv, write_json
from bepo.plots.style import composed, save
from bepo.reports.dictionaries import QUESTIONS
from bepo.results.correlation import Correlation
from bepo.results.history import History
from bepo.results.measure import PLOTTED, Measure, curve_panel

CSV_LEVELS = 41
"""Of a curve for which none were asked: enough to interpolate, and few enough to read."""
HISTORY_FILES = ("transient.json", "transient.csv", "transient.png")
CORRELATION_FILES = ("correlation.json", "psd_two_sided.csv", "autocovariance.csv", "correlation.png")
MEASURE_FILES = (
    *("result.json", "measure.npz", "statistics.csv", "densities.png", "crossing_rate.png", "exceedance.png"),
    *(f"{question}.csv" for question in QUESTIONS),
)


def write_history(folder: Path, history: History, report: dict[str, Any]) -> None:
    write_json(folder / "transient.json", report)
    figures = dict(history.statistics)
    if history.first_passage:
        figures["first_passage"] = history.first_passage.probability
    header = ["time", *(name + suffix for name in figures for suffix in ("", "_error"))]
    columns = [column for figure in figures.values() for column in (figure.value, figure.error)]
    write_csv(folder / "transient.csv", [header, *zip(history.times, *columns, strict=True)])
    save(history.plot(), folder / "transient.png")


def write_correlation(folder: Path, found: Correlation, report: dict[str, Any]) -> None:
    """The curves are written as finely as they are plotted. The levels that were asked are in the JSON."""
    write_json(folder / "correlation.json", report)
    _write_curve(folder, found, "psd_two_sided", found.typical_omegas())
    _write_curve(folder, found, "autocovariance", found.typical_lags())
    save(found.plot(), folder / "correlation.png")


def _write_curve(folder: Path, result: Measure | Correlation, question: str, levels: Iterable[float]) -> None:
    curve = getattr(result, question)(levels)
    rows = zip(levels, curve.value, curve.error, strict=True)
    write_csv(folder / f"{question}.csv", [("level", "value", "error"), *rows])


def write_measure(folder: Path, measure: Measure, report: dict[str, Any]) -> None:
    """Curves without levels of their own are written at levels that span the law."""
    write_json(folder / "result.json", report)
    measure.save(folder / "measure.npz")
    statistics = [(name, figure.value, figure.error) for name, figure in measure.statistics.items()]
    write_csv(folder / "statistics.csv", [("statistic", "value", "error"), *statistics])
    save(measure.plot_densities(), folder / "densities.png")
    for question in QUESTIONS if measure.has_displacement else ():
        levels = [entry["level"] for entry in report[question]] or measure.typical_levels(
            question, CSV_LEVELS
        )
        _write_curve(folder, measure, question, levels)
        if question in PLOTTED:
            save(composed(curve_panel(question, {measure.method: measure})), folder / f"{question}.png")
