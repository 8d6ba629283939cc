"""Crossing rates and exceedances against the level."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bepo.accuracy.estimate import Estimate
from bepo.plots.style import band, bars, legend, panels
from bepo.results.measure import Measure

LABELS = {
    "crossing_rate": ("level of X", "crossings per unit time"),
    "exceedance": ("limit a on the permanent deformation", "P(|Δ| > a)"),
    "serviceability": ("limit a on the permanent deformation", "P(|Δ| ≤ a)"),
}


def draw(axes: Axes, question: str, measures: Mapping[str, Measure]) -> None:
    """One question over the range that the measures cover, a line for each."""
    levels = max((measure.typical_levels(question) for measure in measures.values()), key=np.ptp)
    lowest = 1.0
    for (name, measure), line in zip(measures.items(), cycle(["-", "--", "-.", ":"]), strict=False):
        own = measure.typical_levels(question)
        shown = levels[(levels >= own[0]) & (levels <= own[-1])]
        curve = getattr(measure.silent(), question)(shown)
        band(axes, shown, curve, label=name, linestyle=line)
        lowest = min(lowest, curve.value[curve.value > curve.error].min(initial=1))
    axes.set(xlabel=LABELS[question][0], ylabel=LABELS[question][1])
    if question == "exceedance":
        axes.set(yscale="log", ylim=(max(lowest, 1e-10) / 3, 2))
    legend(axes)


def single(question: str, measure: Measure) -> Figure:
    figure, (axes,) = panels(1)
    draw(axes, question, {measure.method: measure})
    return figure


def overlay(measures: Mapping[str, Measure]) -> Figure:
    figure, (left, right) = panels(2)
    if next(iter(measures.values())).has_displacement:
        draw(left, "crossing_rate", measures)
        draw(right, "exceedance", measures)
        return figure
    for axes, variable in ((left, "y"), (right, "z")):
        for name, measure in measures.items():
            density = measure.density(variable)
            band(axes, density.grids[0], Estimate(density.value, density.error), label=name)
        axes.set(xlabel=variable, ylabel="density")
        legend(axes)
    return figure


def pde_against_simulation(question: str, levels: np.ndarray, pde: Measure, simulation: Measure) -> Figure:
    """One of the paper's two result figures."""
    figure, (axes,) = panels(1)
    dense = np.linspace(levels[0], levels[-1], 121)
    band(axes, dense, getattr(pde.silent(), question)(dense), label="finite differences")
    bars(axes, levels, getattr(simulation.silent(), question)(levels), label="simulation")
    axes.set(xlabel=LABELS[question][0], ylabel=LABELS[question][1])
    legend(axes)
    return figure
