"""How errors pass through a function: each input's error times the size of the slope, added linearly.

Figures of one solve are not independent, so their errors may not be added in squares.
"""

from collections.abc import Callable, Sequence

import numpy as np

from bepo.arrays import Array

STEP = 1e-6
"""Of a difference quotient, relative to the figure. It leaves about ten digits of a smooth slope."""
SLOPES: dict[np.ufunc, Callable[[Array, Array], tuple[Array | float, Array | float]]] = {
    np.add: lambda a, b: (1, 1),
    np.subtract: lambda a, b: (1, 1),
    np.multiply: lambda a, b: (b, a),
    np.true_divide: lambda a, b: (1 / b, a / b / b),
}
"""Those of the four operations are exact, and only their sizes count."""


def elementwise_error(ufunc: np.ufunc, values: Sequence[Array], errors: Sequence[Array]) -> Array:
    """Of a function that NumPy broadcasts."""
    total = np.zeros(np.broadcast_shapes(*map(np.shape, values)))
    with np.errstate(all="ignore"):
        for index, error in enumerate(errors):
            if not np.any(error):
                continue
            if ufunc in SLOPES:
                change = np.abs(SLOPES[ufunc](*values)[index]) * error
            else:
                change = _change(
                    lambda moved, at=index: ufunc(*values[:at], moved, *values[at + 1 :]),  # type: ignore[misc]
                    values[index],
                    error,
                )
            total += np.where(error > 0, change, 0)
    return total


def turning_error(ufunc: np.ufunc, values: Sequence[Array], errors: Sequence[Array], reach: float) -> Array:
    """Where a function turns within an error, as the square of 0 ± 1 does, its slope says nothing.

    There this is its change over `reach` errors, per error. Elsewhere it is 0.
    """
    total = np.zeros(np.broadcast_shapes(*map(np.shape, values)))
    with np.errstate(all="ignore"):
        if ufunc is np.multiply:
            is_saddle = (np.abs(values[0]) < errors[0]) & (np.abs(values[1]) < errors[1])
            return np.where(is_saddle, reach * errors[0] * errors[1], total)
        for index, error in enumerate(() if ufunc in SLOPES else errors):
            below, above, *far = (
                ufunc(*values[:index], values[index] + steps * error, *values[index + 1 :]) - ufunc(*values)
                for steps in (-1, 1, -reach, reach)
            )
            total += np.where(np.sign(below) * np.sign(above) > 0, np.fmax(*np.abs(far)) / reach, 0)
    return total


def general_error(function: Callable[[Array], Array], value: Array, error: Array) -> Array:
    """Of any function of one flat array, which is called twice for each entry."""
    total, moved = np.zeros(np.shape(function(value))), value.copy()

    def with_entry(entry: Array) -> Array:
        moved[index] = entry
        return np.array(function(moved))

    with np.errstate(all="ignore"):
        for index in np.flatnonzero(error):
            total += _change(with_entry, value[index], error[index])
            moved[index] = value[index]
    return total


def _change(function: Callable[[Array], Array], value: Array, error: Array) -> Array:
    """The two sides' slopes are averaged in size, so that a kink such as that of ``|x|`` keeps its error."""
    step, middle = STEP * np.maximum(np.abs(value), error), function(value)
    smooth = sum(np.abs(function(value + side * step) - middle) for side in (-1, 1)) * error / (2 * step)
    if np.isfinite(smooth).all():
        return smooth
    # At the edge of a domain, as for the root of 0, the slope is infinite and the change is not.
    whole = np.fmax(*(np.abs(function(value + side * error) - middle) for side in (-1, 1)))
    return np.where(np.isfinite(smooth), smooth, whole)
