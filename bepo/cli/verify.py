"""`bepo verify`."""

import click

from bepo.cli import arguments, display
from bepo.files.reports import to_json
from bepo.results.tables import short
from bepo.verification.suite import verify


@click.command("verify")
@click.option(
    "--method", "methods", multiple=True, metavar="NAME", help="May be repeated.  [default: all installed]"
)
@arguments.json_option
def command(methods: tuple[str, ...], as_json: bool) -> int:
    """Check methods against exact facts and reference values."""
    with display.progress_bar():
        verification = verify(*methods)
    if as_json:
        click.echo(to_json(verification.to_dict()))
    else:
        rows = [
            [
                c.method,
                c.name,
                "ok" if c.passed else "FAILED",
                *map(short, (c.measured, c.expected)),
                c.detail[:60],
            ]
            for c in verification.checks
        ]
        display.print_table([["method", "check", "result", "measured", "expected", "detail"], *rows])
        click.echo(f"\n{verification}")
    return int(not verification.passed)
