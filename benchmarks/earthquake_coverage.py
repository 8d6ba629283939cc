"""Earthquakes: do the errors cover, over 100 seeds?

The figures are the peak and the residual near 10⁻⁶, with no options. The reference values are by an
independent program. `make bench` leaves this section as it is; `python -m benchmarks earthquake_coverage`
renews it, and resumes if it was stopped.
"""

from collections.abc import Iterator

import numpy as np

import bepo
from benchmarks.earthquake_cases import CASES
from benchmarks.harness import DOCS, Figure
from bepo.accuracy.estimate import COVERAGE

SEEDS = 100
KEPT = DOCS.parent / "build" / "earthquake_coverage"
"""A sweep gives each row its own seed, and reuses finished rows until the code changes."""


def coverage(name: str) -> Iterator[Figure]:
    case, covered = CASES[name], []
    references = {"peak": case.peak, "residual": case.residual}
    levels = {demand: [reference.level] for demand, reference in references.items()}
    rows = bepo.sweep([case.keys] * SEEDS, KEPT / f"{name}.csv", earthquake=True, **levels)
    if failed := [row["status"] for row in rows if row["status"] != "ok"]:
        raise RuntimeError(f"{len(failed)} runs of '{name}' failed: {failed[0]}")
    for demand, reference in references.items():
        column = f"{demand}({reference.level:g})"
        values, errors = np.array([(row[column], row[f"{column}_error"]) for row in rows]).T
        mean, scatter = values.mean(), values.std(ddof=1)
        covered.append(np.abs(values - mean) <= COVERAGE * errors)
        # All seeds share the bias of the step. Leaving it out makes this error too small, if anything.
        distance = abs(mean - reference.probability) / np.hypot(scatter / SEEDS**0.5, reference.error)
        yield Figure(f"`{name}`, a {demand} over {reference.level:g} m: the mean", mean)
        yield Figure("Its distance from the reference, in combined errors", distance, at_most=COVERAGE)
        yield Figure("Scatter over the typical stated error", scatter / np.mean(errors**2) ** 0.5)
    yield Figure(f"`{name}`: share within three errors of the mean", np.mean(covered), at_least=0.96)


def figures() -> Iterator[Figure]:
    KEPT.mkdir(parents=True, exist_ok=True)
    yield from coverage("white")
    yield from coverage("soft")
