"""Crossing rates and exceedances against the level."""

from collections.abc import Mapping

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.model.oscillator import PAPER_CASE
from bepo.plots.names import plain, subject_of
from bepo.plots.style import Axes, Figure, band, bars, caption, composed, mark_yield, tail

LABELS = {
    "crossing_rate": ("level of X", "crossings per unit time"),
    "exceedance": ("permanent deformation a", "P(|Δ| > a)"),
    "serviceability": ("permanent deformation a", "P(|Δ| ≤ a)"),
}


Curve = tuple[Array, Estimate[Array]]
"""Levels, and a figure at each."""


def against_level(question: str, curves: Mapping[str, Curve], b: float, axes: Axes) -> None:
    """One question, with a line for each name."""
    for name, curve in curves.items():
        (band if question == "serviceability" else tail)(axes, *curve, label=plain(name))
    mark_yield(axes, "x", b, axes.dataLim.intervalx, (-1, 1) if question == "crossing_rate" else (1,))
    caption(axes, *LABELS[question])


def pde_against_simulation(question: str, pde: Curve, simulation: Curve) -> Figure:
    """One of the paper's two result figures, on the paper's linear axes."""

    def draw(axes: Axes) -> None:
        band(axes, *pde, label="finite differences")
        bars(axes, *simulation, label="simulation")
        if question == "crossing_rate":
            mark_yield(axes, "x", PAPER_CASE.b, pde[0])
        caption(axes, *LABELS[question])

    return composed(draw, subject=subject_of(PAPER_CASE))
