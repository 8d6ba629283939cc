"""Numbers as people type them: decimal commas, grouped thousands, per cent, multiples of g."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Self

from bepo.errors import InputError, quote
from bepo.model.vocabulary import OF_ACCELERATION

IN_G = re.compile(r"(.*[\d.%])\s*(?:[*×·]|of)?\s*g", re.IGNORECASE)
IN_METRES = re.compile(r"(.*[\d.])\s*(?:(c?m)\s*/\s*s(?:ec)?(?:\^?2|\*\*2|²|/s)|gal)", re.IGNORECASE)
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""Such as 1,234: a little over one, or a little over a thousand."""
STANDARD_GRAVITY = 9.80665
"""In m/s²."""
FORCES = {"N": 0, "kN": 3, "KN": 3, "kn": 3, "MN": 6}
DECADES = {
    "mass": {"kg": 0, "t": 3, "tonne": 3, "tonnes": 3, "Mg": 3},
    "stiffness": {
        f"{force}/{length}": above + below
        for length, below in (("m", 0), ("cm", 2), ("mm", 3))
        for force, above in FORCES.items()
    },
    "yield_force": FORCES,
}
"""By key, the units that may be typed, as powers of ten of the first, which is that of SI."""
WITH_UNIT = re.compile(r"(.*[\d.])\s*([A-Za-z]+(?:\s*/\s*[A-Za-z]+)?)")


class Written(float):
    """A number that was written with a unit. It has been converted if that is "%", "g" or "m/s²"."""

    unit: str

    def __new__(cls, value: float, unit: str = "") -> Self:
        number = super().__new__(cls, value)
        number.unit = unit
        return number


class Converted(Written):
    """A mass, a stiffness or a force that was typed with its unit, and is now in SI units."""


def in_si(key: str, value: float) -> Converted:
    return Converted(value, next(iter(DECADES[key])))


def unit_of(value: object) -> str:
    return value.unit if isinstance(value, Written) else ""


def read_number(key: str, text: str, decimal_mark: str | None = None) -> float:
    """`decimal_mark` settles the cases that can be read either way. Without one, only a point does."""
    if key in ("yield_acceleration", *OF_ACCELERATION) and (multiple := IN_G.fullmatch(text.strip())):
        return Written(STANDARD_GRAVITY * read_number(key, multiple[1], decimal_mark), "g")
    if key in OF_ACCELERATION and (multiple := IN_METRES.fullmatch(text.strip())):
        return Written(
            read_number(key, multiple[1], decimal_mark) / (1 if multiple[2] in ("m", "M") else 100), "m/s²"
        )
    if key in DECADES and (typed := WITH_UNIT.fullmatch(text.strip())):
        if (decades := DECADES[key].get("".join(typed[2].split()))) is None:
            units = ", ".join(unit for unit in DECADES[key] if not unit.startswith(("KN", "kn")))
            raise InputError(f"'{key}' must be a number, bare or in one of {units}, not {quote(text)}.")
        return in_si(key, float(Decimal(repr(read_number(key, typed[1], decimal_mark))).scaleb(decades)))
    body, percent = _body(text)
    mark = _own_mark(body) or (decimal_mark if decimal_mark is not None else "." if "," not in body else "")
    if not mark and EITHER_WAY.fullmatch(body):
        raise InputError(
            f"'{key}' is {quote(text)}, which could be {body.replace(',', '.')} "
            f"or {re.sub('[.,]', '', body)}; "
            "write it without a thousands separator, or with a fourth decimal."
        )
    whole, point, fraction = body.partition(mark or ".")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*", whole):
        whole = re.sub(r"[., '’]", "", whole)
    try:
        # Decimal arithmetic makes 7% the same number as 0.07, to the last bit.
        value = float(Decimal(whole + "." * bool(point) + fraction).scaleb(-2 * percent))
    except (ArithmeticError, ValueError):
        raise InputError(f"'{key}' must be a number, not {quote(text)}.") from None
    return Written(value, "%") if percent else value


def common_decimal_mark(texts: Iterable[str], default: str) -> str:
    """The mark that all the unmistakable numbers use, `default` if there are none, and "" if they differ."""
    numbers = (text.rstrip("gG") for text in texts if re.fullmatch(r"[\d\s.,'’eE%+−-]+[gG]?", text))
    marks = {_own_mark(_body(text)[0]) for text in numbers} - {""}
    return marks.pop() if len(marks) == 1 else "" if marks else default


def _body(text: str) -> tuple[str, bool]:
    cleaned = " ".join(text.lower().replace("−", "-").split()).lstrip("'")
    return cleaned.removesuffix("%").strip(), cleaned.endswith("%")


def _own_mark(body: str) -> str:
    """The decimal mark, if the number itself shows which it is."""
    marks = re.findall("[.,]", body)
    if not marks or EITHER_WAY.fullmatch(body):
        return ""
    return marks[-1] if marks.count(marks[-1]) == 1 else ",."[marks[-1] == ","]
