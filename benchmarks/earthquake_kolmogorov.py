"""Earthquakes by the Kolmogorov equation

One level of the peak with no options. `white` yields, under noise that builds up for 2 s, holds until 10 s
and fades until 18 s. `linear` stays elastic, under steady noise for 30 s.
"""

from collections.abc import Iterator
from functools import partial

import bepo
from benchmarks.harness import Figure, in_fresh_process, product_clock, seconds

CASES = {
    "white": (
        {"period": 0.6, "damping_ratio": 0.03, "alpha": 0.05, "b": 0.025},
        {"psd_two_sided": 0.01, "envelope": "min((t/2)^2, min(1, exp(-0.3*(t-10))))", "duration": 18},
    ),
    "linear": (
        {"period": 0.8004, "damping_ratio": 0.02, "alpha": 1, "b": 10},
        {"psd_two_sided": 1, "duration": 30},
    ),
}
LEVELS = (("white", 0.0755, 0.05), ("white", 0.125, 0.1), ("linear", 2.4, 0.1))
"""The case, the peak, and the relative error that is wanted."""


def exceedance(case: str, level: float) -> bepo.Estimate:
    structure, motion = CASES[case]
    shaken = bepo.Structure.from_dict(structure), bepo.GroundMotion.from_dict({"soil": "white", **motion})
    return bepo.earthquake(*shaken, method="spectral").peak(level)


def figures() -> Iterator[Figure]:
    product = product_clock()
    for case, level, wanted in LEVELS:
        found = exceedance(case, level)
        yield Figure(f"`{case}`, a peak over {level:g} m", float(found.value))
        yield Figure("Its relative error", float(found.error / found.value), at_most=wanted)
        yield Figure("Products", seconds(partial(exceedance, case, level)) / product(), at_most=1000)
        yield Figure("Peak memory, GB", in_fresh_process(exceedance, case, level)[1], at_most=1)
