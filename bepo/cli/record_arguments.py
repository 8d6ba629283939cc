"""The flags that say how to read a record."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

OPTIONS: dict[str, dict[str, Any]] = {
    "units": {"metavar": "UNITS", "help": "Of a record that states none: g, m/s2, cm/s2, in/s2, ..."},
    "dt": {"type": float, "metavar": "DT", "help": "The time step in s, of a record that has no times."},
    "scale": {"type": float, "metavar": "S", "help": "A factor for the record's accelerations."},
    "column": {"metavar": "NAME", "help": "The column of accelerations, by name or counted from 1."},
    "sheet": {"metavar": "NAME", "help": "The sheet of a workbook that holds the record."},
    "encoding": {"metavar": "NAME", "help": "Of the record's file.  [default: detected]"},
}


def record_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Those flags that were given reach the command as `reading`, for ``read_record(path, **reading)``."""

    @wraps(command)
    def run(*arguments: Any, **flags: Any) -> Any:
        reading = {name: value for name in OPTIONS if (value := flags.pop(name)) is not None}
        return command(*arguments, reading=reading, **flags)

    decorated: Callable[..., Any] = run
    for name, settings in reversed(OPTIONS.items()):
        decorated = click.option(f"--{name}", **settings)(decorated)
    return decorated
