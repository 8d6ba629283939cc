"""Earthquakes by the Kolmogorov equation

One level of the peak with no options, for the two cases above that have white noise.
"""

from collections.abc import Iterator
from functools import partial

import bepo
from benchmarks.earthquake_cases import CASES
from benchmarks.harness import Figure, in_fresh_process, product_clock, seconds

LEVELS = (("white", 0.0755, 0.05), ("white", 0.125, 0.1), ("linear", 2.4, 0.1))
"""The case, the peak, and the relative error that is wanted."""


def exceedance(case: str, level: float) -> bepo.Estimate:
    return bepo.earthquake(*CASES[case].shaken(), method="spectral").peak(level)


def figures() -> Iterator[Figure]:
    product = product_clock()
    for case, level, wanted in LEVELS:
        found = exceedance(case, level)
        yield Figure(f"`{case}`, a peak over {level:g} m", float(found.value))
        yield Figure("Its relative error", float(found.error / found.value), at_most=wanted)
        yield Figure("Products", seconds(partial(exceedance, case, level)) / product(), at_most=1000)
        yield Figure("Peak memory, GB", in_fresh_process(exceedance, case, level)[1], at_most=1)
