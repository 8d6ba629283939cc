"""`bepo solve`."""

from pathlib import Path

import click

from bepo.arrays import Array
from bepo.cli import arguments, display, manual, progress
from bepo.errors import InputError, UnsupportedError
from bepo.files.kinds import VTU
from bepo.files.writing import require_writable, to_json
from bepo.methods.method import Method
from bepo.methods.pde_method import PdeMethod
from bepo.methods.solving import solve
from bepo.model.oscillator import Oscillator
from bepo.model.vocabulary import OSCILLATOR
from bepo.pools.cluster import cluster
from bepo.reports.dictionaries import measure_report
from bepo.reports.folders import MEASURE_FILES, write_measure
from bepo.results.measure import no_displacement_law
from bepo.results.tables import statistic_rows


@click.command(
    "solve",
    cls=manual.Explained,
    example="--set mass=50t --set stiffness=5500kN/m --set yield_force=140kN\n"
    "--set alpha=5% --set damping_ratio=3% --set psd_two_sided=0.01\n"
    "--serviceability 0.01,0.02 -o rtol=1e-3",
    keys=OSCILLATOR,
    methods=manual.ALL_METHODS,
)
@arguments.oscillator_and_method
@arguments.crossing_option
@arguments.serviceability_option
@arguments.scheduler_option
@arguments.json_option
@arguments.out_option(*MEASURE_FILES)
@click.option("--vtu", is_flag=True, help="With --out, also write the density for ParaView.")
def command(
    oscillator: Oscillator,
    solver: Method,
    crossing: Array,
    serviceability: Array,
    scheduler: str | None,
    as_json: bool,
    out: Path | None,
    vtu: bool,
) -> None:
    """Long-run statistics of an oscillator.

    FILE describes it in TOML. Without one, --set starts from the paper's case.
    """
    if vtu and not out:
        raise InputError("'--vtu' needs '--out'.")
    if vtu and out:
        _require_density(oscillator, solver, out / "density.vtu")
    if oscillator.drifts_freely and (crossing.size or serviceability.size):
        raise no_displacement_law("crossing rate" if crossing.size else "serviceability")
    with cluster(scheduler), progress.solving(out, progress.passes_of(solver)):
        report = measure_report(measure := solve(oscillator, solver), crossing, serviceability)
    if as_json:
        click.echo(to_json(report))
    else:
        display.print_model(oscillator)
        display.print_method(report)
        display.print_table(statistic_rows(measure.statistics))
        display.print_curve(report, "crossing_rate", "level", "crossing rate")
        display.print_limits(report)
    display.print_warnings(report["warnings"])
    if out:
        with progress.writing():
            write_measure(out, measure, report)
            if vtu:
                measure.to_vtu(out / "density.vtu")
        display.print_warnings(measure.warnings[len(report["warnings"]) :], "In the CSV files: ")


def _require_density(oscillator: Oscillator, solver: Method, path: Path) -> None:
    if oscillator.drifts_freely:
        raise no_displacement_law("density for '--vtu'")
    if not isinstance(solver, PdeMethod):
        raise UnsupportedError(
            "This 'method' has no mesh for '--vtu' to export; use 'spectral', 'fd' or 'fem'."
        )
    require_writable(path, VTU)
