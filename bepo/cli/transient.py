"""`bepo transient`."""

from pathlib import Path
from typing import Any

import click

from bepo.arrays import Array
from bepo.cli import arguments, display
from bepo.files.writing import to_json
from bepo.methods.finite_time import REST, transient
from bepo.methods.method import Method
from bepo.model.oscillator import Oscillator
from bepo.pools.cluster import cluster
from bepo.reports.dictionaries import QUESTIONS, figure_name, history_report
from bepo.reports.folders import HISTORY_FILES, write_history


@click.command("transient")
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
    with cluster(scheduler), display.progress_bar():
        history = transient(oscillator, times, start or REST, solver, first_passage)
        report = history_report(history, crossing, serviceability, mean_time=not no_mean_time)
    if as_json:
        click.echo(to_json(report))
    else:
        display.print_heading(report, start=history.start)
        columns = list(zip(*history.rows(), strict=True))
        for first in range(1, len(columns), 4):
            display.print_table(list(zip(columns[0], *columns[first : first + 4], strict=True)))
        for question in filter(lambda question: report[question][0], QUESTIONS):
            names = [figure_name(question, entry["level"]) for entry in report[question][0]]
            rows = [names, *([" ± ".join(display.cells(e)) for e in curve] for curve in report[question])]
            display.print_table([[label, *row] for label, row in zip(columns[0], rows, strict=True)])
        if passage := history.first_passage:
            display.print_table(passage.rows())
            if not no_mean_time:
                click.echo(f"\nMean time to first passage: {passage.mean_time}")
    display.print_warnings(report["warnings"])
    if out:
        write_history(out, history, report)
