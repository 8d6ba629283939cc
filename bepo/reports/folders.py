"""What `--out DIR` writes."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bepo.accuracy.estimate import Estimate
from bepo.files.writing import write_csv, write_json
from bepo.reports.dictionaries import QUESTIONS
from bepo.results.correlation import Correlation
from bepo.results.history import History
from bepo.results.measure import Measure

HISTORY_FILES = ("transient.json", "transient.csv", "transient.png")
CORRELATION_FILES = ("correlation.json", "psd_two_sided.csv", "autocovariance.csv", "correlation.png")
MEASURE_FILES = (
    *("result.json", "measure.npz", "statistics.csv", "densities.png", "crossing_rate.png", "exceedance.png"),
    *(f"{question}.csv" for question in QUESTIONS),
)


def write_history(folder: Path, history: History, report: dict[str, Any]) -> None:
    from bepo.plots.style import save

    write_json(folder / "transient.json", report)
    figures = dict(history.statistics)
    if history.first_passage:
        figures["first_passage"] = history.first_passage.probability
    header = ["time", *(name + suffix for name in figures for suffix in ("", "_error"))]
    columns = [
        history.times,
        *(column for figure in figures.values() for column in (figure.value, figure.error)),
    ]
    write_csv(folder / "transient.csv", [header, *zip(*columns, strict=True)])
    save(history.plot(), folder / "transient.png")


def write_correlation(folder: Path, found: Correlation, report: dict[str, Any]) -> None:
    """The curves are written as finely as they are plotted. The levels that were asked are in the JSON."""
    from bepo.plots.style import save

    write_json(folder / "correlation.json", report)
    for question, levels in (
        ("psd_two_sided", found.typical_omegas()),
        ("autocovariance", found.typical_lags()),
    ):
        _write_curve(folder, question, levels, getattr(found, question)(levels))
    save(found.plot(), folder / "correlation.png")


def _write_curve(folder: Path, question: str, levels: Iterable[float], curve: Estimate) -> None:
    rows = zip(levels, curve.value, curve.error, strict=True)
    write_csv(folder / f"{question}.csv", [("level", "value", "error"), *rows])


def write_measure(folder: Path, measure: Measure, report: dict[str, Any]) -> None:
    """Curves without levels of their own are written at levels that span the law."""
    from bepo.plots import curves, densities
    from bepo.plots.style import save

    write_json(folder / "result.json", report)
    measure.save(folder / "measure.npz")
    statistics = [(name, figure.value, figure.error) for name, figure in measure.statistics.items()]
    write_csv(folder / "statistics.csv", [("statistic", "value", "error"), *statistics])
    save(densities.marginals(measure), folder / "densities.png")
    for question in QUESTIONS if measure.has_displacement else ():
        levels = [entry["level"] for entry in report[question]] or measure.typical_levels(question, 41)
        _write_curve(folder, question, levels, getattr(measure, question)(levels))
        if question != "serviceability":
            save(curves.single(question, measure), folder / f"{question}.png")
