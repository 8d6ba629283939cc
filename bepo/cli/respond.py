"""`bepo respond`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from bepo.accuracy.estimate import Estimate
from bepo.cli import arguments, display, manual, progress
from bepo.cli.record_arguments import record_options
from bepo.errors import ConvergenceError, InputError
from bepo.files.description import read_description
from bepo.files.writing import to_json
from bepo.model.structure import Structure
from bepo.model.vocabulary import SHAKEN_BY_RECORD, STRUCTURE
from bepo.records.reading import read_record
from bepo.records.response import UNITS, Response, respond
from bepo.reports.responses import failure_report, prepared_folders, response_report, write_responses
from bepo.results.meanings import explained
from bepo.runtime import notify, quietly, report_progress

TABLE_DIGITS = 4
"""Of a figure in the table of several records, which should fit a terminal."""
USUAL_RUNS = 3
"""Through one record, with ever shorter steps."""


@click.command(
    "respond",
    cls=manual.Explained,
    example="examples/record.csv examples/earthquake.toml --set period=0.8",
    keys=STRUCTURE,
)
@click.argument("paths", metavar="RECORD... [FILE.toml]", nargs=-1)
@arguments.set_option
@record_options
@arguments.json_option
@arguments.out_option()
def command(
    paths: tuple[str, ...], changes: tuple[str, ...], reading: dict[str, Any], as_json: bool, out: Path | None
) -> int:
    """Peak, ductility, residual and energy under recorded earthquakes.

    FILE describes the structure, in TOML and SI units. Without one, --set must give every quantity.
    Several records give a table, in which one that fails does not stop the others.
    """
    files = [path for path in paths if path.lower().endswith(".toml")]
    records = [path for path in paths if path not in files]
    if not records or len(files) > 1:
        raise InputError("Give at least one RECORD, and then at most one FILE that ends in .toml.")
    structure = _structure(files[0] if files else None, changes)
    folders = prepared_folders(out, records) if out else []
    with progress.solving(out, USUAL_RUNS if len(records) == 1 else 1):
        if len(records) == 1:
            outcomes: Sequence[Response | Exception] = [
                respond(structure, read_record(records[0], **reading))
            ]
        else:
            outcomes = _each(structure, records, reading)
    reports = [
        response_report(path, outcome) if isinstance(outcome, Response) else failure_report(path, outcome)
        for path, outcome in zip(records, outcomes, strict=True)
    ]
    if as_json:
        click.echo(to_json(reports if len(reports) > 1 else reports[0]))
    else:
        _print(structure, records, outcomes)
    _print_doubts(structure, reports)
    if out:
        with progress.writing():
            write_responses(out, folders, outcomes, reports)
    return max(2 if isinstance(each, InputError) else int(isinstance(each, Exception)) for each in outcomes)


def _structure(file: str | None, changes: Sequence[str]) -> Structure:
    if file is None and not changes:
        raise InputError(
            "Give a FILE that describes the structure and ends in .toml, or each key with '--set'."
        )
    changed = arguments.changes_from(changes, SHAKEN_BY_RECORD)
    if stray := [key for key in changed if key not in STRUCTURE.quantity_of]:
        raise InputError(f"The record is the motion, so '{stray[0]}' cannot be set; '--scale' scales it.")
    described = {} if file is None else read_description(file, SHAKEN_BY_RECORD, changed)
    if unused := [key for key in described if key not in STRUCTURE.quantity_of]:
        notify(f"The record is the motion, so these keys of '{file}' are not used: {', '.join(unused)}.")
    return Structure.from_dict(STRUCTURE.override(STRUCTURE.own(described), changed))


def _each(
    structure: Structure, records: Sequence[str], reading: Mapping[str, Any]
) -> list[Response | Exception]:
    outcomes: list[Response | Exception] = []
    for done, path in enumerate(records):
        report_progress("Records", done / len(records))
        try:
            with quietly():
                outcomes.append(respond(structure, read_record(path, **reading)))
        except (InputError, ConvergenceError) as failure:
            outcomes.append(failure)
    return outcomes


def _print(structure: Structure, records: Sequence[str], outcomes: Sequence[Response | Exception]) -> None:
    display.print_model(structure)
    if len(outcomes) == 1 and isinstance(outcomes[0], Response):
        display.print_entries(str(outcomes[0].record))
        display.print_table(explained(outcomes[0].rows()))
        return
    rows = [["record", "pga (m/s²)", *(f"{name} ({unit})" if unit else name for name, unit in UNITS.items())]]
    names = [Path(path).name for path in records]
    for path, outcome in zip(names if len({*names}) == len(names) else records, outcomes, strict=True):
        if isinstance(outcome, Exception):
            cells = ["failed"]
        else:
            figures = ["collapse"] if outcome.collapsed else map(_brief, outcome.figures.values())
            cells = [f"{outcome.record.pga:.4g}", *figures]
        rows.append([path, *cells, *[""] * (len(rows[0]) - len(cells) - 1)])
    display.print_table(rows)
    display.print_text("\nAn error is left out where it is below the last digit.")


def _brief(figure: Estimate) -> str:
    is_sharp = figure.error <= 10.0**-TABLE_DIGITS / 2 * abs(figure.value)
    return f"{figure.value:#.{TABLE_DIGITS}g}" if is_sharp else repr(figure)


def _print_doubts(structure: Structure, reports: Sequence[Mapping[str, Any]]) -> None:
    display.print_warnings(structure.doubts)
    for report in reports:
        opening = f"For '{report['file']}': " if len(reports) > 1 else ""
        display.print_warnings((text for text in report["warnings"] if text not in structure.doubts), opening)
        if "error" in report:
            display.print_aside(
                f"Error: {opening * (report['file'] not in report['error'])}{report['error']}"
            )
