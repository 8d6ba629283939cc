"""Spectral elements, with no options"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import bepo
from benchmarks.harness import (
    CROSSING,
    SERVICEABILITY,
    Figure,
    both_curves,
    in_fresh_process,
    paper_run_seconds,
    seconds,
)
from bepo.verification.references import reference_cases
from bepo_spectral import SpectralElement


def figures() -> Iterator[Figure]:
    method = SpectralElement()
    ours, finer = (both_curves(chosen).silent() for chosen in (method, SpectralElement(level=(3, 3, 4))))
    questions = (("crossing_rate", CROSSING), ("serviceability", SERVICEABILITY))
    gap = max(
        np.abs(getattr(ours, q)(levels).value - getattr(finer, q)(levels).value).max()
        for q, levels in questions
    )
    yield Figure("The paper's two curves, largest distance from a much finer mesh", gap, at_most=1e-4)
    yield Figure("The paper's two curves, seconds", elapsed := seconds(lambda: both_curves(method), 5))
    yield Figure("Over the 129³ finite-difference run", elapsed / paper_run_seconds(), at_most=0.5)
    oscillators = [case.oscillator for case in reference_cases().values()]
    slowest = max(seconds(partial(bepo.solve, oscillator)) for oscillator in oscillators)
    yield Figure("Slowest reference case, over that run", slowest / paper_run_seconds(), at_most=3)
    memory = max(in_fresh_process(bepo.solve, oscillator)[1] for oscillator in oscillators)
    yield Figure("Largest reference case, peak GB", memory, at_most=1)
