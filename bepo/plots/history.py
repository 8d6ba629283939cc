"""Figures against time."""

from collections.abc import Mapping

import numpy as np

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.plots.style import Axes, band, caption

SHOWN = {
    "mean square": {"mean_x2": "E[X²]", "mean_delta2": "E[Δ²]", "mean_z2": "E[Z²]"},
    "probability of yielding": {"plastic_probability": "P(|Z| = b)"},
}


def statistics(
    title: str, times: Array, figures: Mapping[str, Estimate], limits: Mapping[str, Estimate], axes: Axes
) -> None:
    """The figures that are `SHOWN` under a title, with their stationary values where those are known."""
    for name, label in SHOWN[title].items():
        _in_order(axes, times, figures[name], label)
        if name in limits:
            axes.axhline(limits[name].value, color=axes.lines[-1].get_color(), linestyle=":")
    if limits.keys() & SHOWN[title]:
        axes.plot([], [], ":", color="0.4", label="stationary")
    caption(axes, "time", title)


def energy(times: Array, mean: Estimate, bound: float, axes: Axes) -> None:
    _in_order(axes, times, mean, "E[V]")
    axes.axhline(bound, color="C3", linestyle="--", label="Lyapunov bound")
    caption(axes, "time", "Lyapunov function")


def passage(level: float, times: Array, probability: Estimate, axes: Axes) -> None:
    order = np.argsort(times)
    # A logarithmic axis has no place for what is indistinguishable from zero.
    resolved = (probability.value > probability.error)[order]
    order = order[resolved] if resolved.any() else order
    chances = probability[order]
    band(axes, times[order], chances, label=f"P(|Δ| has passed {level:g})", marker="o", markersize=2)
    if resolved.any():
        axes.set(yscale="log", ylim=(chances.value.min() / 3, min(3 * chances.value.max(), 1.5)))
    caption(axes, "time", "probability of first passage")


def _in_order(axes: Axes, times: Array, curve: Estimate, label: str) -> None:
    order = np.argsort(times)
    band(axes, times[order], curve[order], label=label, marker="o" if times.size < 15 else "", markersize=3)
