"""Earthquakes by simulation with splitting

| Case | Structure | Motion |
| --- | --- | --- |
| `white` | Period 0.6 s, α = 0.05 | White noise that grows for 2 s, holds until 10 s and fades until 18 s |
| `firm` | The same | The same on firm soil |
| `soft` | Period 1.2 s, α = 0 | Soft soil, with a significant duration of 12 s |
| `linear` | Period 0.8 s, elastic | Steady white noise for 30 s |

Errors are the largest on the curves of the peak and of the residual, with no options. The race is for 10% at
one peak near 10⁻⁶. Splitting's time is that of whole runs with `rtol=0.1`, scaled by the square of their
error at that peak, and averaged over five seeds. Plain simulation takes the same step. Its time is scaled
from its rate without pilot and set-up, and the bias of the step is not held against it.

Subset simulation is by OpenTURNS, from `pip install ".[benchmarks]"`. It gets a compiled limit state and a
motion of about 200 random variables. It is scaled to 10% from the scatter of 24 runs, so its gains are rough.
"""

import sys
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np

import bepo
from benchmarks.earthquake_cases import CASES, Case
from benchmarks.harness import Figure, in_fresh_process, product_clock, seconds, timed
from benchmarks.subset_simulation import subset_simulation
from bepo.runtime import quietly
from bepo_mc import MonteCarlo
from bepo_mc.splitting.rounds import UNSPLIT_PATHS

WANTED, SEEDS = 0.1, 5
SOONER = {"white": 500, "firm": 100, "soft": 100, "linear": 100}
BY_SUBSETS = ("white", "soft")
PLAIN_PATHS = 2**17, 2**21
"""Of a short and a long run. What both spend on the pilot and the set-up drops out of their difference."""
COMMON = np.geomspace(0.99, 0.01, 41)


def demand(name: str, method: MonteCarlo | None = None) -> bepo.Demand:
    return bepo.earthquake(*CASES[name].shaken(), method)


def worst(figures: list[bepo.Estimate]) -> float:
    """The largest relative error. A figure that is exactly 0 has none."""
    return max(float(np.max(each.error / each.value)) for each in figures if np.any(each.value))


def curves_at(found: bepo.Demand, probabilities: np.ndarray) -> list[bepo.Estimate]:
    law = found.approximation.best
    return [
        getattr(found, name)(law.level(name, probabilities[probabilities < curve[0]]))
        for name, curve in law.curves.items()
    ]


def with_no_options(name: str, product: float) -> Iterator[Figure]:
    found = demand(name)
    yield Figure(f"`{name}`: products", seconds(partial(demand, name)) / product, at_most=1000)
    yield Figure("Peak memory, GB", in_fresh_process(demand, name)[1], at_most=1)
    yield Figure("Relative error of the statistics", worst([*found.statistics.values()]), at_most=0.01)
    yield Figure("Of probabilities down to 0.01", worst(curves_at(found, COMMON)), at_most=0.05)
    yield Figure("At 10⁻⁶", worst(curves_at(found, np.array([1e-6]))), at_most=0.2)


def by_splitting(name: str, seed: int) -> tuple[float, float, float]:
    """The time of a run, its relative error at the rare peak, and its step."""
    elapsed, found = timed(partial(demand, name, MonteCarlo(rtol=WANTED, seed=seed)))
    chance = found.silent().peak(CASES[name].peak.level)
    return elapsed, float(chance.error / chance.value), found.settings["dt"]


def plain_paths_per_second(name: str, dt: float) -> float:
    def run(paths: int) -> tuple[float, int]:
        method = MonteCarlo(sampling="plain", dt=dt, duration=paths * CASES[name].shaken()[1].duration)
        with quietly():
            elapsed, found = timed(partial(demand, name, method))
        return elapsed, found.settings["populations"] * UNSPLIT_PATHS

    (short, few), (long, many) = map(run, PLAIN_PATHS)
    return (many - few) / (long - short)


def race(name: str) -> Iterator[Figure]:
    case = CASES[name]
    times, errors, steps = np.transpose([by_splitting(name, seed) for seed in range(SEEDS)])
    dt, paths = steps.max(), 1 / (case.peak.probability * WANTED**2)
    yield Figure("A run with `rtol=0.1`, seconds", times.mean())
    yield Figure(f"Its relative error at a peak of {case.peak.level:g} m", errors.mean())
    yield Figure("Scaled to 10%, seconds", split := np.mean(times * (errors / WANTED) ** 2))
    yield Figure("Plain simulation to 10%, seconds", plain := paths / plain_paths_per_second(name, dt))
    yield Figure("Times sooner", plain / split, at_least=SOONER[name])
    if name in BY_SUBSETS and find_spec("openturns"):
        yield from subsets(case, dt, paths, plain)


def subsets(case: Case, dt: float, plain_paths: float, plain_seconds: float) -> Iterator[Figure]:
    found = subset_simulation(case, dt)
    scale = (found.relative_error / WANTED) ** 2
    yield Figure("Subset simulation, over the reference value", found.probability / case.peak.probability)
    yield Figure("Its paths, times fewer than plain", plain_paths / (scale * found.paths))
    yield Figure("Its time, times sooner than plain", plain_seconds / (scale * found.seconds))
    yield Figure("The same for its limit state alone", plain_seconds / (scale * found.limit_state_seconds))


def figures() -> Iterator[Figure]:
    if not find_spec("openturns"):
        print('Subset simulation is left out, since it needs: pip install ".[benchmarks]"', file=sys.stderr)
    product = product_clock()
    for name in CASES:
        yield from with_no_options(name, product())
        yield from race(name)
