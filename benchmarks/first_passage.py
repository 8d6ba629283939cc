"""First passage: the paper's case from rest, |Δ| over 3.5 by t = 20"""

from collections.abc import Iterator

import numpy as np

import bepo
from benchmarks.harness import Figure, seconds
from bepo.extend import Task
from bepo_mc import MonteCarlo

LEVEL, TIME, WANTED = 3.5, 20.0, 0.02


def figures() -> Iterator[Figure]:
    (chance,) = bepo.first_passage(bepo.PAPER_CASE, LEVEL, TIME).probability
    yield Figure("Probability", chance.value)
    yield Figure("Its relative error", chance.error / chance.value, at_most=WANTED)
    elapsed = seconds(lambda: bepo.first_passage(bepo.PAPER_CASE, LEVEL, TIME))
    yield Figure("Spectral elements, mean time included, seconds", elapsed)
    paths, task = 1e6, Task(bepo.PAPER_CASE, TIME, (0, 0, 0), barrier=LEVEL)
    rate = paths / seconds(lambda: MonteCarlo(duration=paths * TIME).passage(task, np.array([TIME])))
    needed = 1 / (chance.value * WANTED**2) / rate
    yield Figure("Simulation for 2%, seconds (from its rate over 10⁶ paths)", needed)
    yield Figure("Times sooner", needed / elapsed, at_least=100)
