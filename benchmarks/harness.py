"""Timing, peak memory, and the record of what was measured."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import bepo
from bepo.extend import Method
from bepo.paper.examples import CROSSING, SERVICEABILITY
from bepo.paper.tables import paper_scheme
from bepo.runtime import quietly

DOCS = Path(__file__).parents[1] / "docs"

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    @property
    def _shown(self) -> str:
        return f"{self.value:,.0f}" if 1000 <= self.value < 1e7 else f"{self.value:.3g}"

    def row(self) -> str:
        bounds = [
            f"{sign} {bound:g}"
            for sign, bound in (("≥", self.at_least), ("≤", self.at_most))
            if bound is not None
        ]
        target = f"{' and '.join(bounds)}, {'met' if self.met else '**missed**'}" if bounds else ""
        return f"| {self.name} | {self._shown} | {target} |"


def timed(work: Callable[[], Answer]) -> tuple[float, Answer]:
    began = time.perf_counter()
    answer = work()
    return time.perf_counter() - began, answer


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median time."""
    return float(np.median([timed(work)[0] for _ in range(repeats)]))


def both_curves(method: Method, oscillator: bepo.Oscillator = bepo.PAPER_CASE) -> bepo.Measure:
    """The unit of work that is timed: a solve, the statistics, and both curves with their errors."""
    with quietly():
        measure = bepo.solve(oscillator, method)
        measure.crossing_rate(CROSSING)
        measure.serviceability(SERVICEABILITY)
    return measure


@cache
def paper_run_seconds(nodes: int = 129) -> float:
    """The finite-difference run against which the other methods are measured."""
    both_curves(paper_scheme(17))
    return seconds(lambda: both_curves(paper_scheme(nodes)), repeats=5)


def product_clock() -> Callable[[], float]:
    """Measures the unit of speed: one SciPy CSR product with the paper's matrix at 129³."""
    matrix = paper_scheme(129).matrix(bepo.PAPER_CASE)
    vector = np.ones(matrix.shape[0])
    return lambda: seconds(lambda: matrix @ vector, 21)


def in_fresh_process(function: Callable[..., object], *arguments: Any) -> tuple[float, float]:
    """Seconds and peak gigabytes of one call."""
    with fresh_process() as process:
        elapsed = process.submit(seconds, partial(function, *arguments), repeats=1).result()
        return elapsed, process.submit(peak_gigabytes).result()


def fresh_process() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def peak_gigabytes() -> float:
    """Of this process so far, the interpreter's own included."""
    if sys.platform == "linux":
        # On Linux, ru_maxrss starts from the parent's peak.
        line = next(line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
        return int(line.split()[1]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
