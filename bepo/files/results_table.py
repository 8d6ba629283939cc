"""A sweep's results beside its inputs, as rows, a CSV file or a workbook."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from bepo.errors import InputError
from bepo.files import workbook
from bepo.files.cases import Cases
from bepo.files.journal import Outcome
from bepo.files.kinds import CSV, WORKBOOK, Kind
from bepo.files.writing import atomic, require_writable, writable_folder, write_csv
from bepo.model.vocabulary import OF_TEXT, Vocabulary


def result_rows(
    table: Cases, outcomes: Sequence[Outcome | None], figures: list[str], seeds: Sequence[int | None]
) -> Iterator[list[Any]]:
    """The header, then the finished rows in the input's order."""
    is_seeded = any(seed is not None for seed in seeds)
    results = [name + suffix for name in figures for suffix in ("", "_error")]
    results += ["row_seed"] * is_seeded + ["status", "warnings"]
    header: dict[str, None] = {}
    for name in table.columns:
        while name in header or name in results:
            name = f"input_{name}"
        header[name] = None
    yield [*header, *results]
    for case, outcome, seed in zip(table.rows, outcomes, seeds, strict=True):
        if outcome:
            is_plain = case.fault or outcome["status"] == "ok"
            status = outcome["status"] if is_plain else f"Row {case.number}: {outcome['status']}"
            numbers = [number for name in figures for number in outcome["figures"].get(name, (None, None))]
            yield [*case.cells, *numbers, *[seed] * is_seeded, status, " ".join(outcome["warnings"])]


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
