"""A value and its error as text."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

MOST_DIGITS = 8
"""Of a printed value, however small its error. More would only widen the tables."""
PLAIN_DECADES = range(-5, 7)
"""The powers of ten that are printed without an exponent."""
SPECIFICATION = re.compile(r"(.?[<>^])?([-+ ]?z?#?)(\d*)([,_]?(?:\.\d+)?[eEfFgGn%]?)", re.DOTALL)
"""Of a format: the alignment, the sign, the width, and the digits."""
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
FIGURE = re.compile(rf"{NUMBER}(?: ± {NUMBER})?")
"""A cell of a table that is a number, with or without its error."""
MOST_DECIMALS = 7
"""With more, the zeros are hard to count, and the whole column takes exponents."""


def rounded(value: float, error: float) -> tuple[str, str]:
    """Text for a value and its error, to the error's second digit, in plain decimals where readable."""
    if abs(value) < error / 20 and error < 1e-5:  # A value that is lost in a tiny error is only noise.
        return "0", f"{error:.1e}"
    size = max(abs(value), error)
    if size == 0 or not math.isfinite(size):
        return f"{value:g}", f"{error:g}"
    leading = math.floor(math.log10(size))
    last = max(math.floor(math.log10(error)) - 1 if error else -math.inf, leading + 1 - MOST_DIGITS)
    if leading not in PLAIN_DECADES:
        return f"{value:z.{max(int(leading - last), 1)}e}", f"{error:.1e}"
    decimals = max(int(-last), 0)
    is_legible = error >= max(10.0**last, 1e-6)
    return f"{value:z.{decimals}f}", f"{error:.{decimals}f}" if is_legible else f"{error:.2g}"


def formatted(value: float, error: float, specification: str) -> str:
    """Both in a format for floats, whose width is that of the whole. An error is never rounded to nothing."""
    if not (parts := SPECIFICATION.fullmatch(specification)):
        raise ValueError(f"'{specification}' is not a format for an estimate; use one such as '.2f'.")
    alignment, sign, width, digits = parts.groups(default="")
    texts = (format(value, sign + digits), format(error, digits)) if digits else rounded(value, error)
    if not digits and sign[:1] in ("+", " ") and not texts[0].startswith("-"):
        texts = sign[0] + texts[0], texts[1]
    if error and not re.search("[1-9]", texts[1]):
        texts = texts[0], f"{100 * error:.0e}%" if digits.endswith("%") else f"{error:.0e}"
    return format(" ± ".join(texts), f"{alignment or '>'}{width.lstrip('0')}")


def in_one_notation(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """The same digits, with exponents on all the values of a column or on none, and so for its errors."""
    header, *body = rows
    table = [[cell.split(" ± ") for cell in row] for row in body]
    for column in range(1, len(header)):
        figures = [row[column] for row in table if FIGURE.fullmatch(" ± ".join(row[column]))]
        for length, part in ((1, 0), (2, 0), (2, 1)):
            alike = [figure for figure in figures if len(figure) == length]
            for figure, text in zip(alike, _alike([figure[part] for figure in alike]), strict=True):
                figure[part] = text
    return [[*header], *([" ± ".join(cell) for cell in row] for row in table)]


def _alike(texts: list[str]) -> list[str]:
    if not any("e" in text for text in texts):
        return texts
    numbers = [*map(Decimal, texts)]
    plain = [f"{number:f}" for number in numbers]
    if all(
        len(t.partition(".")[2]) <= MOST_DECIMALS and abs(float(t)) < 10**PLAIN_DECADES.stop for t in plain
    ):
        return plain
    return [re.sub(r"(?<=e[-+])(?=\d$)", "0", f"{number:e}") if number else "0" for number in numbers]
