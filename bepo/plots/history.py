"""Figures against time."""

from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bepo.accuracy.estimate import Estimate
from bepo.errors import InputError
from bepo.model.lyapunov import lyapunov
from bepo.plots.style import band, legend, panels
from bepo.results.history import History
from bepo.results.passage import FirstPassage

SHOWN = (
    {"mean_x2": "E[X²]", "mean_delta2": "E[Δ²]", "mean_z2": "E[Z²]"},
    {"plastic_probability": "P(|Z| = b)"},
)


def against_time(history: History, limits: dict[str, Estimate]) -> Figure:
    order = np.argsort(history.times)
    times, style = history.times[order], {"marker": "o" if len(history) < 15 else "", "markersize": 3}
    theorem = None
    with suppress(InputError):
        theorem = lyapunov(history.oscillator)
    count = len(SHOWN) + (theorem is not None) + (history.first_passage is not None)
    figure, grid = panels(2, 2) if count == 4 else panels(count)
    remaining = iter(grid)
    for labels, axes, title in zip(
        SHOWN, remaining, ("mean square", "probability of yielding"), strict=False
    ):
        for name, label in labels.items():
            band(axes, times, history.statistics[name][order], label=label, **style)
            if name in limits:
                axes.axhline(limits[name].value, color=axes.lines[-1].get_color(), linestyle=":")
        if limits.keys() & labels:
            axes.plot([], [], ":", color="0.4", label="stationary")
        axes.set(ylabel=title)
    if theorem is not None:
        axes = next(remaining)
        energies = [measure.silent().expect(lambda x, y, z: theorem.V(x, y)) for measure in history.measures]
        band(
            axes,
            times,
            Estimate([e.value for e in energies], [e.error for e in energies])[order],
            label="E[V]",
            **style,
        )
        axes.axhline(theorem.bound(*history.start[:2]), color="C3", linestyle="--", label="Lyapunov bound")
        axes.set(ylabel="Lyapunov function")
    if history.first_passage:
        draw_passage(next(remaining), history.first_passage)
    for axes in grid:
        axes.set(xlabel="time")
        legend(axes)
    return figure


def passage_alone(passage: FirstPassage) -> Figure:
    figure, (axes,) = panels(1)
    draw_passage(axes, passage)
    legend(axes)
    return figure


def draw_passage(axes: Axes, passage: FirstPassage) -> None:
    order = np.argsort(passage.times)
    # A logarithmic axis has no place for what is indistinguishable from zero.
    resolved = (passage.probability.value > passage.probability.error)[order]
    order = order[resolved] if resolved.any() else order
    chances, label = passage.probability[order], f"P(|Δ| has passed {passage.level:g})"
    band(axes, passage.times[order], chances, label=label, marker="o", markersize=2)
    axes.set(xlabel="time", ylabel="probability of first passage")
    if resolved.any():
        axes.set(yscale="log", ylim=(chances.value.min() / 3, min(3 * chances.value.max(), 1.5)))
