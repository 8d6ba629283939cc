"""Figures against time."""

from collections.abc import Mapping

import numpy as np

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.plots.style import LEAST_RANGE, Axes, band, caption, is_resolved, mark, tail

SHOWN = {
    "mean_square": ("mean square", {"mean_x2": "E[X²]", "mean_delta2": "E[Δ²]", "mean_z2": "E[Z²]"}),
    "plastic_probability": ("probability of yielding", {"plastic_probability": "P(|Z| = b)"}),
}
BY_LEVEL = {
    "crossing_rate": ("crossings per unit time", "of X = {:g}"),
    "exceedance": ("P(exceedance)", "|Δ| > {:g}"),
}


def statistics(
    panel: str, times: Array, figures: Mapping[str, Estimate], limits: Mapping[str, Estimate], axes: Axes
) -> None:
    """The figures that are `SHOWN` in a panel, with their stationary values where those are known."""
    title, labels = SHOWN[panel]
    for name, label in labels.items():
        colour = band(axes, times, figures[name], label=label)
        if name in limits:
            mark(axes, "y", limits[name].value, None, color=colour, linestyle=":", linewidth=1.3)
    if limits.keys() & labels:
        mark(axes, "y", np.nan, "stationary", linestyle=":", linewidth=1.3)
    caption(axes, "time", title)


def by_level(question: str, times: Array, levels: Array, figures: Estimate, axes: Axes) -> None:
    """A curve for each level. `figures` are by time, then by level."""
    title, label = BY_LEVEL[question]
    # A logarithmic axis has no place for the zero at the start, and would leave one time a lone dot.
    draw = tail if is_resolved(figures).sum(axis=0).max() > 1 else band
    for index, level in enumerate(levels):
        draw(axes, times, figures[:, index], label=label.format(level))
    caption(axes, "time", title)
    _from_the_start(axes)


def energy(times: Array, mean: Estimate, bound: float, axes: Axes) -> None:
    is_dwarfed = bound > LEAST_RANGE * mean.value.max() and is_resolved(mean).sum() > 1
    (tail if is_dwarfed else band)(axes, times, mean, label="E[V]")
    mark(axes, "y", bound, "Lyapunov bound")
    caption(axes, "time", "Lyapunov function")
    _from_the_start(axes)


def passage(level: float, times: Array, probability: Estimate, axes: Axes) -> None:
    tail(axes, times, probability, f"|Δ| has passed {level:g}")
    caption(axes, "time", "P(first passage)")
    _from_the_start(axes)


def _from_the_start(axes: Axes) -> None:
    axes.update_datalim([(0, 1)], updatey=False)
    axes.autoscale_view()
