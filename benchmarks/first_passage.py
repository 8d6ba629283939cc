"""First passage, for probabilities near 10⁻⁵ to 2%

The paper's case from rest. Simulation's cost grows with the time and that of spectral elements hardly does,
so the gain is smaller for short events. Simulation's time is scaled from its rate over 10⁹ steps.
"""

from collections.abc import Iterator

import numpy as np

import bepo
from benchmarks.harness import Figure, seconds
from bepo.extend import Task
from bepo_mc import MonteCarlo

WANTED = 0.02


def race(level: float, time: float, target: float | None) -> Iterator[Figure]:
    def solve() -> bepo.FirstPassage:
        return bepo.first_passage(bepo.PAPER_CASE, level, time)

    (chance,) = solve().probability
    yield Figure(f"Passage over {level:g} by t = {time:g}", chance.value)
    yield Figure("Its relative error", chance.error / chance.value, at_most=WANTED)
    yield Figure("Spectral elements with no options, seconds", elapsed := seconds(solve))
    simulation, task = MonteCarlo(duration=2.5e7), Task(bepo.PAPER_CASE, time, (0, 0, 0), barrier=level)
    paths_per_second = 2.5e7 / time / seconds(lambda: simulation.passage(task, np.array([time])), repeats=1)
    yield Figure("Simulation, seconds", needed := 1 / (chance.value * WANTED**2) / paths_per_second)
    yield Figure("Times sooner", needed / elapsed, at_least=target)


def figures() -> Iterator[Figure]:
    yield from race(3.63, 100, target=1000)
    yield from race(3.3, 20, target=None)
