"""A sweep's results beside its inputs, as rows, a CSV file or a workbook."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from bepo.errors import InputError
from bepo.files import Where, workbook
from bepo.files.cases import Cases
from bepo.files.journal import Outcome
from bepo.files.kinds import CSV, PNG, WORKBOOK, Kind
from bepo.files.writing import atomic, is_stream, require_writable, writable_folder, write_csv
from bepo.model.vocabulary import OF_TEXT, Vocabulary


def result_rows(
    table: Cases, outcomes: Sequence[Outcome | None], figures: list[str], seeds: Sequence[int | None]
) -> Iterator[list[Any]]:
    """The header, then the finished rows in the input's order."""
    is_seeded = any(seed is not None for seed in seeds)
    yield [*input_names(table, figures, is_seeded), *_result_names(figures, is_seeded)]
    for case, outcome, seed in zip(table.rows, outcomes, seeds, strict=True):
        if outcome:
            is_plain = case.fault or outcome["status"] == "ok"
            status = outcome["status"] if is_plain else f"Row {case.number}: {outcome['status']}"
            numbers = [number for name in figures for number in outcome["figures"].get(name, (None, None))]
            yield [*case.cells, *numbers, *[seed] * is_seeded, status, " ".join(outcome["warnings"])]


def input_names(table: Cases, figures: list[str], is_seeded: bool) -> list[str]:
    """One that is taken, by a result or an earlier input, gets a prefix."""
    results = set(_result_names(figures, is_seeded))
    header: dict[str, None] = {}
    for name in table.columns:
        while name in header or name in results:
            name = f"input_{name}"
        header[name] = None
    return [*header]


def _result_names(figures: list[str], is_seeded: bool) -> list[str]:
    pairs = [name + suffix for name in figures for suffix in ("", "_error")]
    return [*pairs, *["row_seed"] * is_seeded, "status", "warnings"]


def picture_beside(results: Where | None) -> Path:
    if results is None or is_stream(results):
        raise InputError("The 'plot' is written beside the results, so 'out' must be a file.")
    path = Path(results)
    is_table = path.suffix.lower() in (CSV.suffix, WORKBOOK.suffix)
    return path.with_name((path.stem if is_table else path.name) + PNG.suffix)


def require_writable_results(path: Path, table: Cases, figures: list[str]) -> None:
    if _kind(path) is WORKBOOK:
        workbook.require_openpyxl()
        if (columns := len(table.columns) + 2 * len(figures) + 3) > workbook.MAX_COLUMNS:
            raise InputError(f"The results need {columns:,} columns, more than a workbook has; use CSV.")
    if not path.exists():
        writable_folder(path.parent)
    require_writable(path, _kind(path))


def write_results(path: Path, rows: Iterator[list[Any]], vocabulary: Vocabulary) -> None:
    if _kind(path) is CSV:
        write_csv(path, rows)
        return
    header = next(rows)
    numeric = [name in vocabulary.quantity_of and name not in OF_TEXT for name in header]
    with atomic(path, WORKBOOK) as temporary:
        workbook.write_workbook(temporary, [header, *(map(_typed, row, numeric) for row in rows)])


def _kind(path: Path) -> Kind:
    return WORKBOOK if path.suffix.lower() == WORKBOOK.suffix else CSV


def _typed(cell: Any, is_numeric: bool) -> Any:
    """A key's value is a number. In any other column, 007 is the user's text."""
    with suppress(ValueError):
        return float(cell) if is_numeric and isinstance(cell, str) else cell
    return cell
