"""Fragility and design

The frame and the motion are those of `examples/earthquake.toml`, with no options. The curve is that of a
ductility over 4, at peak accelerations of 1 to 10 m/s². A single run is `bepo.earthquake` at one of them,
with another seed; its time is the median over the ten. The design is of b, for that limit at 10⁻⁴, and is
checked by single runs with five other seeds.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import bepo
from benchmarks.harness import DOCS, Figure, timed
from bepo.accuracy.estimate import stacked
from bepo.runtime import quietly
from bepo_mc import MonteCarlo

INTENSITIES, DUCTILITY, TARGET, SEEDS = np.arange(1.0, 11), 4, 1e-4, range(1, 6)


def single(structure: bepo.Structure, motion: bepo.GroundMotion, seed: int) -> bepo.Estimate:
    with quietly():
        return bepo.earthquake(structure, motion, MonteCarlo(seed=seed)).ductility(DUCTILITY)


def furthest(first: bepo.Estimate, second: bepo.Estimate) -> float:
    return float(np.max(np.abs(first.value - second.value) / np.hypot(first.error, second.error)))


def figures() -> Iterator[Figure]:
    structure, motion = bepo.read_earthquake(DOCS.parent / "examples/earthquake.toml")
    single(structure, motion, 0)
    runs = [timed(partial(single, structure, motion.with_intensity(pga=pga), 1)) for pga in INTENSITIES]
    yield Figure("A single run, seconds", one := float(np.median([elapsed for elapsed, _ in runs])))
    elapsed, found = timed(partial(bepo.fragility, structure, motion, pga=INTENSITIES, ductility=DUCTILITY))
    yield Figure("The curve, in single runs", elapsed / one, at_most=5)
    gap = furthest(found.curves[0].probability, stacked([chance for _, chance in runs]))
    yield Figure("Its furthest point from them, in combined errors", gap, at_most=3)
    asked = {"vary": "b", "between": (0.005, 0.1), "ductility": DUCTILITY, "probability": TARGET}
    elapsed, chosen = timed(partial(bepo.design, structure, motion, **asked))
    yield Figure("The design, in single runs", elapsed / one)
    yield Figure("Relative error of b", chosen.value.error / chosen.value.value)
    checks = stacked([single(chosen.structure, motion, seed) for seed in SEEDS])
    yield Figure("The furthest check, in combined errors", furthest(checks, chosen.probability), at_most=3)
