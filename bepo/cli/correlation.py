"""`bepo correlation`."""

import math
from pathlib import Path

import click
import numpy as np

from bepo.arrays import Array
from bepo.cli import arguments, display
from bepo.files.writing import to_json
from bepo.methods.correlation import correlation
from bepo.methods.registry import create_method
from bepo.pools.cluster import cluster
from bepo.reports.dictionaries import correlation_report
from bepo.reports.folders import CORRELATION_FILES, write_correlation

USUAL_OMEGAS = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 2])
USUAL_LAGS = np.array([0.25, 0.5, 1, 2, 5])
"""In units of √k and of the period, when neither is asked for."""


@click.command("correlation")
@arguments.file_argument
@arguments.set_option
@arguments.method_option
@arguments.options_option
@click.option(
    "--observable", default="x", show_default=True, metavar="G", help="A formula in x, y, z and delta."
)
@arguments.omega_option
@arguments.lags_option
@arguments.scheduler_option
@arguments.json_option
@arguments.out_option(*CORRELATION_FILES)
def command(
    file: str | None,
    changes: tuple[str, ...],
    method: str,
    options: tuple[str, ...],
    observable: str,
    omega: Array,
    lags: Array,
    scheduler: str | None,
    as_json: bool,
    out: Path | None,
) -> None:
    """Spectral density, autocovariance and relaxation rate in the long run."""
    oscillator = arguments.oscillator_from(file, changes)
    solver = create_method(method, arguments.options_from(options))
    if not omega.size and not lags.size:
        frequency = math.sqrt(oscillator.k)
        usual = USUAL_OMEGAS * frequency, USUAL_LAGS * 2 * math.pi / frequency
        omega, lags = (np.array([float(f"{level:.3g}") for level in levels]) for levels in usual)
    with cluster(scheduler), display.progress_bar():
        report = correlation_report(found := correlation(oscillator, observable, solver), omega, lags)
    if as_json:
        click.echo(to_json(report))
    else:
        display.print_settings("Oscillator", report["oscillator"])
        display.print_settings(f"Method {found.method}", {"observable": observable, **found.settings})
        display.print_table(found.rows())
        for question, level in (("psd_two_sided", "ω (rad/s)"), ("autocovariance", "lag")):
            if rows := [(f"{entry['level']:g}", *display.cells(entry)) for entry in report[question]]:
                display.print_table([(level, question, "error"), *rows])
    display.print_warnings(report["warnings"])
    if out:
        write_correlation(out, found, report)
        display.print_warnings(
            f"In the CSV files: {text}" for text in found.warnings[len(report["warnings"]) :]
        )
