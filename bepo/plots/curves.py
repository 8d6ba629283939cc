"""Crossing rates and exceedances against the level."""

from collections.abc import Mapping
from itertools import cycle

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.plots.style import Axes, Figure, band, bars, caption, panels

LABELS = {
    "crossing_rate": ("level of X", "crossings per unit time"),
    "exceedance": ("limit a on the permanent deformation", "P(|Δ| > a)"),
    "serviceability": ("limit a on the permanent deformation", "P(|Δ| ≤ a)"),
}


Curve = tuple[Array, Estimate[Array]]
"""Levels, and a figure at each."""


def against_level(question: str, curves: Mapping[str, Curve], axes: Axes) -> None:
    """One question, with a line for each name."""
    for (name, curve), line in zip(curves.items(), cycle(["-", "--", "-.", ":"]), strict=False):
        band(axes, *curve, label=name, linestyle=line)
    if question == "exceedance":
        lowest = min(each.value[each.value > each.error].min(initial=1) for _, each in curves.values())
        axes.set(yscale="log", ylim=(max(lowest, 1e-10) / 3, 2))
    caption(axes, *LABELS[question])


def pde_against_simulation(question: str, pde: Curve, simulation: Curve) -> Figure:
    """One of the paper's two result figures."""
    figure, (axes,) = panels(1)
    band(axes, *pde, label="finite differences")
    bars(axes, *simulation, label="simulation")
    caption(axes, *LABELS[question])
    return figure
