"""The entry point, and the exit statuses: 0 done, 1 no convergence or a failed check, 2 bad input."""

import io
import sys
from collections.abc import Sequence

import click

from bepo.cli import compare, correlation, paper, solve, sweep, transient, verify
from bepo.errors import ClusterError, ConvergenceError, InputError
from bepo.runtime import quietly


@click.group(
    commands=[module.command for module in (solve, transient, correlation, sweep, compare, verify, paper)],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="bepo-oscillator")
def bepo() -> None:
    """Statistics of a bilinear elasto-plastic oscillator under white noise, with errors."""


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # Some consoles have no Greek letters.
    try:
        # The commands print the warnings that their results collect.
        with quietly():
            return bepo.main(arguments, prog_name="bepo", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        return 0
    except click.ClickException as error:
        return _fail(error.format_message(), 2)
    except InputError as error:
        return _fail(str(error), 2)
    except MemoryError:
        return _fail("The memory ran out; ask for a coarser discretization.", 2)
    except (ConvergenceError, ClusterError) as error:
        return _fail(str(error), 1)
    except click.Abort:
        return _fail("Interrupted.", 130)


def _fail(message: str, status: int) -> int:
    click.echo(f"Error: {message}", err=True)
    return status
