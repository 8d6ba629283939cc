"""Checks of options and arguments, with messages that name the argument."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from bepo.arrays import Array
from bepo.errors import InputError, quote

MAX_LEVELS = 10_000
"""Each level is read from every mesh, so a slip in a range's step could otherwise fill the memory."""


def finite(name: str, value: object) -> float:
    """Require a finite real number.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : object
        What the user gave.

    Returns
    -------
    float
        The value.

    Raises
    ------
    InputError
        If it is anything else, such as text, a bool or NaN.
    """
    try:
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    except OverflowError:
        raise InputError(f"'{name}' is too large to compute with.") from None
    raise InputError(f"'{name}' must be a finite number, not {quote(value)}.")


def positive(name: str, value: object) -> float:
    """Require a finite number above zero.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : object
        What the user gave.

    Returns
    -------
    float
        The value.

    Raises
    ------
    InputError
        If it is anything else.

    Examples
    --------
    >>> from bepo.extend import checks
    >>> checks.positive("dt", 2)
    2.0
    >>> checks.positive("dt", -1)
    Traceback (most recent call last):
    bepo.errors.InputError: 'dt' must be positive, not -1.
    """
    if (number := finite(name, value)) <= 0:
        raise InputError(f"'{name}' must be positive, not {number:g}.")
    return number


def non_negative(name: str, value: object) -> float:
    """Require a finite number that is zero or more.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : object
        What the user gave.

    Returns
    -------
    float
        The value.

    Raises
    ------
    InputError
        If it is anything else.
    """
    if (number := finite(name, value)) < 0:
        raise InputError(f"'{name}' must be zero or positive, not {number:g}.")
    return number


def whole(name: str, value: object, least: int) -> int:
    """Require an integer.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : object
        What the user gave.
    least : int
        The smallest that is allowed.

    Returns
    -------
    int
        The value.

    Raises
    ------
    InputError
        If it is too small, or of another type, such as a float or a bool.
    """
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"'{name}' must be a whole number of at least {least}, not {quote(value)}.")
    return int(value)


def three(name: str, value: object) -> tuple[object, ...]:
    """Require one value for all directions, or one for each.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : object
        One value, or a tuple, list or array of three.

    Returns
    -------
    tuple
        Three values, which are not themselves checked.

    Raises
    ------
    InputError
        If a sequence has another length.
    """
    counts = tuple(value) if isinstance(value, tuple | list | np.ndarray) else (value,) * 3
    if len(counts) != 3:
        raise InputError(f"'{name}' takes one number or three, not {quote(value)}.")
    return counts


def node_counts(name: str, value: object, least: int) -> tuple[int, int, int]:
    """Require one odd number of nodes, or three.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : object
        What the user gave.
    least : int
        The fewest nodes along a direction.

    Returns
    -------
    tuple of three int
        The nodes along each direction.

    Raises
    ------
    InputError
        If a count is even, too small or no integer, or there are neither one nor three.

    Examples
    --------
    >>> from bepo.extend import checks
    >>> checks.node_counts("shape", 33, least=3)
    (33, 33, 33)
    """
    first, second, third = (whole(name, count, least) for count in three(name, value))
    for count in (first, second, third):
        if count % 2 == 0:
            raise InputError(f"'{name}' must be odd, so that a node lies at the centre, but {count} is even.")
    return first, second, third


def finite_array(name: str, values: ArrayLike) -> Array:
    """Require finite numbers.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    values : array_like
        What the user gave.

    Returns
    -------
    ndarray of float
        The values, in their own shape.

    Raises
    ------
    InputError
        If one is no number, or not finite.
    """
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"'{name}' must be numbers, not {quote(values)}.") from None
    if not np.isfinite(array).all():
        raise InputError(f"'{name}' must be finite numbers, not {quote(values)}.")
    return array


def levels(name: str, values: ArrayLike, *, signed: bool = True) -> Array:
    """Require levels or times at which a question can be asked.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    values : array_like
        What the user gave.
    signed : bool, default True
        Whether they may be negative.

    Returns
    -------
    ndarray of float
        The values, in their own shape.

    Raises
    ------
    InputError
        If one is not finite or has a forbidden sign, or there are more than 10,000.
    """
    array = finite_array(name, values)
    if array.size > MAX_LEVELS:
        raise InputError(f"'{name}' has {array.size} values, and the limit is {MAX_LEVELS}.")
    if not signed and (array < 0).any():
        raise InputError(f"'{name}' must be zero or positive, not {array.min():g}.")
    return array
