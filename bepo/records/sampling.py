"""The step of a column of times, which may have been rounded when they were written."""

import numpy as np
from numpy.typing import NDArray

from bepo.arrays import Array
from bepo.errors import InputError

JITTER, DRIFT = 0.02, 0.1
"""Of a step. Each step and each time may be off by so much, as when they are summed in single precision."""
ROUNDING = 0.75
"""Of the last digit: a half for the rounding, and the rest for the fitted line's own error."""
ODD = 0.6
"""Of the usual step. A gap or a repeat differs by all of it, and rounding to half a step by a half."""
RARE = 0.1
"""Odd steps that make up a smaller share are gaps or repeats. Coarse rounding makes them all the time."""
DIGITS = 12
"""Of a time that are believed. The rest is the noise of binary arithmetic."""


def even_step(times: Array, lines: NDArray[np.intp]) -> float:
    """The simplest step that gives these times, to within their rounding."""
    steps, counts = np.diff(times), np.arange(times.size)
    if np.ptp(steps) <= 10.0 ** (-DIGITS / 2) * steps[0] and steps[0] > 0:
        return float(f"{(times[-1] - times[0]) / steps.size:.{DIGITS}g}")
    usual = float(np.median(steps))
    odd = np.abs(steps - usual) > ODD * usual
    centred = counts - counts.mean()
    fitted = float(centred @ (times - times[0]) / (centred @ centred))
    if fitted > 0 and steps.min() >= 0 and not 0 < odd.mean() < RARE:
        digit = _last_digits(times)
        simple = [float(f"{fitted:.{digits}g}") for digits in (1, 2, 3)]
        for step in (*simple[:2], 1 / max(round(1 / fitted), 1), simple[2]):
            if _fits(times, step, digit, drift=0):
                return step
        if _fits(times, fitted, digit, DRIFT):
            return fitted
    at = int(odd.argmax() if odd.any() else np.abs(steps - usual).argmax())
    raise InputError(
        f"the times do not rise evenly: on line {lines[at + 1]} they go from {times[at]:.10g} to "
        f"{times[at + 1]:.10g}, and the usual step is {usual:.6g}; resample the record at one step."
    )


def _fits(times: Array, step: float, digit: Array, drift: float) -> bool:
    """Whether a line of this slope passes near all times, and no step is off by a whole last digit."""
    off, slack = times - step * np.arange(times.size), np.maximum(ROUNDING * digit, drift * step)
    is_steady = np.abs(np.diff(times) - step) < np.maximum(0.999 * digit[1:], JITTER * step)
    return bool((off - slack).max() <= (off + slack).min() and is_steady.all())


def _last_digits(times: Array) -> Array:
    """What the last digit of each time is worth, be they written to fixed decimals or significant digits."""
    leading = 10.0 ** np.floor(np.log10(np.maximum(np.abs(times), 10.0**-DIGITS)))
    return np.maximum(_quantum(times), leading * _quantum(times / leading))


def _quantum(values: Array) -> float:
    for decimals in range(DIGITS):
        if np.abs(values - values.round(decimals)).max() < 10.0**-DIGITS:
            return 10.0**-decimals
    return 0.0
