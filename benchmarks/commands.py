"""Whole commands, start-up included"""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from benchmarks.harness import DOCS, Figure, product_clock, seconds


def command_seconds(*arguments: str, repeats: int = 1) -> float:
    command = [sys.executable, "-m", "bepo", *arguments]
    return seconds(lambda: subprocess.run(command, check=True, capture_output=True), repeats)


def figures() -> Iterator[Figure]:
    yield Figure("`bepo --help`, seconds", command_seconds("--help", repeats=5), at_most=0.5)
    yield Figure("`bepo solve`, seconds", command_seconds("solve", repeats=3))
    yield Figure(
        "`bepo transient --times 2,5,20`, seconds", command_seconds("transient", "--times", "2,5,20")
    )
    yield Figure("`bepo paper`, seconds", command_seconds("paper"), at_most=120)
    yield Figure("`bepo verify`, all four methods, seconds", command_seconds("verify"), at_most=300)
    quick = partial(subprocess.run, ["make", "quick"], cwd=DOCS.parent, check=True, capture_output=True)
    quick()  # Installs, and warms the caches.
    yield Figure("`make quick`, seconds", elapsed := seconds(quick, repeats=1))
    yield Figure("`make quick`, products", elapsed / product_clock()(), at_most=5000)
