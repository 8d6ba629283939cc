"""Checks of single numbers, with messages that name the argument."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from bepo.arrays import Array
from bepo.errors import InputError, quote

MAX_LEVELS = 10_000


def finite(name: str, value: object) -> float:
    """The value as a float, if it is a finite real number."""
    try:
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    except OverflowError:
        raise InputError(f"'{name}' is too large to compute with.") from None
    raise InputError(f"'{name}' must be a finite number, not {quote(value)}.")


def positive(name: str, value: object) -> float:
    """The value as a float, if it is above zero."""
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"'{name}' must be positive, not {number:g}.")
    return number


def non_negative(name: str, value: object) -> float:
    """The value as a float, if it is zero or more."""
    number = finite(name, value)
    if number < 0:
        raise InputError(f"'{name}' must be zero or positive, not {number:g}.")
    return number


def whole(name: str, value: object, least: int) -> int:
    """The value as an int, if it is a whole number of at least `least`."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"'{name}' must be a whole number of at least {least}, not {quote(value)}.")
    return int(value)


def three(name: str, value: object) -> tuple[object, ...]:
    """One value for all directions, or one for each, as three."""
    counts = tuple(value) if isinstance(value, tuple | list | np.ndarray) else (value,) * 3
    if len(counts) != 3:
        raise InputError(f"'{name}' takes one number or three, not {quote(value)}.")
    return counts


def node_counts(name: str, value: object, least: int) -> tuple[int, int, int]:
    """One odd number of nodes or three, as three."""
    first, second, third = (whole(name, count, least) for count in three(name, value))
    for count in (first, second, third):
        if count % 2 == 0:
            raise InputError(f"'{name}' must be odd, so that a node lies at the centre, but {count} is even.")
    return first, second, third


def finite_array(name: str, values: ArrayLike) -> Array:
    """The values as an array of floats, if all are finite."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"'{name}' must be numbers, not {quote(values)}.") from None
    if not np.isfinite(array).all():
        raise InputError(f"'{name}' must be finite numbers, not {quote(values)}.")
    return array


def levels(name: str, values: ArrayLike, *, signed: bool = True) -> Array:
    """Levels or times at which a question is asked."""
    array = finite_array(name, values)
    if array.size > MAX_LEVELS:
        raise InputError(f"'{name}' has {array.size} values, and the limit is {MAX_LEVELS}.")
    if not signed and (array < 0).any():
        raise InputError(f"'{name}' must be zero or positive, not {array.min():g}.")
    return array
