"""A figure and its error."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Estimate:
    """`value` and `error` are floats, or arrays shaped like the question.

    The true value lies within three times `error`, unless a warning says otherwise.
    """

    value: Any
    error: Any

    def __post_init__(self) -> None:
        for name in ("value", "error"):
            array = np.asarray(getattr(self, name), dtype=float)
            object.__setattr__(self, name, array if array.ndim else float(array))

    def __float__(self) -> float:
        return float(self.value)

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(self.value[index], self.error[index])

    def __iter__(self) -> Iterator["Estimate"]:
        return map(Estimate, self.value, self.error)

    def __repr__(self) -> str:
        if np.ndim(self.value):
            return f"[{', '.join(map(repr, self))}]"
        return " ± ".join(rounded(self.value, self.error))

    def to_dict(self) -> dict[str, Any]:
        return {"value": np.asarray(self.value).tolist(), "error": np.asarray(self.error).tolist()}


def rounded(value: float, error: float) -> tuple[str, str]:
    """Text for a value and its error, to the error's second digit, in plain decimals where readable."""
    if abs(value) < error / 20 and error < 1e-5:
        return "0", f"{error:.1e}"
    size = max(abs(value), error)
    if size == 0 or not math.isfinite(size):
        return f"{value:g}", f"{error:g}"
    leading = math.floor(math.log10(size))
    last = max(math.floor(math.log10(error)) - 1 if error else -math.inf, leading - 7)
    if not -5 <= leading <= 6:
        return f"{value:z.{max(int(leading - last), 1)}e}", f"{error:.1e}"
    decimals = max(int(-last), 0)
    return f"{value:z.{decimals}f}", f"{error:.{decimals}f}" if error >= max(
        10.0**last, 1e-6
    ) else f"{error:.2g}"
