"""Where the numbers of a text begin and end, what separates them, and what their columns are called."""

import re
from collections.abc import Sequence
from itertools import chain

from bepo.errors import InputError
from bepo.files import delimited

TEXT_WITHIN = 500
"""The most lines above or below the numbers. The longest header of a data centre has about a hundred."""
LONGEST_LINE = 1000
"""The characters of a line by which it is judged, so that no pattern is slow on a huge one."""
SAMPLE = 100
"""So many lines from each end, and as many from between, show how a file is written."""
BLANK = ' \t,;|"'
"""A row of only these is empty."""
SPACES = " "
"""As a delimiter, any run of white space."""

_NUMBER = r"[-+]?[.,]?\d"
_MISSING = r"[-+]?(?:nan|inf(?:inity)?|null|none|n/?a)\b|#(?:n/a|[a-z/0]+[!?])|\*{3,}(?=[\s,;]*[-\d])"
_STARTS_AS_DATA = re.compile(rf"""[\s,;|"']*(?:{_NUMBER}|{_MISSING}|=\$?[a-z]+[$\d(])""")
_NO_WORDS = re.compile(rf"{_MISSING}|(?<=\d) ?(?:[cm]m/s|ms\b|gal\b)|=\S+")
_DATE = re.compile(r"\W*\d+([-/.:])\d+\1\d")
_TWO_CELLS = re.compile(r"""[\s,;|]*(?:["']?[-+.,\d][-+.,\de]{0,30}"? *[,;|\t] *){2}""")
_SPOILT = re.compile(r"[^\d:=]{1,12}\d+(?:[.,]\d+)?[^\s\d,;|]?[,;|\t ]+[-+]?\d*[.,]\d[-+\deE]*\s*")
"""A row with something stray before its first number."""


def is_data(line: str) -> bool:
    """Whether a line is meant as numbers. A damaged one counts, so that it is refused and not passed over."""
    line = line[:LONGEST_LINE].lower()
    if not line.strip(BLANK) or not _STARTS_AS_DATA.match(line) or _DATE.match(line) or "npts" in line:
        return False
    has_words = re.search(r"[^\W\d_]{2}", _NO_WORDS.sub("", line))
    return not has_words or bool(re.fullmatch(r"[-+.\de]+ *[,;|\t] *\w+", line) or _TWO_CELLS.match(line))


def extent(lines: Sequence[str]) -> tuple[int, int] | None:
    """The first line of numbers and the one after the last, if there are any."""
    top = lines[:TEXT_WITHIN]
    starts = (index for test in (is_data, _is_labelled) for index, line in enumerate(top) if test(line))
    if (start := next(starts, None)) is None:
        return None
    shape = _shape(lines[start])

    def is_row(index: int) -> bool:
        line = lines[index][:LONGEST_LINE]
        return bool(_is_labelled(line) or _SPOILT.fullmatch(line)) and _shape(lines[index]) == shape

    while start and is_row(start - 1):
        start -= 1
    last = next(index for index in range(len(lines) - 1, start - 1, -1) if lines[index].strip(BLANK))
    ends = range(last, max(start, last - TEXT_WITHIN) - 1, -1)
    return start, next((index for index in ends if is_data(lines[index]) or is_row(index)), last) + 1


def _is_labelled(line: str) -> bool:
    """Whether a name stands before the numbers."""
    label = re.match(r"[\s,;|]*[^,;|\t]+[,;|\t]", line := line[:LONGEST_LINE].lower())
    return bool(label and _TWO_CELLS.match(line[label.end() :] + "\t"))


def _shape(line: str) -> int:
    """How many delimiters it has."""
    return sum(map(line.count, ";|\t")) or line.count(",")


def sample_of(items: Sequence[str]) -> list[str]:
    spread = items[:: len(items) // SAMPLE + 1]
    return [item[:LONGEST_LINE] for item in chain(items[:SAMPLE], spread, items[-SAMPLE:])]


def delimiter_of(lines: Sequence[str], heading: str) -> str:
    """Of lines of numbers, below a line that may name their columns."""
    sample = [re.sub(r'"[^"]*"', "0.0", line).strip(" ") for line in sample_of(lines)]
    text = "\n".join(sample)
    for delimiter in ";|":
        if 2 * sum(delimiter in line for line in sample) > len(sample):
            return delimiter
    if 2 * sum("," in line for line in sample) > len(sample) and _commas_separate(text, heading):
        if "." not in text and re.search(r",0\d", text):
            raise InputError("commas both separate the numbers and mark their decimals; use semicolons.")
        return ","
    is_aligned = re.search(r"\d +[-+]?\d*[.,]|\d\t\t+[-+.\d]", text)
    return "\t" if all("\t" in line for line in sample) and not is_aligned else SPACES


def _commas_separate(text: str, heading: str) -> bool:
    if re.search(r",[ \t,+-]|[ \t],(?!\d)|,$", text, re.MULTILINE):
        return True
    if re.search(r"\d[ \t]+[-+,\d]", text):
        return False
    if re.search(r"\.|,.*,", text):
        return True
    return "," in heading and not re.search(r",0\d|-0,", text)


def split(lines: list[str], delimiter: str) -> tuple[list[str], list[int]]:
    """All cells in one list, and how many each line has. Empty ones at a line's end do not count."""
    text = "\n".join(lines)
    if delimiter == SPACES:
        text = _parted(text.replace('"', " "))
        return text.split(), [*map(len, map(str.split, text.split("\n")))]
    lines = [line.rstrip(delimiter + " \t") for line in lines]
    if '"' not in text:
        return delimiter.join(lines).split(delimiter), [line.count(delimiter) + 1 for line in lines]
    rows = [row for row in delimited.records("\n".join(lines) + "\n", delimiter, 0) if row]
    if len(rows) != len(lines):
        raise InputError("a quotation mark among the numbers is not closed on its line.")
    return [*chain.from_iterable(rows)], [*map(len, rows)]


def _parted(text: str) -> str:
    """With a space between numbers that fill their Fortran fields, and none before a unit."""
    text = re.sub(r"-(?<=\d-)(?=\d*\.)", " -", text)
    if re.search(r"[EeDd][-+]\d{2,3}\.", text[: SAMPLE * LONGEST_LINE]):
        text = re.sub(r"([EeDd][-+]\d\d)(?=\d?\.)", r"\1 ", text)
    return re.sub(r" (?=[g%]|c?m/s)(?<=\d )", "", text) if any(mark in text for mark in "g%/") else text


def header_of(above: Sequence[str], delimiter: str, width: int) -> list[str]:
    """The columns' names, each with its unit if those have a row of their own. All are blank without any."""
    lines = [line[:LONGEST_LINE] for line in above if re.search(r"\w", line)][-2:]
    rows = [_names(line, delimiter, width) for line in lines]
    if not rows or rows[-1] is None:
        return [""] * width
    are_units = all(re.fullmatch(r"[(\[].*[)\]]|m?s(ec)?|g|gal|\S+/\S+|-?", cell) for cell in rows[-1])
    if len(rows) == 2 and rows[0] and are_units:
        units = (f"({unit.strip('()[]')})" if unit else "" for unit in rows[-1])
        return [f"{name} {unit}".strip() for name, unit in zip(rows[0], units, strict=True)]
    return rows[-1]


def _names(line: str, delimiter: str, width: int) -> list[str] | None:
    line = re.sub(r"^ *(?:#+|%+|//|!) *", "", line)
    if re.search(r"= *[-+.]?\d|npts", line, re.IGNORECASE):
        return None
    if delimiter != SPACES and delimiter in line:
        cells = re.split(rf'{re.escape(delimiter)}(?=(?:[^"]*"[^"]*")*[^"]*$)', line)
        return ([cell.strip(' \t"') for cell in cells] + [""] * width)[:width]
    for gap in (r"\t+", r"\s*[,;]\s*", r'"\s+"', r"\s{2,}", r"(?<!\bin)\s+(?![\s(\[]|in\s)", "\n"):
        if len(cells := re.split(gap, line.strip())) == width:
            return [cell.strip(' "') for cell in cells]
    return None
