"""Text within a width. Tables are turned or stacked, and lines end between entries: no number is ever cut."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from bepo.accuracy.digits import FIGURE, in_one_notation

Rows = Sequence[Sequence[str]]

WIDTH = 80
"""In columns, where the terminal's is not known."""
NARROWEST_PROSE = 22
"""A column of words is not wrapped to less, since it would read worse than a stacked table."""
GAP = INDENT = "  "
BOUND_LEFT = ("error", "printed", "unit")
"""The headers of columns that mean nothing apart from the one before."""
BETWEEN_ENTRIES = re.compile(r"(?<=,) (?![^()[\]]*[)\]])")


def text_table(rows: Rows, width: int = WIDTH) -> str:
    """As it is, if that fits. Otherwise turned or not, whichever has to be stacked in fewer blocks."""
    forms = [rows]
    if any(" ± " in cell for row in rows for cell in row):  # Only then is each cell a whole figure.
        forms.append([*zip(*rows, strict=True)])
    blocks = min((_blocks(_columns(form), width) for form in forms), key=len)
    return "\n\n".join("\n".join(_lines(block, is_first=block is blocks[0])) for block in blocks)


def wrapped(text: str, width: int = WIDTH) -> str:
    """Entries such as "k = 1, b = 2", with each on one line unless it is longer than a line."""
    lines: list[str] = []
    for entry in BETWEEN_ENTRIES.split(text.replace(f"\n{INDENT}", " ")):  # It may be wrapped already.
        if lines and len(lines[-1]) + len(entry) < width:
            lines[-1] += f" {entry}"
        else:
            lines += _folded(INDENT * bool(lines) + entry, width, INDENT)
    return "\n".join(lines)


def paragraphs(text: str, width: int = WIDTH) -> str:
    return "\n".join(line for paragraph in text.split("\n") for line in _folded(paragraph, width, INDENT))


def _folded(text: str, width: int, indent: str = "") -> list[str]:
    bound = text.replace(" ± ", "\0±\0")
    lines = textwrap.wrap(
        bound, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines] or [""]


def _columns(rows: Rows) -> list[list[str]]:
    labels, *others = zip(*in_one_notation(rows), strict=True)
    return [[*labels], *([header, *_aligned(cells)] for header, *cells in others)]


def _aligned(cells: list[str]) -> list[str]:
    """With the decimal points under each other, and the ± too."""
    split = {index: cell.split(" ± ") for index, cell in enumerate(cells) if FIGURE.fullmatch(cell)}
    for part in (0, 1):
        figures = [figure for figure in split.values() if part < len(figure)]
        wholes = [len(re.split("[.e]", figure[part])[0]) for figure in figures]
        for figure, whole in zip(figures, wholes, strict=True):
            figure[part] = " " * (max(wholes) - whole) + figure[part]
    longest = max((len(value) for value, *_ in split.values()), default=0)
    joined = {index: " ± ".join([value.ljust(longest), *error]) for index, (value, *error) in split.items()}
    return [joined.get(index, cell) for index, cell in enumerate(cells)]


def _blocks(columns: list[list[str]], width: int) -> list[list[list[str]]]:
    """Groups of columns that fit, each of which starts with the labels."""
    groups: list[list[list[str]]] = []
    for column in columns[1:]:
        if groups and column[0] in BOUND_LEFT:
            groups[-1].append(column)
        else:
            groups.append([column])
    blocks = [columns[:1]]
    for group in groups:
        if len(blocks[-1]) > 1 and _width(_narrowed(blocks[-1] + group, width)) > width:
            blocks.append(columns[:1])
        blocks[-1] += group
    return [_narrowed(block, width) for block in blocks]


def _narrowed(columns: list[list[str]], width: int) -> list[list[str]]:
    """With the widest column of words wrapped, as far as is needed."""
    prose = [column for column in columns if not any(map(_is_figure, column))]
    if (excess := _width(columns) - width) <= 0 or not prose:
        return columns
    widest = max(prose, key=_column_width)
    room = max(_column_width(widest) - excess, NARROWEST_PROSE)
    folded = ["\n".join(_folded(cell, room, " ")) for cell in widest]
    return [folded if column is widest else column for column in columns]


def _is_figure(cell: str) -> bool:
    return bool(FIGURE.fullmatch(" ".join(cell.split())))


def _column_width(column: list[str]) -> int:
    return max(len(line) for cell in column for line in cell.split("\n"))


def _width(columns: list[list[str]]) -> int:
    return sum(map(_column_width, columns)) + len(GAP) * (len(columns) - 1)


def _lines(columns: list[list[str]], is_first: bool) -> Iterator[str]:
    widths = [*map(_column_width, columns)]
    for index, row in enumerate(zip(*columns, strict=True)):
        if not (is_first or any(row[1:])):
            continue
        for cells in zip_longest(*(cell.split("\n") for cell in row), fillvalue=""):
            yield GAP.join(map(str.ljust, cells, widths)).rstrip()
        if index == 0:
            yield "─" * _width(columns)
