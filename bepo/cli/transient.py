"""`bepo transient`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.cli import arguments, display, manual, progress
from bepo.files.writing import to_json
from bepo.methods.finite_time import REST, transient
from bepo.methods.method import Method
from bepo.model.oscillator import Oscillator
from bepo.model.vocabulary import OSCILLATOR
from bepo.pools.cluster import cluster
from bepo.reports.dictionaries import QUESTIONS, figures_in_time, history_report
from bepo.reports.folders import HISTORY_FILES, write_history
from bepo.results.history import History
from bepo.results.meanings import MEANINGS, with_roots
from bepo.results.tables import in_full


@click.command(
    "transient",
    cls=manual.Explained,
    example="examples/steel_frame.toml --times 5,10,20\n--serviceability 0.01 --first-passage 0.02",
    keys=OSCILLATOR,
    methods=manual.ALL_METHODS,
)
@arguments.oscillator_and_method
@arguments.times_option
@arguments.start_option
@click.option(
    "--first-passage", type=float, metavar="A", help="Also the first passage of |Δ| over this level."
)
@click.option("--no-mean-time", is_flag=True, help="Skip the mean time to first passage, a solve of its own.")
@arguments.crossing_option
@arguments.serviceability_option
@arguments.scheduler_option
@arguments.json_option
@arguments.out_option(*HISTORY_FILES)
def command(
    oscillator: Oscillator,
    solver: Method,
    times: Array,
    start: Any,
    first_passage: float | None,
    no_mean_time: bool,
    crossing: Array,
    serviceability: Array,
    scheduler: str | None,
    as_json: bool,
    out: Path | None,
) -> None:
    """Statistics at finite times from a start, and first passage."""
    with (
        cluster(scheduler),
        progress.solving(out, progress.passes_of(solver) * (1 if first_passage is None else 2)),
    ):
        history = transient(oscillator, times, start or REST, solver, first_passage)
        report = history_report(history, crossing, serviceability, mean_time=not no_mean_time)
    if as_json:
        click.echo(to_json(report))
    else:
        _print(history, report)
    display.print_warnings(report["warnings"])
    if out:
        with progress.writing():
            write_history(out, history, report)


def _print(history: History, report: Mapping[str, Any]) -> None:
    display.print_model(history.oscillator)
    display.print_method(report)
    start = ", ".join(f"{part:.12g}" for part in history.start)
    statistics = with_roots(history.statistics)
    _print_in_time(history, statistics, f"From (x, y, z) = ({start})")
    display.print_table([("statistic", "meaning"), *((name, MEANINGS.get(name, "")) for name in statistics)])
    for questions in (QUESTIONS[:1], QUESTIONS[1:]):
        if figures := figures_in_time(report, questions):
            _print_in_time(history, figures, display.CURVES[questions[0]])
    if passage := history.first_passage:
        display.print_table(passage.rows(), "Chance that the permanent deformation has ever passed the level")
        if report["first_passage"]["mean_time"]:
            display.print_text(f"\nMean time to first passage: {passage.mean_time}")


def _print_in_time(history: History, figures: Mapping[str, Estimate], caption: str) -> None:
    by_time = zip(history.times, *figures.values(), strict=True)
    rows = [[in_full(time), *map(str, own)] for time, *own in by_time]
    display.print_table([["time", *figures], *rows], caption)
