"""Results go to standard output; progress and warnings go to standard error."""

import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click

from bepo.accuracy.digits import rounded
from bepo.cli.progress import progress_bar as progress_bar
from bepo.model.oscillator import Oscillator
from bepo.model.structure import Structure
from bepo.results.layout import WIDTH, paragraphs, text_table, wrapped
from bepo.results.tables import as_typed, describe, echoed, in_full

GROUPED_FROM = 10_000
"""A setting from this size on is printed with its thousands apart."""
CURVES = {
    "crossing_rate": "Crossings of X = level per unit time, up and down together",
    "serviceability": "Chances that the permanent deformation |Δ| is within a level, and beyond it",
    "psd_two_sided": "Spectral density per rad/s, over frequencies of both signs",
    "autocovariance": "Covariance of the observable with itself, a lag later",
    "peak": "Chance that the largest |X| exceeds a level",
    "ductility": "Chance that the largest |X| exceeds a multiple of the yield limit b",
    "residual": "Chance that |X| at rest afterwards exceeds a level",
}


def width() -> int:
    """COLUMNS, or else the terminal's."""
    return shutil.get_terminal_size((WIDTH, 0)).columns


def print_table(rows: Sequence[Sequence[str]], caption: str = "") -> None:
    """The first row is the header."""
    print_text(f"\n{caption}:" if caption else "")
    click.echo(text_table(rows, width()))


def print_text(text: str) -> None:
    click.echo(paragraphs(text, width()))


def print_entries(text: str) -> None:
    click.echo(wrapped(text, width()))


def print_model(model: Oscillator | Structure) -> None:
    print_entries(f"{type(model).__name__}: {echoed(model)}")


def print_keys(title: str, keys: Mapping[str, Any]) -> None:
    print_entries(f"{title}: {as_typed(keys)}")


def print_method(report: Mapping[str, Any]) -> None:
    """Its settings in brief. The JSON has all their digits."""
    settings = {
        name: _readable(name, value) for name, value in report["settings"].items() if value is not None
    }
    print_entries(f"Method {report['method']}: {describe(settings)}".removesuffix(": "))


def _readable(name: str, value: object) -> object:
    if isinstance(value, float):
        return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= GROUPED_FROM else f"{value:.4g}"
    return f"{value:,}" if isinstance(value, int) and value >= GROUPED_FROM and name != "seed" else value


def print_warnings(warnings: Iterable[str], opening: str = "") -> None:
    for warning in warnings:
        print_aside(f"Warning: {opening}{warning}")


def print_notice(text: str) -> None:
    print_aside(f"Note: {text}")


def print_aside(text: str) -> None:
    """In a log it stays one line, for programs that search it."""
    click.echo(paragraphs(text, width()) if sys.stderr and sys.stderr.isatty() else text, err=True)


def cells(entry: Mapping[str, float]) -> tuple[str, str]:
    """The value and the error of one figure in a report."""
    return rounded(entry["value"], entry["error"])


def print_curve(report: Mapping[str, Any], question: str, level: str, header: str = "") -> None:
    if entries := report[question]:
        rows = ((in_full(entry["level"]), *cells(entry)) for entry in entries)
        print_table([(level, header or question, "error"), *rows], CURVES[question])


def print_limits(report: Mapping[str, Any]) -> None:
    if pairs := list(zip(report["serviceability"], report["exceedance"], strict=True)):
        limits = [(in_full(within["level"]), cells(within)[0], *cells(beyond)) for within, beyond in pairs]
        print_table([("level", "serviceability", "exceedance", "error"), *limits], CURVES["serviceability"])
