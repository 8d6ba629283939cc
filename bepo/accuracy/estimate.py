"""A figure and its error."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from bepo.arrays import Array

Value = TypeVar("Value", bound=float | Array)

COVERAGE = 3
"""The truth lies within this many errors. It is the promise that every method's estimate is tuned to keep."""
MOST_DIGITS = 8
"""Of a printed value, however small its error. More would only widen the tables."""
PLAIN_DECADES = range(-5, 7)
"""The powers of ten that are printed without an exponent."""


@dataclass(frozen=True, eq=False)
class Estimate(Generic[Value]):
    """A figure and its error.

    The true value lies within three times `error`, unless a warning says otherwise. An estimate prints to
    the second digit of its error. One of arrays can be indexed and iterated, and one of floats goes into
    ``float``.

    Parameters
    ----------
    value : float or ndarray
        The figure, shaped like the question. An array without axes becomes a float.
    error : float or ndarray
        Its estimated distance from the truth, in the same units and shape.

    Examples
    --------
    >>> from bepo import Estimate
    >>> tail = Estimate([0.31416, 0.00271], [0.0012, 0.00005])
    >>> tail
    [0.3142 ± 0.0012, 0.002710 ± 0.000050]
    >>> tail[0].value
    0.31416
    """

    value: Value
    error: Value

    def __post_init__(self) -> None:
        for name in ("value", "error"):
            array = np.asarray(getattr(self, name), dtype=float)
            object.__setattr__(self, name, array if array.ndim else float(array))

    def __float__(self) -> float:
        return float(self.value)

    def __getitem__(
        self: "Estimate[Array]", index: int | slice | Array | tuple[int | slice, ...]
    ) -> "Estimate":
        return Estimate(self.value[index], self.error[index])

    def __iter__(self) -> Iterator["Estimate"]:
        return map(Estimate, np.asarray(self.value), np.asarray(self.error))

    def __repr__(self) -> str:
        if np.ndim(self.value):
            return f"[{', '.join(map(repr, self))}]"
        return " ± ".join(rounded(float(self), float(self.error)))

    def to_dict(self) -> dict[str, float | list[float]]:
        """The estimate in a form that JSON takes.

        Returns
        -------
        dict
            "value" and "error", as floats or nested lists.
        """
        return {"value": np.asarray(self.value).tolist(), "error": np.asarray(self.error).tolist()}


def stacked(figures: Sequence[Estimate]) -> Estimate[Array]:
    """Figures of one shape, along a new first axis."""
    return Estimate(np.array([each.value for each in figures]), np.array([each.error for each in figures]))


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
