"""`bepo solve`."""

import click

from bepo.arrays import Array
from bepo.cli import arguments, display
from bepo.files.reports import measure_report, to_json
from bepo.methods.registry import create_method
from bepo.methods.solving import solve
from bepo.results.measure import no_displacement_law


@click.command("solve")
@arguments.file_argument
@arguments.set_option
@arguments.method_option
@arguments.options_option
@arguments.crossing_option
@arguments.serviceability_option
@arguments.json_option
def command(
    file: str | None,
    changes: tuple[str, ...],
    method: str,
    options: tuple[str, ...],
    crossing: Array,
    serviceability: Array,
    as_json: bool,
) -> None:
    """Long-run statistics of an oscillator.

    FILE describes it in TOML. Without one, --set starts from the paper's case.
    """
    oscillator = arguments.oscillator_from(file, changes)
    solver = create_method(method, arguments.options_from(options))
    if oscillator.drifts_freely and (crossing.size or serviceability.size):
        raise no_displacement_law("crossing rate" if crossing.size else "serviceability")
    with display.progress_bar():
        report = measure_report(solve(oscillator, solver), crossing, serviceability)
    if as_json:
        click.echo(to_json(report))
    else:
        display.print_measure(report)
    display.print_warnings(report["warnings"])
