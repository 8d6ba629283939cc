"""`bepo sweep`."""

from typing import Any

import click
from click.core import ParameterSource

from bepo.cli import arguments, display, manual
from bepo.earthquakes.intensity import SIMULATION
from bepo.files.writing import is_stream
from bepo.methods.registry import DEFAULT_METHOD, create_method
from bepo.model.vocabulary import EARTHQUAKE, OSCILLATOR
from bepo.runtime import using, warning_listener
from bepo.studies.sweep import sweep
from bepo.studies.sweep_results import tally

FAILURES_SHOWN = 10
"""More would flood the terminal, and all are in the results."""


@click.command(
    "sweep",
    cls=manual.Explained,
    example="examples/strengths.csv --out results.csv\n--serviceability 0.06 "
    "--plot exceedance --against yield_force",
    keys=OSCILLATOR,
    methods=manual.ALL_METHODS,
)
@click.argument("cases")
@click.option(
    "--out", required=True, metavar="RESULTS", help="A .csv or .xlsx file, written as the rows finish."
)
@arguments.set_option
@arguments.method_option_with(DEFAULT_METHOD, f"{DEFAULT_METHOD}, or {SIMULATION} with --earthquake")
@arguments.options_option
@arguments.crossing_option
@arguments.serviceability_option
@click.option(
    "--times",
    metavar="LEVELS",
    callback=lambda _context, _parameter, text: arguments.parse_levels("--times", text, signed=False),
    help="The figures at these times from rest, and not in the long run, as 5,10 or start:stop:count.",
)
@click.option(
    "--first-passage",
    type=float,
    metavar="A",
    help="With --times: the chance that |Δ| has passed this level.",
)
@click.option(
    "--mean-time/--no-mean-time", help="With --first-passage: its mean time, another solve for each row."
)
@click.option("--earthquake", is_flag=True, help="Each row is a structure and a ground motion.")
@arguments.demand_options
@click.option("--plot", metavar="FIGURE", help="Draw a figure, such as exceedance, in a PNG beside RESULTS.")
@click.option(
    "--against", metavar="COLUMN", help="The plot's horizontal axis.  [default: the key that varies]"
)
@click.option("--workers", type=int, metavar="N", help="Local processes.  [default: all cores]")
@arguments.scheduler_option
@click.option("--encoding", metavar="NAME", help="The code page of CASES, if it is not Unicode.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.  [default: the first with cases]")
def command(out: str, changes: tuple[str, ...], method: str, options: tuple[str, ...], **rest: Any) -> int:
    """Solve every row of a CSV file or an .xlsx workbook. The same command resumes after an interruption.

    The exit status is 1 if some rows failed; their reasons are in the column `status`.
    With --earthquake, the keys are those of `bepo earthquake --help`.
    """
    is_default = click.get_current_context().get_parameter_source("method") is ParameterSource.DEFAULT
    name = SIMULATION if rest["earthquake"] and is_default else method
    solver = create_method(name, arguments.options_from(options))
    shared = arguments.changes_from(changes, EARTHQUAKE if rest["earthquake"] else OSCILLATOR)
    with display.progress_bar(), using(warning_listener, lambda text: display.print_warnings([text])):
        rows = sweep(out=out, method=solver, shared=shared, **rest)
    failures = [row["status"] for row in rows if row["status"] != "ok"]
    doubts = [row["warnings"] for row in rows if row["warnings"]]
    written, counts = f"Wrote {len(rows)} row{'s' * (len(rows) != 1)} to {out}:", f"{tally(rows)}."
    gap = " " if len(written) + len(counts) < display.width() else "\n"
    click.echo(written + gap + counts, err=is_stream(out))
    display.print_warnings(failures[:FAILURES_SHOWN])
    display.print_warnings(doubts[:1], "The first row with a warning has: ")
    return int(bool(failures))
