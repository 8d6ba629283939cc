"""Simulation"""

from collections.abc import Iterator

import numpy as np

from benchmarks.baselines import plain_euler
from benchmarks.harness import Figure, both_curves, seconds
from bepo_mc import MonteCarlo


def figures() -> Iterator[Figure]:
    errors = [both_curves(MonteCarlo(seed=seed)).statistics["mean_x2"].error for seed in range(4)]
    error, elapsed = float(np.sqrt(np.mean(np.square(errors)))), seconds(lambda: both_curves(MonteCarlo()))
    plain_seconds, _, plain_error = plain_euler()
    needed = plain_seconds * (plain_error / error) ** 2
    yield Figure("Default run, seconds", elapsed)
    yield Figure("Its error in E[X²], time step included", error)
    yield Figure("Plain Numba Euler loop for that standard error, seconds (scaled from 10⁹ steps)", needed)
    yield Figure("Times sooner", needed / elapsed, at_least=30)
