"""What every PDE method does before its mesh takes over, and how it knows that the mesh is too coarse."""

from collections.abc import Iterator
from dataclasses import replace

from bepo.accuracy.approximation import MESH, RANGE, Approximation, Comparison
from bepo.laws.law import Law
from bepo.laws.young_law import DEGREE, young_grid_law
from bepo.model.young import Youth

SERIES, SERIES_FACTOR = "young law's series", 2.0
"""Beside a kink the series converges slowly, and leaves out more than its last two degrees hold."""
TIGHTEN = "lower 'rtol', or use the method 'spectral'"
UNRESOLVED = 0.03
"""A relative error in the deviation of X or Y. A mesh that spans the law with ten cells stays below it."""
FINEST = 1e-11
"""A law narrower than this share of its distance from 0 is lost in the rounding of its own position."""
ROUNDING = 1e-10
"""The least relative error claimed for a young law, whose series is summed with cancellation."""
TOO_NARROW = (
    "The law is still too narrow for floating point to tell its levels apart, so its figures may be "
    "further off than their errors say; ask for a later time."
)


def young_laws(youth: Youth) -> Iterator[Approximation[Law]]:
    for law, rough in zip(youth.laws, youth.rough_laws, strict=True):
        best: Law = young_grid_law(law)
        yield Approximation(
            best,
            (Comparison(SERIES, best, young_grid_law(rough, DEGREE - 1), SERIES_FACTOR),),
            rounding=max(ROUNDING, law.turned),
            remedies=dict.fromkeys((SERIES, MESH), TIGHTEN)
            | {RANGE: "the figure is negligible there, and its error is an upper bound"},
            settings={"mesh": "none, as the law is young"},
            warnings=(TOO_NARROW,) * bool(law.deviations[0] < FINEST * (abs(law.delta) + abs(law.mean[0]))),
        )


def minding_width(laws: Approximation[Law]) -> Approximation[Law]:
    """With a warning if the meshes disagree even on the law's width. Their differences then bound nothing."""
    widths = laws.budget(lambda law: [law.spread(variable)[1] for variable in "xy"])
    if (widths.error <= UNRESOLVED * widths.value).all():
        return laws
    warning = (
        "The law is too narrow for this mesh, so its figures may be further off than their errors say; "
        f"{laws.remedies.get(MESH, 'use another method')}."
    )
    return replace(laws, warnings=(*laws.warnings, warning))
