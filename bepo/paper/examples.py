"""The paper's two examples, by its scheme and by its simulation, and its hysteresis loops."""

from dataclasses import replace
from typing import Any

import numpy as np

from bepo.methods.registry import create_method
from bepo.methods.solving import solve
from bepo.model.oscillator import PAPER_CASE
from bepo.paper.tables import paper_scheme
from bepo.results.measure import Measure
from bepo.results.path import Path

CROSSING = np.linspace(-3, 3, 25)
SERVICEABILITY = np.linspace(0, 3.5, 15)
"""Levels over the ranges of the paper's two examples, a quarter apart."""


def solve_examples(nodes: int, duration: float) -> dict[str, Measure]:
    euler = create_method("mc", {"scheme": "euler", "dt": 1e-3, "duration": duration})
    return {"fd": solve(PAPER_CASE, paper_scheme(nodes)), "mc": solve(PAPER_CASE, euler)}


def hysteresis_paths() -> list[Path]:
    """A perfectly plastic and a bilinear oscillator under the same noise, after a hard kick."""
    simulation: Any = create_method("mc", {"dt": 0.002, "seed": 3})
    shaken = replace(PAPER_CASE, sigma=0.5, force="-0.05*y")
    return [simulation.path(replace(shaken, alpha=alpha), 11, start=(0, 2.4, 0)) for alpha in (0, 0.5)]
