"""`bepo sweep`."""

import click

from bepo.arrays import Array
from bepo.cli import arguments, display
from bepo.files.writing import is_stream
from bepo.methods.registry import create_method
from bepo.runtime import using, warning_listener
from bepo.studies.sweep import sweep


@click.command("sweep")
@click.argument("cases")
@click.option(
    "--out", required=True, metavar="RESULTS", help="A .csv or .xlsx file, written as the rows finish."
)
@arguments.set_option
@arguments.method_option
@arguments.options_option
@arguments.crossing_option
@arguments.serviceability_option
@click.option("--workers", type=int, metavar="N", help="Local processes.  [default: all cores]")
@arguments.scheduler_option
@click.option("--encoding", metavar="NAME", help="The code page of CASES, if it is not Unicode.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.  [default: the first with cases]")
def command(
    cases: str,
    out: str,
    changes: tuple[str, ...],
    method: str,
    options: tuple[str, ...],
    crossing: Array,
    serviceability: Array,
    workers: int | None,
    scheduler: str | None,
    encoding: str | None,
    sheet: str | None,
) -> int:
    """Solve every row of a CSV file or an .xlsx workbook. The same command resumes after an interruption.

    The exit status is 1 if some rows failed; their reasons are in the column `status`.
    """
    solver, shared = create_method(method, arguments.options_from(options)), arguments.changes_from(changes)
    with display.progress_bar(), using(warning_listener, lambda text: display.print_warnings([text])):
        rows = sweep(
            cases,
            out,
            solver,
            crossing,
            serviceability,
            workers=workers,
            scheduler=scheduler,
            shared=shared,
            encoding=encoding,
            sheet=sheet,
        )
    failures = [row["status"] for row in rows if row["status"] != "ok"]
    doubtful = sum(bool(row["warnings"]) for row in rows)
    summary = f"Wrote {len(rows)} rows to {out}: {doubtful} with warnings, {len(failures)} failed."
    click.echo(summary, err=is_stream(out))
    display.print_warnings(failures[:10])
    doubts = [row["warnings"] for row in rows if row["warnings"]]
    display.print_warnings(f"The first row with a warning has: {text}" for text in doubts[:1])
    return int(bool(failures))
