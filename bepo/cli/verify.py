"""`bepo verify`."""

from pathlib import Path

import click

from bepo.cli import arguments, display
from bepo.files.reports import to_json
from bepo.files.writing import write_text
from bepo.verification.suite import verify


@click.command("verify")
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME",
    help="A name or module:Class. May be repeated.  [default: all installed]",
)
@arguments.json_option
@arguments.out_option
def command(methods: tuple[str, ...], as_json: bool, out: Path | None) -> int:
    """Check methods against exact facts and reference values. The exit status is 1 unless all pass."""
    with display.progress_bar():
        verification = verify(*methods)
    if as_json:
        click.echo(to_json(verification.to_dict()))
    else:
        display.print_table(verification.rows())
        click.echo(f"\n{verification}")
    if out:
        write_text(out / "verify.json", to_json(verification.to_dict()))
        verification.to_csv(out / "verify.csv")
        verification.to_latex(out / "verify.tex")
    return int(not verification.passed)
