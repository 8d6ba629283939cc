"""The rows of a CSV file, whatever its delimiter."""

import csv
import io
from collections.abc import Iterable, Iterator

from bepo.errors import InputError, quote

DELIMITERS = ",;\t|"
END = "\x1e"
"""Follows the last line. If it turns up within a cell, a quotation mark was never closed."""
HEADER_LENGTH = 10_000
"""The characters of a line in which keys are sought, so that a huge line is not split for each delimiter."""
PADDING = 30
"""So many delimiters at the end of a line are a spreadsheet's empty columns, of which there can be 16,384."""


def records(content: str, delimiter: str, skipped: int) -> Iterator[list[str]]:
    """The rows after some first lines, which may be a title with stray quotes. Only the first is padded."""
    lines = io.StringIO(content).readlines()[skipped:]
    reader = csv.reader([*_unpadded(lines, delimiter), "\n", END], delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if row and row[-1].endswith(END):
                if row != [END]:
                    raise InputError(f"a quotation mark is never closed, at {quote(row[-1][:30])}.")
                return
            yield [cell.strip() for cell in row]
    except csv.Error as error:
        raise InputError(f"line {skipped + reader.line_num} cannot be read ({error}).") from None


def first_cells(line: str, delimiter: str) -> list[str]:
    """A rough split, which is enough to tell a header from a title."""
    return [cell.strip(' "') for cell in line[:HEADER_LENGTH].rstrip(delimiter).split(delimiter) if cell]


def _unpadded(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    quotes, padding = 0, delimiter * PADDING
    for index, line in enumerate(lines):
        quotes += line.count('"')
        start = line.find(padding)
        is_padded = start >= 0 and line.startswith(delimiter * (len(line) - start - 1), start)
        ends_row = line[-1] in (delimiter, "\n") and quotes % 2 == 0
        yield line[:start] + "\n" if is_padded and ends_row and index else line
