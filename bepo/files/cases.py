"""A table of oscillators, as a spreadsheet saves it."""

import csv
import io
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from typing import Any

from bepo.errors import InputError, quote
from bepo.files.text import read_text
from bepo.model import keys
from bepo.model.numbers import common_decimal_mark, read_number

MAX_ROWS = 200_000
DELIMITERS = ",;\t|"
HEADER_WITHIN = 100
"""The header is sought among this many first rows."""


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


def read_cases(path: str | os.PathLike[str], shared: Mapping[str, Any], encoding: str | None = None) -> Cases:
    """`shared` gives quantities for all rows. A fault in one row is recorded there; others are raised."""
    text = read_text(path, encoding)
    try:
        _, header_at, delimiter = max(_best_header(text.content, delimiter) for delimiter in DELIMITERS)
        records = enumerate(_records(text.content, delimiter, -header_at), 1 - header_at)
        _, header = next(records, (0, []))
        rows = list(islice((row for row in records if any(row[1]) and row[1] != header), MAX_ROWS + 1))
        # A spreadsheet that writes semicolons does so because its decimal mark is the comma.
        cases = _tabulate(header, rows, shared, "" if delimiter == ";" else None)
    except InputError as error:
        raise InputError(f"In '{path}': {error}") from None
    if text.guessed:
        cases.notes.append(f"'{path}' is not clean Unicode, and was read as {text.guessed}; see 'encoding'.")
    return cases


def cases_from(descriptions: Iterable[Mapping[str, Any]], shared: Mapping[str, Any]) -> Cases:
    listed = list(islice(descriptions, MAX_ROWS + 1))
    if not all(isinstance(description, Mapping) for description in listed):
        raise InputError("'cases' must be a file's path or a list of dictionaries.")
    header = list(dict.fromkeys(key for description in listed for key in description))
    rows = [(number, [entries.get(key, "") for key in header]) for number, entries in enumerate(listed, 1)]
    return _tabulate(list(map(str, header)), rows, shared, None)


def _records(content: str, delimiter: str, skipped: int) -> Iterable[list[str]]:
    """The rows after some first lines, which may be a title with stray quotes."""
    lines = io.StringIO(content).readlines()[skipped:]
    reader = csv.reader([*lines, "\n", "\x1e"], delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if row and row[-1].endswith("\x1e"):
                if row != ["\x1e"]:
                    raise InputError(f"a quotation mark is never closed, at {quote(row[-1][:30])}.")
                return
            yield [cell.strip() for cell in row]
    except csv.Error as error:
        raise InputError(f"line {skipped + reader.line_num} cannot be read ({error}).") from None


def _best_header(content: str, delimiter: str) -> tuple[int, int, str]:
    """How many keys the best line names, and that line's index, negated so that the first wins a tie."""
    lines = enumerate(line[:10_000] for line in content.split("\n", HEADER_WITHIN)[:HEADER_WITHIN])
    return max(
        (
            sum(keys.spelling(cell.strip(' "')) in keys.QUANTITY_OF for cell in line.split(delimiter)),
            -index,
            delimiter,
        )
        for index, line in lines
    )


def _tabulate(
    header: list[str], rows: list[tuple[int, list[Any]]], shared: Mapping[str, Any], mark: str | None
) -> Cases:
    if len(rows) > MAX_ROWS:
        raise InputError(f"there are more than {MAX_ROWS:,} rows, which is the limit.")
    while header and not header[-1] and not any(any(row[len(header) - 1 :]) for _, row in rows):
        header = header[:-1]
    known = {
        index: keys.spelling(name)
        for index, name in enumerate(header)
        if keys.spelling(name) in (*keys.QUANTITY_OF, "psd")
    }
    present = keys.canonical((key, None) for key in known.values())
    notes = list(
        _near_misses([name for index, name in enumerate(header) if index not in known], [*present, *shared])
    )
    keys.require_all([*present, *shared])
    if not rows:
        raise InputError("there are no rows of cases.")
    numeric = (
        row[index] for _, row in rows for index, key in known.items() if key != "force" and index < len(row)
    )
    found = common_decimal_mark((cell for cell in numeric if isinstance(cell, str)), "?")
    cases = [
        _case(number, row, len(header), known, mark if found == "?" else found, shared)
        for number, row in rows
    ]
    return Cases([known.get(index, name) for index, name in enumerate(header)], cases, notes)


def _near_misses(extras: list[str], given: list[str]) -> Iterable[str]:
    """An extra column that looks like a key is refused if ignoring it would change the oscillator."""
    quantities = {keys.QUANTITY_OF[key] for key in given}
    for name in extras:
        bare = keys.spelling(re.sub(r"[(\[].*", "", name))
        for nearest in get_close_matches(bare, keys.QUANTITY_OF, n=1, cutoff=0.78):
            adds = keys.QUANTITY_OF[nearest] == "other forces" and nearest not in given
            if adds or (keys.QUANTITY_OF[nearest] not in quantities and nearest != "mass"):
                raise InputError(f"Unknown column {quote(name)}; did you mean '{nearest}'?")
            yield f"The column {quote(name)} is only carried through; it is not read as '{nearest}'."


def _case(
    number: int,
    row: list[Any],
    width: int,
    known: dict[int, str],
    mark: str | None,
    shared: Mapping[str, Any],
) -> Case:
    cells, description = (row + [""] * width)[:width], {}
    if any(row[width:]):
        fault = (
            f"it has {len(row)} cells but the header has {width}; a comma within a cell needs quotation marks"
        )
        return Case(number, [*cells[:-1], ",".join(row[width - 1 :])], {}, f"Row {number}: {fault}.")
    for index, key in known.items():
        if isinstance(cells[index], str) and cells[index] and key != "force":
            try:
                value = read_number(key, cells[index], mark)
            except InputError as error:
                return Case(number, cells, {}, f"Row {number}, column {error}")
            description[key] = value
            cells[index] = (
                cells[index] if re.fullmatch(r"[\d.eE+-]+", cells[index]) and mark != "," else f"{value:.15g}"
            )
        elif cells[index] not in ("", None):
            description[key] = cells[index]
    return Case(number, cells, keys.override(description, shared))
