"""A table of cases, as a spreadsheet saves it."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import chain, islice
from typing import Any

from bepo.errors import InputError, quote
from bepo.files import Where, delimited, workbook
from bepo.files.description import opening_key
from bepo.files.text import read_text
from bepo.model.numbers import common_decimal_mark, read_number
from bepo.model.vocabulary import (
    COMPANIONS,
    OF_INTENSITY,
    OF_NOISE,
    OF_OTHER_FORCES,
    OF_TEXT,
    OSCILLATOR,
    Vocabulary,
    spelling,
)

MAX_ROWS = 200_000
"""All rows are held in memory, so an endless list or a file that is no table of cases must stop somewhere."""
LIKENESS = 0.78
"""difflib's ratio at which a column is taken for a misspelt key. Lower refuses notes, higher misses typos."""
HEADER_WITHIN = 100
"""The header is sought among this many first rows."""
YIELDING_KEY = "psd_two_sided_hz"
"""The first release carried a column of this name through, so another key for the noise goes before it."""

Row = tuple[int, list[Any]]
"""Its number, and its cells."""


@dataclass(frozen=True)
class Case:
    number: int
    """The row in the spreadsheet, or the position in the list."""
    cells: list[Any]
    description: dict[str, Any]
    fault: str | None = None


@dataclass(frozen=True)
class Cases:
    columns: list[str]
    rows: list[Case]
    notes: list[str] = field(default_factory=list)


def read_cases(
    path: Where,
    shared: Mapping[str, Any],
    encoding: str | None = None,
    sheet: str | None = None,
    vocabulary: Vocabulary = OSCILLATOR,
) -> Cases:
    """`shared` gives quantities for all rows. A fault in one row is recorded there; others are raised."""
    text = None if workbook.is_workbook(path) else read_text(path, encoding)
    try:
        if text is None:
            return _from_workbook(path, sheet, shared, vocabulary)
        if sheet is not None:
            raise InputError("this is not a workbook, so it has no 'sheet'.")
        cases = _from_text(text.content, shared, vocabulary)
    except InputError as error:
        raise type(error)(f"In '{path}': {error}") from None
    if text.guessed:
        cases.notes.append(f"'{path}' is not clean Unicode, and was read as {text.guessed}; see 'encoding'.")
    return cases


def cases_from(
    descriptions: Iterable[Mapping[str, Any]], shared: Mapping[str, Any], vocabulary: Vocabulary
) -> Cases:
    listed = list(islice(descriptions, MAX_ROWS + 1))
    if not all(isinstance(description, Mapping) for description in listed):
        raise InputError("'cases' must be a file's path or a list of dictionaries.")
    header = list(dict.fromkeys(key for description in listed for key in description))
    rows = [(number, [entries.get(key, "") for key in header]) for number, entries in enumerate(listed, 1)]
    return _tabulate(list(map(str, header)), rows, shared, vocabulary, None)


def _from_text(content: str, shared: Mapping[str, Any], vocabulary: Vocabulary) -> Cases:
    lines = content.split("\n", HEADER_WITHIN)[:HEADER_WITHIN]
    _, header_at, delimiter = max(
        (*_best_header([delimited.first_cells(line, delimiter) for line in lines], vocabulary), delimiter)
        for delimiter in delimited.DELIMITERS
    )
    titles = [delimited.first_cells(line, delimiter) for line in lines[:-header_at]]
    # A spreadsheet that writes semicolons does so because its decimal mark is the comma.
    mark = "" if delimiter == ";" else None
    return _below(titles, delimited.records(content, delimiter, -header_at), shared, vocabulary, mark)


def _from_workbook(
    path: Where, sheet: str | None, shared: Mapping[str, Any], vocabulary: Vocabulary
) -> Cases:
    sheets = workbook.read_sheets(path, sheet, MAX_ROWS + HEADER_WITHIN + 1) or {"": []}
    headers = {name: _best_header(rows[:HEADER_WITHIN] or [[]], vocabulary) for name, rows in sheets.items()}
    tables, faults = {}, []
    for name in sorted(sheets, key=lambda name: -headers[name][0]):
        rows, header_at = sheets[name], -headers[name][1]
        width = max(map(len, rows), default=0)
        header = ([*map(str, rows[header_at] if rows else ())] + [""] * width)[:width]
        try:
            tables[name] = _below(
                rows[:header_at], iter([header, *rows[header_at + 1 :]]), shared, vocabulary, None
            )
        except InputError as error:
            faults.append(InputError(f"on the sheet {quote(name)}, {error}" if len(sheets) > 1 else error))
    if not tables:
        raise faults[0]
    first = next(name for name in sheets if name in tables)
    if others := [quote(name) for name in sheets if name != first and headers[name][0] >= headers[first][0]]:
        tables[first].notes.append(
            f"Only the sheet {quote(first)} was read, not {', '.join(others)}; see 'sheet'."
        )
    return tables[first]


def _best_header(rows: Sequence[Sequence[Any]], vocabulary: Vocabulary) -> tuple[int, int]:
    """How many keys the best row names, and that row's index, negated so that the first wins a tie."""
    return max(
        (sum(spelling(cell) in vocabulary.quantity_of for cell in row if cell), -index)
        for index, row in enumerate(rows)
    )


def _below(
    titles: Sequence[Sequence[Any]],
    records: Iterator[list[Any]],
    shared: Mapping[str, Any],
    vocabulary: Vocabulary,
    mark: str | None,
) -> Cases:
    header = next(records, [])
    named, trimmed = _trimmed(header), enumerate(map(_trimmed, records), len(titles) + 2)
    rows = list(islice((row for row in trimmed if row[1] and row[1] != named), MAX_ROWS + 1))
    cases = _tabulate(
        header[: max([len(named), *(len(row) for _, row in rows)])], rows, shared, vocabulary, mark
    )
    for number, cells in enumerate(titles, 1):
        if found := opening_key(title := " ".join(map(str, cells)), vocabulary):
            note = f"Row {number}, {quote(title)}, is above the header, and does not set '{found[0]}'."
            cases.notes.extend([note] if found[1] else [])
    return cases


def _trimmed(row: list[Any]) -> list[Any]:
    return row[: next((end for end in range(len(row), 0, -1) if row[end - 1] != ""), 0)]


def _tabulate(
    header: list[str], rows: list[Row], shared: Mapping[str, Any], vocabulary: Vocabulary, mark: str | None
) -> Cases:
    if len(rows) > MAX_ROWS:
        raise InputError(f"there are more than {MAX_ROWS:,} rows, which is the limit.")
    known = {
        index: spelling(name)
        for index, name in enumerate(header)
        if spelling(name) in (*vocabulary.quantity_of, "psd")
    }
    present = vocabulary.canonical((key, None) for key in known.values())
    extras = [name for index, name in enumerate(header) if name and index not in known]
    notes = list(_near_misses(extras, [*present, *shared], vocabulary))
    if {*present, *shared}.isdisjoint(OF_INTENSITY):
        # A column such as 'pga' was then meant to be read, and its refusal says what would read it.
        vocabulary.canonical((name, None) for name in extras if spelling(name) in OF_INTENSITY)
    vocabulary.require_all([*present, *shared])
    if not rows:
        raise InputError("there are no rows of cases.")
    numeric = (
        row[index]
        for _, row in rows
        for index, key in known.items()
        if key not in OF_TEXT and index < len(row)
    )
    found = common_decimal_mark((cell for cell in numeric if isinstance(cell, str)), "?")
    replaced = vocabulary.replaced_by(shared)
    read = {index: key for index, key in known.items() if key not in replaced}
    cases = [_case(*row, len(header), read, mark if found == "?" else found) for row in rows]
    for case in cases:
        has_rival = len(case.description.keys() & OF_NOISE) > 1
        if YIELDING_KEY in case.description and has_rival and vocabulary is OSCILLATOR:
            del case.description[YIELDING_KEY]
            notes.append(f"Where another column gives the noise, '{YIELDING_KEY}' is only carried through.")
    columns = [known.get(index, name) for index, name in enumerate(header)]
    return _with_shared(Cases(columns, cases, list(dict.fromkeys(notes))), shared, vocabulary)


def _with_shared(table: Cases, shared: Mapping[str, Any], vocabulary: Vocabulary) -> Cases:
    """The cells show what is solved: the shared values, and blanks for the keys that those replace."""
    added = [key for key in shared if key not in table.columns]
    replaced = vocabulary.replaced_by(shared)
    shown = {key: "" for key in table.columns if key in replaced}
    for key, value in shared.items():
        shown[key] = value
        if isinstance(value, str) and key not in OF_TEXT:
            with suppress(InputError):  # The rows then fail with the reason.
                shown[key] = f"{read_number(key, value):.15g}"
    columns = table.columns + added
    rows = [
        replace(
            case,
            cells=[*map(shown.get, columns, case.cells + added)],
            description=case.description | dict(shared),
        )
        for case in table.rows
    ]
    return Cases(columns, rows, table.notes)


def _near_misses(extras: list[str], given: list[str], vocabulary: Vocabulary) -> Iterable[str]:
    """An extra column that looks like a key is refused if ignoring it would change the case."""
    quantities = {vocabulary.quantity_of[key] for key in given}
    for name in extras:
        bare = spelling(re.sub(r"[(\[].*", "", name))
        for nearest in get_close_matches(bare, vocabulary.quantity_of, n=1, cutoff=LIKENESS):
            adds = nearest in (*OF_OTHER_FORCES, *chain(*COMPANIONS.values())) and nearest not in given
            if adds or (vocabulary.quantity_of[nearest] not in quantities and nearest != "mass"):
                raise InputError(f"Unknown column {quote(name)}; did you mean '{nearest}'?")
            yield f"The column {quote(name)} is only carried through; it is not read as '{nearest}'."


def _case(number: int, row: list[Any], width: int, read: dict[int, str], mark: str | None) -> Case:
    cells = (row + [""] * width)[:width]
    description: dict[str, Any] = {}
    if len(row) > width:
        fault = (
            f"it has {len(row)} cells but the header has {width}; a comma within a cell needs quotation marks"
        )
        return Case(number, [*cells[:-1], ",".join(row[width - 1 :])], {}, f"Row {number}: {fault}.")
    for index, key in read.items():
        if isinstance(cell := cells[index], workbook.Formula) and key not in OF_TEXT:
            fault = f"'{key}' is the formula {quote(cell)}, for which the workbook holds no number."
            return Case(number, cells, {}, f"Row {number}, column {fault}")
        if isinstance(cell, str) and cell and key not in OF_TEXT:
            try:
                description[key] = value = read_number(key, cell, mark)
            except InputError as error:
                if key == YIELDING_KEY:  # It may be nothing but a remark.
                    description[key] = cell
                    continue
                return Case(number, cells, {}, f"Row {number}, column {error}")
            cells[index] = cell if re.fullmatch(r"[\d.eE+-]+", cell) and mark != "," else f"{value:.15g}"
        elif cell not in ("", None):
            description[key] = cell
    return Case(number, cells, description)
