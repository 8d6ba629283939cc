"""What the text around a record's numbers states: PEER's lines, the keys of ESM and K-NET, or free text."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from bepo.errors import InputError, quote
from bepo.files.layout import LONGEST_LINE
from bepo.records.units import ACCELERATION, LENGTH, SECOND, acceleration_unit, other_motion

Value = TypeVar("Value")

NUMBER = r"((?:\d{1,12}(?:[.,]\d{1,20}|\.)?|\.\d{1,20})(?:[ed][-+]?\d{1,2})?)"
IS = r"""[ "]?[:=,;\t ][ :="]{0,3}"""
UNIT = rf"({ACCELERATION}|{LENGTH} ?/ ?{SECOND}|[cm]?m)(?![\w^²/]|[)\]]? ?[/*x×·] ?\d)"
"""Not one that goes on, such as g/10."""

COUNTS = (
    rf"\b(?:npts|ndata|(?:number|no\.?) of (?:data )?(?:points|samples|values)){IS}(\d{{1,12}})\b(?![.,]\d)",
    r"^ ?(\d{1,12})[ ,]+\S+ npts\b",
)
STEPS = (
    rf"(?:\bdt|\btime[ _]?step|\bsampling[ _](?:interval|period)(?:_s)?|\bspacing of)"
    rf"(?: ?[(\[](?P<before>m?s)(?:ec)?[)\]])?{IS}(?P<step>{NUMBER})(?![\d/]) ?(?P<after>ms)?",
    rf"^ ?\d+[ ,]+(?P<step>{NUMBER}) npts\b",
)
RATE = (
    rf"\bsampl(?:ing|e)[ _](?:freq(?:uency)?|rate)(?: ?[(\[_]hz[)\]]?)?"
    rf"{IS}{NUMBER}(?!\d| ?(?:khz|m?s\b|sec))"
)
UNITS = rf"(?<!time )\bunits?(?: of| are| is| in)*[ :=,;\"]{{1,4}}[(\[]?{UNIT}"
QUANTITY_IN = rf"\b(?:acc[a-z.]*|values|data)(?: time \w+| values| data| are| is)*(?: in | ?[(\[]){UNIT}"
FACTOR = r"(?:scal(?:e|ing)[ _]factor|multipl(?:y|ier))\D{0,30}(?!1(?:\.0*)?(?![\d.e]))\d"
OF_SOMETHING_ELSE = re.compile(r"peak|\bmax|\bmin|\bpg[avd]|wave|vs30|initial|full.scale|depth|elevation")
OTHER_MOTION = (
    r"(?:^\W*|ground |corrected )(velocity|displacement)(?:\W*$| (?:time|record|hist|data|in\b|[(\[]))"
)


@dataclass(frozen=True)
class Stated:
    """Each is None if the file does not say."""

    units: str | None = None
    dt: float | None = None
    points: int | None = None
    peak: tuple[float, float] | None = None
    """In cm/s², and the value of its last digit."""
    other_quantity: str | None = None
    """Such as "velocity"."""
    per_count: float | None = None
    """K-NET's scale factor, in `units`. Its counts have an offset."""
    duration: float | None = None
    """K-NET's, in whole seconds."""
    other_factor: str | None = None
    """A line that speaks of a factor, which may or may not have been applied."""


def read_header(text: Iterable[str]) -> Stated:
    lines = [" ".join(line[:LONGEST_LINE].lower().split()) for line in text]
    plain = [line for line in lines if not OF_SOMETHING_ELSE.search(line)]
    # A line with several is that of the columns' names, where each has its own.
    single = [line for line in plain if len(re.findall(QUANTITY_IN, line)) == 1]
    spelt = [found[1] for found in (*_search([UNITS], lines), *_search([QUANTITY_IN], single))]
    units = _agreed("units", filter(None, map(acceleration_unit, spelt)))
    factor = next(_search([rf"^scale factor\W+{NUMBER} ?\(gal\) ?/ ?{NUMBER}"], lines), None)
    per_count = _value(factor[1]) / _value(factor[2]) if factor and _value(factor[2]) else None
    if not per_count and any(line.startswith("sampling freq(hz)") for line in lines):
        raise InputError("the K-NET header has no scale factor such as 3920(gal)/6182761.")
    duration = next(_search([rf"^duration time ?\(s\)\W+{NUMBER}"], lines), None)
    return Stated(
        units=units if per_count is None else "cm/s2",
        dt=_agreed("time steps", _steps(lines)),
        points=_agreed("counts of points", (int(found[1]) for found in _search(COUNTS, lines))),
        peak=_peak(lines),
        other_quantity=_other_quantity(plain, spelt, has_units=units is not None),
        per_count=per_count,
        duration=_value(duration[1]) if duration else None,
        other_factor=None if per_count else next((found.string for found in _search([FACTOR], lines)), None),
    )


def _search(patterns: Iterable[str], lines: list[str]) -> Iterator[re.Match[str]]:
    return (found for pattern in patterns for line in lines for found in re.finditer(pattern, line))


def _value(text: str) -> float:
    return float(text.replace(",", ".").replace("d", "e"))


def _agreed(what: str, values: Iterable[Value]) -> Value | None:
    distinct = list(dict.fromkeys(values))
    if len(distinct) > 1:
        raise InputError(f"the header states two {what}, {quote(distinct[0])} and {quote(distinct[1])}.")
    return distinct[0] if distinct else None


def _steps(lines: list[str]) -> list[float]:
    """A rate is exact where a step may be rounded, as 1/256 s is."""
    rates = [_value(found[1]) for found in _search([RATE], lines)]
    steps = [
        _value(found["step"]) / (1000 if "ms" in found.groupdict().values() else 1)
        for found in _search(STEPS, lines)
    ]
    exact = [1 / rate if rate else 0.0 for rate in rates]
    return exact + [step for step in steps if not (exact and math.isclose(step, exact[0], rel_tol=0.01))]


def _peak(lines: list[str]) -> tuple[float, float] | None:
    for found in _search([rf"^(?:pga_cm/s\^2|max\. acc\. \(gal\))\W+?{NUMBER}"], lines):
        return _value(found[1]), 10.0 ** -len(re.sub(r"^\d*[.,]?", "", found[1]))
    return None


def _other_quantity(lines: list[str], units: list[str], has_units: bool) -> str | None:
    for found in _search([r"^data_type\W+(\w.*?)\W*$"], lines):
        return None if found[1] in ("acceleration", "acc") else found[1]
    named = [found[1] for found in _search([OTHER_MOTION, r"(response spectr(?:um|a))\W*(?:$|in\b)"], lines)]
    if has_units and any(re.search(r"\bacc", line) for line in lines):
        return None
    return next(filter(None, [*named, *(() if has_units else map(other_motion, units))]), None)
