"""Numbers as people type them: decimal commas, grouped thousands, per cent."""

import re
from collections.abc import Iterable
from decimal import Decimal

from bepo.errors import InputError, quote

EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""Such as 1,234: a little over one, or a little over a thousand."""


def read_number(key: str, text: str, decimal_mark: str | None = None) -> float:
    """`decimal_mark` settles the cases that can be read either way. Without one, only a point does."""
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
        return float(Decimal(whole + "." * bool(point) + fraction).scaleb(-2 * percent))
    except (ArithmeticError, ValueError):
        raise InputError(f"'{key}' must be a number, not {quote(text)}.") from None


def common_decimal_mark(texts: Iterable[str], default: str) -> str:
    """The mark that all the unmistakable numbers use, `default` if there are none, and "" if they differ."""
    marks = {_own_mark(_body(text)[0]) for text in texts if re.fullmatch(r"[\d\s.,'’eE%+−-]+", text)} - {""}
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
