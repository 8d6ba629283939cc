"""Excel workbooks (.xlsx), through openpyxl."""

import datetime
import math
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Any

from bepo.errors import InputError, ResourceError, unknown_name
from bepo.files import Where
from bepo.model.numbers import Written
from bepo.provenance.sources import digest

RESULTS = "results"
MAX_UNPACKED = 500_000_000
"""In bytes. A sheet of the most rows that a sweep takes is a fifth of this."""
MAX_CELL_LENGTH, MAX_COLUMNS = 32_767, 16_384
"""Excel's limits."""
NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
LITERALS = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')
"""The parts of a number format that do not scale the number: text, then colours and padding."""

Row = list[Any]


class Formula(str):
    """The text of a formula that has no value in the file, or an error for one."""


def is_workbook(path: Where) -> bool:
    try:
        if not os.path.isfile(path):  # What is read from a pipe cannot be read again.
            return False
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def read_sheets(path: Where, name: str | None, most_rows: int) -> dict[str, list[Row]]:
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
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(f"{float(value):.16g}")  # openpyxl keeps no more, and the seal must match.
        text = NOT_XML.sub(lambda found: ascii(found[0])[1:-1], str(value))[:MAX_CELL_LENGTH]
        written = openpyxl.cell.WriteOnlyCell(sheet, text)
        written.data_type, written.quotePrefix = "s", text.startswith(("=", "+", "-", "@"))
        return written

    values = []
    for number, row in enumerate(rows):
        cells = list(map(cell, row))
        values.append([getattr(each, "value", each) for each in cells])
        for column, heading in enumerate(cells if number == 0 else (), 1):
            width = max(len(heading.value if heading else ""), 10) + 2
            sheet.column_dimensions[openpyxl.utils.get_column_letter(column)].width = min(width, 40)
        sheet.append(cells)
    book.properties.description = _seal(values)
    book.save(path)


def holds_only_results(path: Path) -> bool:
    """Whether the workbook is blank, or as a sweep left it, so that nobody's work goes with it."""
    if not is_workbook(path):
        return False
    try:
        with _opened(path, values=False) as book:
            has_charts, seal = bool(book.chartsheets), book.properties.description
            tables = [table for sheet in book.worksheets if (table := _filled_rows(sheet))]
    except ResourceError:
        raise
    except InputError:
        return False
    with zipfile.ZipFile(path) as archive:
        if has_charts or any(name.startswith("xl/drawings/") for name in archive.namelist()):
            return False
    return not tables or (
        len(tables) == 1 and seal == _seal([cell.value for cell in row] for row in tables[0])
    )


def _seal(rows: Iterable[Iterable[Any]]) -> str:
    """A digest of the cells, which a spreadsheet program's saving leaves alone and any edit changes."""
    cells = [
        (line, column, re.sub(r"_x\w{4}_|\s", "", value) if isinstance(value, str) else _rounded(value))
        for line, row in enumerate(rows)
        for column, value in enumerate(row)
        if value is not None
    ]
    return f"Results of a bepo sweep, {digest([cell for cell in cells if cell[2]])}"


def _rounded(value: Any) -> str:
    return f"{value:.9g}" if isinstance(value, int | float) else str(value)


def require_openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError:
        raise ResourceError(
            "A workbook needs openpyxl; install it in bepo's folder with: pip install '.[excel]', or use CSV."
        ) from None
    return openpyxl


@contextmanager
def _opened(path: Where, values: bool) -> Iterator[Any]:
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
    return [row for row in map(_used, _cells(sheet)) if row]


def _used(cells: Iterable[Any]) -> Row:
    return _trimmed([*cells], lambda cell: cell.value is None)


def _trimmed(row: Row, is_blank: Any) -> Row:
    while row and is_blank(row[-1]):
        row.pop()
    return row


def _rows(values: Any, formulas: Any, most_rows: int) -> list[Row]:
    rows: list[Row] = []
    filled = 0
    for pair in zip(_cells(values), _cells(formulas), strict=True):
        used = len(_used(pair[1]))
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
    return _as_shown(value, cell.number_format.split(";")[0])


def _as_shown(value: float, pattern: str) -> Any:
    """With the unit that its format shows. Per cent and g are read as if they had been typed."""
    unit = "".join(quoted or escaped for quoted, escaped in LITERALS.findall(pattern)).strip()
    is_share = "%" in (digits := LITERALS.sub("", pattern))
    unit = unit or "g" * digits.rstrip().endswith("g")
    if unit.lower() in ("g", "%", "% g", "%g"):
        return re.sub(r"(\.\d{3}) ", r"\g<1>0 ", f"{value!r} {unit}")  # Three decimals could be thousands.
    return Written(value, "%" if is_share else unit) if is_share or unit else value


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
