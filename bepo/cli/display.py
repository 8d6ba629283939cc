"""Results go to standard output; progress and warnings go to standard error."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from threading import Lock
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from bepo.accuracy.digits import rounded
from bepo.results.tables import describe
from bepo.runtime import progress_listener, using

QUIET_SECONDS = 0.5
"""Before a progress bar shows. For shorter work it would only flicker."""


@contextmanager
def progress_bar() -> Iterator[None]:
    """A bar on a terminal, once the work has lasted a while."""
    console = Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task, began, starting = bar.add_task("", total=1.001), time.monotonic(), Lock()

    def show(activity: str, fraction: float) -> None:
        bar.update(task, description=activity, completed=fraction)
        if time.monotonic() - began > QUIET_SECONDS and starting.acquire(blocking=False):
            bar.start()

    try:
        with using(progress_listener, show if console.is_terminal else None):
            yield
    finally:
        if starting.locked():
            bar.stop()


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first row is the header."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for header in rows[0]:
        table.add_column(header, overflow="fold")
    for row in rows[1:]:
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 250
    console.print()
    console.print(table)


def print_settings(title: str, settings: Mapping[str, Any]) -> None:
    click.echo(f"{title}: {describe(settings)}")


def print_warnings(warnings: Iterable[str], opening: str = "") -> None:
    for warning in warnings:
        click.echo(f"Warning: {opening}{warning}", err=True)


def print_notice(text: str) -> None:
    click.echo(f"Note: {text}", err=True)


def cells(entry: Mapping[str, float]) -> tuple[str, str]:
    """The value and the error of one figure in a report."""
    return rounded(entry["value"], entry["error"])


def print_heading(report: Mapping[str, Any], **asked: object) -> None:
    print_settings("Oscillator", report["oscillator"])
    print_settings(f"Method {report['method']}", asked | report["settings"])


def print_curve(level: str, question: str, entries: Sequence[Mapping[str, float]]) -> None:
    if entries:
        print_table([(level, question, "error"), *((f"{e['level']:g}", *cells(e)) for e in entries)])


def print_limits(report: Mapping[str, Any]) -> None:
    if pairs := list(zip(report["serviceability"], report["exceedance"], strict=True)):
        limits = [(f"{within['level']:g}", cells(within)[0], *cells(beyond)) for within, beyond in pairs]
        print_table([("level", "serviceability", "exceedance", "error"), *limits])
