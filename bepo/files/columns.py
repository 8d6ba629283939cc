"""Columns of numbers, from text, CSV or a workbook, with their names and the text around them."""

import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bepo.arrays import Array
from bepo.errors import InputError, quote
from bepo.files import Where, layout, workbook
from bepo.files.text import read_text
from bepo.model.numbers import Written, common_decimal_mark, read_number, unit_of

MAX_BYTES, MAX_CELLS = 120_000_000, 10_000_000
"""A file is held whole. This is room for two million times and values, each with all its digits."""
MAX_COLUMNS = 10_000
"""Of a table. One line alone may hold more numbers."""
LONGEST_CELL = 100
"""In characters. Anything longer is no number."""
WITH_UNIT = re.compile(r"(.*?[\d.]) ?((?:[cm]?m|in|ft)/s\S*|m?s|sec|m?g|gal|[cm]?m)", re.IGNORECASE)
FULL_WIDTH = re.compile("[！-～\u3000]")
PLAIN = {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\f": " "}


@dataclass(frozen=True)
class Columns:
    """A table whose cells are read when they are asked for, so that a column of remarks does no harm."""

    header: list[str]
    """A name for each column, blank if it has none."""
    cells: list[str]
    """Row after row."""
    widths: NDArray[np.intp]
    """How many cells each row has."""
    lines: NDArray[np.intp]
    """The line or row of the file that each row is, from 1."""
    decimal_mark: str
    above: list[str]
    below: list[str]
    """The lines of text around the numbers. There are none below if the last number ends the file."""
    last_lines: list[str]
    """The last two of numbers, as they were written."""

    def texts(self, index: int) -> list[str]:
        """The cells of a column, from 0."""
        if (self.widths == len(self.header)).all():
            return self.cells[index :: len(self.header)]
        starts, widths = (np.cumsum(self.widths) - self.widths).tolist(), self.widths.tolist()
        return [self.cells[at + index] if index < n else "" for at, n in zip(starts, widths, strict=True)]

    def column(self, index: int, key: str = "") -> tuple[Array, str]:
        """The finite numbers of a column, and the unit that its cells carry, if any.

        With a `key` such as "pga", a cell such as "0.3 g" is converted as `read_number` does for that key.
        """
        return self._numbers(self.texts(index), self.lines, key)

    def in_reading_order(self) -> tuple[Array, str]:
        """As `column`, for one series that is written several values to a line."""
        return self._numbers(self.cells, np.repeat(self.lines, self.widths), "")

    def _numbers(self, texts: list[str], lines: NDArray[np.intp], key: str) -> tuple[Array, str]:
        if (plain := _plain_numbers(texts, self.decimal_mark)) is not None:
            return plain, ""
        values, units = np.empty(len(texts)), set()
        for row, text in enumerate(texts):
            try:
                values[row] = value = _number(text.strip(), key, self.decimal_mark)
                units |= {unit_of(value)} if value else set()
                if len(units - {"%"}) > 1:
                    raise InputError(f"{quote(text)} is not in the unit of the cells before it.")
            except InputError as error:
                raise InputError(f"on line {lines[row]}, {error}") from None
        return values, max(units, default="")


@contextmanager
def naming(path: Where) -> Iterator[None]:
    """Put the file's name before a sentence about its content."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"In '{path}': {error}") from None


def read_columns(path: Where, sheet: str | None = None, encoding: str | None = None) -> Columns:
    """The table in a file. Ask for its columns within `naming`, so that a refusal names the file."""
    text = None if workbook.is_workbook(path) else read_text(path, encoding, MAX_BYTES)
    with naming(path):
        if text is None:
            return _from_workbook(path, sheet)
        if sheet is not None:
            raise InputError("this is not a workbook, so it has no 'sheet'.")
        return _from_text(text.content)


def _from_workbook(path: Where, sheet: str | None) -> Columns:
    sheets = {
        name: ["\t".join(map(_as_typed, row)) for row in rows]
        for name, rows in workbook.read_sheets(path, sheet, MAX_CELLS).items()
    }
    tables = [name for name, lines in sheets.items() if layout.extent(lines)]
    if len(tables) > 1:
        raise InputError(f"the sheets {', '.join(map(quote, tables))} all hold numbers; name one as 'sheet'.")
    return _from_text("\n".join([*sheets[tables[0]], ""]) if tables else "", "\t")


def _as_typed(cell: Any) -> str:
    if isinstance(cell, str):
        return " ".join(cell.replace('"', "").split())
    unit = unit_of(cell)
    return f"{float(cell)!r} {unit}" if WITH_UNIT.fullmatch(f"0{unit}") else repr(float(cell))


def _from_text(content: str, delimiter: str | None = None) -> Columns:
    if content.count("\n") > MAX_CELLS:
        raise InputError(f"there are more than {MAX_CELLS:,} lines, which is the limit.")
    for typographic, plain in PLAIN.items():
        content = content.replace(typographic, plain)
    content = FULL_WIDTH.sub(lambda found: unicodedata.normalize("NFKC", found[0]), content)
    lines = content.split("\n")
    if not (found := layout.extent(lines)):
        raise InputError(f"there is no row of numbers within the first {layout.TEXT_WITHIN} lines.")
    start, end = found
    filled = [index for index in range(start, end) if lines[index].strip(layout.BLANK)]
    body = [lines[index] for index in filled]
    delimiter = delimiter or layout.delimiter_of(body, "".join(lines[:start][-1:]))
    cells, widths = layout.split(body, delimiter)
    width = max(widths)
    if len(body) * width > MAX_CELLS or (width > MAX_COLUMNS and len(body) > 1):
        raise InputError(f"the table exceeds the limit of {MAX_CELLS:,} cells or {MAX_COLUMNS:,} columns.")
    # A spreadsheet that writes semicolons does so because its decimal mark is the comma.
    sample = [cell.strip()[:LONGEST_CELL] for cell in layout.sample_of(cells)]
    is_open = delimiter == ";" or any("," in cell for cell in sample)
    return Columns(
        header=layout.header_of(lines[:start], delimiter, width),
        cells=cells,
        widths=np.array(widths),
        lines=np.array(filled) + 1,
        decimal_mark=common_decimal_mark(sample, "" if is_open else "."),
        above=lines[:start],
        below=lines[end:],
        last_lines=body[-2:],
    )


def _plain_numbers(texts: list[str], mark: str) -> Array | None:
    """All at once, which is much faster than one by one, if each is a finite number and no more."""
    joined = "\n".join(texts)
    if not mark or "_" in joined or (mark == "," and "." in joined):
        return None
    plain = joined.replace(mark, ".").replace("D", "e").replace("d", "e")
    with suppress(ValueError):
        values = np.fromiter(map(float, texts if plain == joined else plain.split("\n")), float)
        return values if np.isfinite(values).all() else None
    return None


def _number(text: str, key: str, mark: str) -> float:
    if not text:
        raise InputError("a value is missing.")
    value = math.nan
    if len(text) <= LONGEST_CELL and "_" not in text:
        if mark == "." or (mark and "." not in text):
            with suppress(ValueError):
                value = float(text.replace(mark, "."))
        if math.isnan(value):
            value = _typed_number(re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", text), key, mark)
    if not math.isfinite(value):
        raise InputError(f"{quote(text)} is not a finite number.")
    return value


def _typed_number(text: str, key: str, mark: str) -> float:
    if not re.search(r"\d", text):
        return math.nan
    if not key and (found := WITH_UNIT.fullmatch(text)):
        return Written(read_number("value", found[1], mark), found[2])
    return read_number(key or "value", text, mark)
