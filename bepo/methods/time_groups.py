"""Which times can share a mesh."""

import math
from dataclasses import replace

from bepo.arrays import Array
from bepo.model.task import Task

SHARED_SPAN = {False: 4, True: 12}
"""The ratio of times that share a mesh, by whether they are for passage. Early on X spreads like t^(3/2), so
a law widens eightfold over the first. Passage seldom comes while the law is narrow."""
GROWN_AGE, GROWN_SHARE = 2.5, 0.4
"""From so many radians, and this share of the last variance of Y, a law's features keep their size."""


def time_groups(task: Task, times: Array) -> list[Task]:
    """A task for each group of these increasing times. A young law needs a finer mesh."""
    if not times.size:
        return []
    last = replace(task, horizon=times[-1], marching=True, measured=None)
    # Noise alone gives Y the variance σ²t/2 in vibration.
    widening = GROWN_SHARE * last.scales.y_deviation**2 / task.oscillator.diffusivity
    grown = max(GROWN_AGE / math.sqrt(task.oscillator.k), widening)
    shared = times >= min(times[-1] / SHARED_SPAN[task.barrier is not None], grown)
    group = replace(last, times=tuple(times[shared].tolist()), measured=last.scales)
    return [*time_groups(task, times[~shared]), group]
