"""Signs that a record's file was cut off or has lost values, or that its units are wrong."""

import re
from collections.abc import Iterator

import numpy as np

from bepo.arrays import Array
from bepo.errors import InputError, quote
from bepo.files.columns import Columns
from bepo.model.numbers import STANDARD_GRAVITY
from bepo.records.header import Stated

FEWEST_ALIKE, MOST_ALIKE = 4, 200
"""So many numbers before the last show whether a program wrote them all to the same digits."""
FULL_LINE = 12
"""The most values on a line of any usual format."""
STRONGEST, WEAKEST = 2.5, 0.002
"""Peaks in g. Only a handful of records exceed the first, and the second is a strong one taken as cm/s²."""
PEAK_TOLERANCE = 0.01
"""Of a stated peak, which its publisher may have taken with another baseline."""


def require_whole_ending(table: Columns, stated: Stated) -> None:
    """A number that is cut short is still a number, and without its exponent a huge one."""
    if _is_misaligned(table) if stated.per_count else _has_fewer_digits(table):
        raise InputError(
            f"the last number, {quote(table.cells[-1])}, is shorter than those before it, so the file "
            "seems cut off; fetch it again."
        )


def _is_misaligned(table: Columns) -> bool:
    """K-NET's counts end in fixed places."""
    ends = [[found.end() for found in re.finditer(r"\S+", line)] for line in table.last_lines]
    is_fixed = len(set(np.diff(ends[0]))) == 1
    return not table.below and is_fixed and ends[-1][-1] not in ends[0]


def _has_fewer_digits(table: Columns) -> bool:
    """Than all before it, if they have a fixed format. Only that leaves zeros at the end of a fraction."""
    width = len(table.header)
    stride = width if table.widths[-1] == width and len(table.widths) > FEWEST_ALIKE else 1
    last, *before = (cell.strip() for cell in table.cells[-1 : -MOST_ALIKE * stride : -stride])
    forms = {_form(cell) for cell in before if cell != "0"}
    if last == "0" or len(before) < FEWEST_ALIKE or len(forms) != 1:
        return False
    form = forms.pop()
    is_fixed = "e" in form or (not table.below and any(cell.endswith("0") for cell in before if cell != "0"))
    return is_fixed and form != _form(last) and form.startswith(_form(last))


def _form(cell: str) -> str:
    """Such as .0000e+00."""
    digits = re.sub(r"\d", "0", cell.lower()).replace("-", "+").replace("d", "e")
    return digits.lstrip("+0")


def counted(values: Array, stated: Stated) -> Array:
    """The values, if they are as many as stated. Zeros may fill the last line."""
    if stated.points is None or stated.points == values.size:
        return values
    if 2 <= stated.points < values.size <= stated.points + FULL_LINE and not values[stated.points :].any():
        return values[: stated.points]
    remedy = "it seems cut off, so fetch it again" if values.size < stated.points else "correct the count"
    raise InputError(f"the header states {stated.points} points, but there are {values.size}; {remedy}.")


def doubts_about_length(points: int, dt: float, stated: Stated) -> Iterator[str]:
    if stated.duration is None or abs(points * dt - stated.duration) < dt / 2:
        return
    sentence = f"the header states {stated.duration:g} s, but the {points} points last {points * dt:g} s"
    if points * dt <= stated.duration - 1:
        raise InputError(f"{sentence}; it seems cut off, so fetch it again.")
    yield f"{sentence}; check that the file is whole."


def doubts_about_rows(table: Columns, values: Array, has_times: bool) -> Iterator[str]:
    skips = np.diff(table.lines)
    if not has_times and skips.size and skips.max() > skips.min() and (table.widths == table.widths[0]).all():
        line = table.lines[(skips > skips.min()).argmax()] + 1
        yield f"line {line} is empty, and was passed over; if a sample is missing there, fill it in."
    if not table.below and values.size > FULL_LINE and abs(values[-1]) > 2 * np.abs(values[:-1]).max():
        yield "the last value is by far the largest; check that the file is not cut off within it."


def doubts_about_peak(peak: float, scale: float, stated: Stated, units: str) -> Iterator[str]:
    """`peak` is in m/s², before scaling. A scale may be there to convert the units."""
    if stated.peak:
        value, digit = stated.peak
        if abs(100 * peak - value) > PEAK_TOLERANCE * value + digit:
            yield f"the header states a peak of {value:g} cm/s², but it is {100 * peak:.4g}; check the file."
        return
    in_g = peak / STANDARD_GRAVITY
    if min(1, abs(scale)) * in_g > STRONGEST:
        yield f"read in {units}, the peak is {in_g:.3g} g, which hardly any record reaches; check the units."
    elif max(1, abs(scale)) * in_g < WEAKEST and stated.units is None:
        yield f"read in {units}, the peak is only {in_g:.3g} g, which is barely felt; check the units."
