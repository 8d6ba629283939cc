"""Excel workbooks (.xlsx), through openpyxl."""

import datetime
import math
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from bepo.errors import InputError, ResourceError, unknown_name
from bepo.model.numbers import Written

RESULTS = "results"
MAX_UNPACKED = 500_000_000
"""In bytes. A sheet of the most rows that a sweep takes is a fifth of this."""
MAX_CELL_LENGTH = 32_767
NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|_.')
"""The parts of a number format that do not scale the number."""

Row = list[Any]


class Formula(str):
    """The text of a formula that has no value in the file, or an error for one."""


def is_workbook(path: str | os.PathLike[str]) -> bool:
    try:
        if not os.path.isfile(path):  # What is read from a pipe cannot be read again.
            return False
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def read_sheets(path: str | os.PathLike[str], name: str | None, most_rows: int) -> dict[str, list[Row]]:
    """The sheet of this name, or all visible ones. Cells are text or numbers, and no row ends in blanks."""
    with _opened(path, values=True) as values, _opened(path, values=False) as formulas:
        sheets = {sheet.title: sheet for sheet in values.worksheets}
        if name is not None and name not in sheets:
            raise unknown_name("'sheet'", str(name), sheets)
        return {
            title: _rows(sheet, formulas[title], most_rows)
            for title, sheet in sheets.items()
            if title == name or (name is None and sheet.sheet_state == "visible")
        }


def write_workbook(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    """One sheet, in which text stays text whatever it starts with."""
    openpyxl = require_openpyxl()
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(RESULTS)
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if value is None or value == "":
            return None
        if isinstance(value, int | float) and abs(value) < math.inf:
            return float(value) if isinstance(value, float) else value
        text = NOT_XML.sub(lambda found: ascii(found[0])[1:-1], str(value))[:MAX_CELL_LENGTH]
        written = openpyxl.cell.WriteOnlyCell(sheet, text)
        written.data_type, written.quotePrefix = "s", text.startswith(("=", "+", "-", "@"))
        return written

    for number, row in enumerate(rows):
        cells = list(map(cell, row))
        for column, heading in enumerate(cells if number == 0 else (), 1):
            width = max(len(heading.value if heading else ""), 10) + 2
            sheet.column_dimensions[openpyxl.utils.get_column_letter(column)].width = min(width, 40)
        sheet.append(cells)
    book.save(path)


def holds_only_results(path: Path) -> bool:
    """Whether the workbook is blank, or as a sweep left it, so that nobody's work goes with it."""
    if not is_workbook(path):
        return False
    try:
        with _opened(path, values=False) as book:
            has_charts = bool(book.chartsheets)
            tables = [table for sheet in book.worksheets if (table := _filled_rows(sheet))]
    except ResourceError:
        raise
    except InputError:
        return False
    with zipfile.ZipFile(path) as archive:
        if has_charts or any(name.startswith("xl/drawings/") for name in archive.namelist()):
            return False
    if len(tables) != 1:
        return not tables
    header, *body = tables[0]
    return [cell.value for cell in header[-2:]] == ["status", "warnings"] and all(
        len(row) in (len(header) - 1, len(header)) and not any(cell.data_type == "f" for cell in row)
        for row in body
    )


def require_openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError:
        raise ResourceError(
            "A workbook needs openpyxl; install it in bepo's folder with: pip install '.[excel]', or use CSV."
        ) from None
    return openpyxl


@contextmanager
def _opened(path: str | os.PathLike[str], values: bool) -> Iterator[Any]:
    openpyxl = require_openpyxl()
    try:
        with open(path, "rb") as stream:  # Given a name, openpyxl would go by its suffix.
            if sum(member.file_size for member in zipfile.ZipFile(stream).infolist()) > MAX_UNPACKED:
                raise InputError(
                    f"the workbook unpacks to over {MAX_UNPACKED // 10**6} MB, which is the limit."
                )
            with closing(openpyxl.load_workbook(stream, read_only=True, data_only=values)) as book:
                yield book
    except InputError:
        raise
    except PermissionError as error:
        raise ResourceError(f"Cannot read '{path}': {error.strerror}.") from None
    except Exception as error:  # Damage shows in the zip, in the XML or in openpyxl's checks of it.
        raise InputError("the workbook is damaged; open it, and save it again.") from error


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs state them wrongly, and rows would be dropped or padded.
    return sheet.iter_rows()


def _filled_rows(sheet: Any) -> list[Row]:
    rows = ([*row] for row in _cells(sheet))
    return [row for row in (_trimmed(row, lambda cell: cell.value is None) for row in rows) if row]


def _trimmed(row: Row, is_blank: Any) -> Row:
    while row and is_blank(row[-1]):
        row.pop()
    return row


def _rows(values: Any, formulas: Any, most_rows: int) -> list[Row]:
    rows: list[Row] = []
    filled = 0
    for pair in zip(_cells(values), _cells(formulas), strict=True):
        used = len(_trimmed([*pair[1]], lambda cell: cell.value is None))
        rows.append(_trimmed([*islice(map(_content, *pair), used)], lambda cell: cell == ""))
        if (filled := filled + bool(rows[-1])) > most_rows:
            break
    _fill_merged(values, rows)
    return rows


def _content(cell: Any, source: Any) -> Any:
    value = cell.value
    if source.data_type == "f" and (cell.data_type == "e" or (value is None and cell.data_type == "n")):
        return Formula(getattr(source.value, "text", source.value))  # Excel makes one of a typed -0.3*y.
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    if "%" in LITERALS.sub("", cell.number_format):
        return Written(value, "%")
    unit = "".join(part.strip('"\\ ') for part in LITERALS.findall(cell.number_format.split(";")[0]))
    return f"{value!r} {unit}" if unit in ("g", "%") else value


def _fill_merged(sheet: Any, rows: list[Row]) -> None:
    """A cell that is merged downwards shows its value in all those rows. A read-only sheet lists none."""
    with sheet._get_source() as source:
        ranges = re.findall(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source.read())
    for reference in ranges:
        column, first, _, last = require_openpyxl().utils.range_boundaries(reference.decode())
        if first <= len(rows) and column <= len(rows[first - 1]):
            for row in filter(None, rows[first:last]):
                row.extend([""] * (column - len(row)))
                row[column - 1] = rows[first - 1][column - 1]
