"""Pictures of λu_λ, and of several methods' answers together."""

from collections.abc import Mapping

import numpy as np

from bepo.accuracy.estimate import COVERAGE, Estimate
from bepo.arrays import Array
from bepo.plots.style import Figure, band, bars, caption, panels


def side_by_side(values: Mapping[str, Estimate]) -> Figure:
    figure, (axes,) = panels(1)
    for name, value in values.items():
        bars(axes, [name], value)
    axes.set(xlabel="method", ylabel=r"$\lambda u_\lambda$ ± 3 errors")
    axes.margins(x=0.2)
    axes.ticklabel_format(axis="y", useOffset=False)
    return figure


def passages(level: float, times: Array, chances: Mapping[str, Estimate]) -> Figure:
    """The curves on a logarithmic axis, and beside them their ratios, which that axis is too coarse for."""
    figure, (curves, ratios) = panels(2)
    order = np.argsort(times)
    order = order[times[order] > 0]
    # A logarithmic axis has no place for what is indistinguishable from zero.
    resolved = {name: order[(own.value > own.error)[order]] for name, own in chances.items()}
    surest = min(chances, key=lambda name: (-resolved[name].size, chances[name].error.sum()))
    for index, (name, own) in enumerate(chances.items()):
        style, shown = {"color": f"C{index}", "label": name}, resolved[name]
        band(curves, times[shown], own[shown], marker="ox+sd"[index % 5], markersize=4 + index, **style)
        if (lost := np.setdiff1d(order, shown)).size:
            bound = (np.abs(own.value) + COVERAGE * own.error)[lost]
            curves.plot(times[lost], bound, "v", color=style["color"], label=f"{name}, at most")
        both = np.intersect1d(shown, resolved[surest])
        base = chances[surest].value[both]
        bars(ratios, times[both], Estimate(own.value[both] / base, own.error[both] / base), **style)
    if (heights := np.concatenate([[], *(line.get_ydata() for line in curves.lines)])).any():
        curves.set(yscale="log", ylim=(heights[heights > 0].min() / 3, min(3 * heights.max(), 1.5)))
    caption(curves, "time", f"P(|Δ| has passed {level:g})")
    caption(ratios, "time", f"ratio to {surest}", "bars: ± 3 errors", xlim=curves.get_xlim())
    ratios.ticklabel_format(axis="y", useOffset=False)
    return figure


def flattening(lams: Array, starts: Array, values: Estimate, limit: Estimate) -> Figure:
    figure, (axes,) = panels(1)
    for index, start in enumerate(starts):
        label = "from ({:g}, {:g}, {:g})".format(*start)
        band(axes, lams, values[:, index], marker="o", markersize=3, label=label)
    axes.axhline(limit.value, color="black", linestyle=":", label="stationary mean")
    caption(axes, "λ", r"$\lambda u_\lambda$", xscale="log")
    return figure


def field_map(x: Array, y: Array, z: float, values: Array) -> Figure:
    figure, (axes,) = panels(1)
    figure.colorbar(axes.contourf(x, y, values.T, 15), ax=axes, label="mean of g")
    axes.set(xlabel="x at the start", ylabel="y at the start", title=f"z = {z:g}")
    return figure
