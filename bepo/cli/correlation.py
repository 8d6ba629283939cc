"""`bepo correlation`."""

import math
from pathlib import Path

import click
import numpy as np

from bepo.arrays import Array
from bepo.cli import arguments, display, manual, progress
from bepo.files.writing import to_json
from bepo.methods.correlation import correlation
from bepo.methods.method import Method
from bepo.model.oscillator import Oscillator
from bepo.model.vocabulary import OSCILLATOR
from bepo.pools.cluster import cluster
from bepo.reports.dictionaries import correlation_report
from bepo.reports.folders import CORRELATION_FILES, write_correlation
from bepo.results.meanings import explained

USUAL_OMEGAS = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 2])
USUAL_LAGS = np.array([0.25, 0.5, 1, 2, 5])
"""In units of √k and of the period, when neither is asked for."""


@click.command(
    "correlation",
    cls=manual.Explained,
    example="examples/steel_frame.toml --omega 1,5,10 --lags 0.6,3",
    keys=OSCILLATOR,
    methods=manual.ALL_METHODS,
)
@arguments.oscillator_and_method
@click.option(
    "--observable", default="x", show_default=True, metavar="G", help="A formula in x, y, z and delta."
)
@arguments.omega_option
@arguments.lags_option
@arguments.scheduler_option
@arguments.json_option
@arguments.out_option(*CORRELATION_FILES)
def command(
    oscillator: Oscillator,
    solver: Method,
    observable: str,
    omega: Array,
    lags: Array,
    scheduler: str | None,
    as_json: bool,
    out: Path | None,
) -> None:
    """Spectral density, autocovariance and relaxation rate in the long run."""
    if not omega.size and not lags.size:
        frequency = math.sqrt(oscillator.k)
        usual = USUAL_OMEGAS * frequency, USUAL_LAGS * 2 * math.pi / frequency
        omega, lags = (np.array([float(f"{level:.3g}") for level in levels]) for levels in usual)
    with cluster(scheduler), progress.solving(out, progress.passes_of(solver)):
        report = correlation_report(found := correlation(oscillator, observable, solver), omega, lags)
    if as_json:
        click.echo(to_json(report))
    else:
        display.print_model(oscillator)
        display.print_method(report)
        display.print_table(explained(found.rows()), f"For the observable {observable}")
        display.print_curve(report, "psd_two_sided", "ω (rad/s)")
        display.print_curve(report, "autocovariance", "lag")
    display.print_warnings(report["warnings"])
    if out:
        with progress.writing():
            write_correlation(out, found, report)
        display.print_warnings(found.warnings[len(report["warnings"]) :], "In the CSV files: ")
