"""From the tallies of populations to probabilities, and to the means of telling their errors."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bepo.extend import INTENSITY, MESH, SAMPLING, Array, Comparison, richardson_factor
from bepo_mc.plan import FINER, STEP_ORDERS, TIME_STEP

Answer = TypeVar("Answer")

MORE = "lower 'rtol', or 'rarest' for a smaller probability, or raise 'duration'"
REMEDIES = {SAMPLING: MORE, MESH: MORE, TIME_STEP: FINER, INTENSITY: "lower 'rtol', or give 'sigma'"}
LOST = 0.5
"""The relative error at which a tail counts as lost. One event alone has 1, and four have this."""


def passed_share(passed: Array, below: Array) -> Array:
    """A probability from its own estimate and that of its opposite, whose sum is 1 only on average.

    In a tail it is the first, and near 1 it is one less the second, so each serves where it is better.
    """
    return passed / (passed + below)


def time_step(best: Answer, coarse: Answer) -> Comparison[Answer]:
    return Comparison(TIME_STEP, best, coarse, richardson_factor(2, STEP_ORDERS["splitting"][0]))


def unseen(curves: ArrayLike, one_path: float) -> float:
    """The probability at which a falling curve is lost in its scatter. It bounds all that follow."""
    batches = np.asarray(curves)
    mean, error = batches.mean(axis=0), batches.std(axis=0, ddof=1) / len(batches) ** 0.5
    lost = np.flatnonzero(error >= LOST * mean)
    if not lost.size:
        return 0.0
    return min(mean[lost[0]] or mean[max(lost[0] - 1, 0)] or one_path, one_path)
