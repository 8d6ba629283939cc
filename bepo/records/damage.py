"""Signs that a record's file was cut off or has lost values, or that its units are wrong."""

import re
from collections.abc import Iterator

import numpy as np

from bepo.arrays import Array
from bepo.errors import InputError, quote
from bepo.files.columns import Columns
from bepo.model.numbers import STANDARD_GRAVITY
from bepo.records.header import Stated

ALIKE = 12
"""So many numbers of one form show that a program wrote them all to the same digits."""
STRONGEST, WEAKEST = 2.5, 0.002
"""Peaks in g. Only a handful of records exceed the first, and the second is a strong one taken as cm/s²."""
PEAK_TOLERANCE = 0.01
"""Of a stated peak, which its publisher may have taken with another baseline."""


def require_whole_ending(table: Columns) -> None:
    """A number that is cut short is still a number, and without its exponent a huge one."""
    *before, last = (_form(cell) for cell in table.cells[-1 - ALIKE * len(table.header) :])
    if table.widths[-1] == len(table.header):
        before = before[::-1][len(table.header) - 1 :: len(table.header)]
    forms = set(before)
    if len(forms) != 1 or (form := forms.pop()) == last or not form.startswith(last):
        return
    is_open = not table.below and len(before) >= ALIKE
    if (is_open or "e" in form) and re.search("[1-9]", table.cells[-1]):
        raise InputError(
            f"the last number, {quote(table.cells[-1])}, is shorter than those before it, so the file "
            "seems cut off; fetch it again."
        )


def _form(cell: str) -> str:
    """Such as .0000e+00."""
    digits = re.sub(r"\d", "0", cell.strip().lower().lstrip("+-")).replace("-", "+").replace("d", "e")
    return re.sub(r"^0+(?=[.,])", "", digits)


def counted(values: Array, stated: Stated) -> Array:
    """The values, if they are as many as stated. Zeros may fill the last line."""
    if stated.points is None or stated.points == values.size:
        return values
    if 2 <= stated.points < values.size <= stated.points + ALIKE and not values[stated.points :].any():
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
    if not table.below and values.size > ALIKE and abs(values[-1]) > 2 * np.abs(values[:-1]).max():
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
