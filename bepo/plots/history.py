"""Figures against time."""

from contextlib import suppress

import numpy as np
from matplotlib.figure import Figure

from bepo.errors import ConvergenceError, InputError
from bepo.methods.solving import solve
from bepo.model.lyapunov import lyapunov
from bepo.plots.style import band, legend, panels
from bepo.results.estimate import Estimate
from bepo.results.history import History
from bepo.runtime import quietly

SHOWN = (
    {"mean_x2": "E[X²]", "mean_delta2": "E[Δ²]", "mean_z2": "E[Z²]"},
    {"plastic_probability": "P(|Z| = b)"},
)


def against_time(history: History) -> Figure:
    order = np.argsort(history.times)
    times, style = history.times[order], {"marker": "o" if len(history) < 15 else "", "markersize": 3}
    limits, theorem = {}, None
    with suppress(InputError, ConvergenceError), quietly():
        limits = solve(history.oscillator).statistics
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
        axes.set(ylabel="Lyapunov function", yscale="log")
    if passage := history.first_passage:
        axes, chances = next(remaining), passage.probability[order]
        band(axes, times, chances, label=f"P(|Δ| has passed {passage.level:g})", **style)
        axes.set(ylabel="probability of first passage")
        if (resolved := chances.value[chances.value > chances.error]).size:
            axes.set(yscale="log", ylim=(resolved.min() / 3, min(3 * resolved.max(), 1.5)))
    for axes in grid:
        axes.set(xlabel="time")
        legend(axes)
    return figure
