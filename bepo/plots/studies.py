"""Pictures of λu_λ, and of several methods' answers together."""

from collections.abc import Mapping

import numpy as np

from bepo.accuracy.estimate import Estimate, stacked
from bepo.arrays import Array
from bepo.plots.curves import Curve
from bepo.plots.densities import NAMES, contours
from bepo.plots.names import plain
from bepo.plots.style import Axes, band, bars, caption, is_resolved, mark, mark_yield, tail


def side_by_side(values: Mapping[str, Estimate], axes: Axes) -> None:
    figures = stacked([*values.values()])
    bars(axes, [*map(plain, values)], figures, label=r"$\lambda u_\lambda$")
    axes.margins(x=0.2)
    axes.ticklabel_format(axis="y", useOffset=False)
    caption(axes, "method", r"$\lambda u_\lambda$")


def densities(variable: str, curves: Mapping[str, Curve], b: float, axes: Axes) -> None:
    for name, (grid, density) in curves.items():
        band(axes, grid, density, label=plain(name))
    if variable == "z":
        mark_yield(axes, "x", b, axes.dataLim.intervalx)
    caption(axes, NAMES[variable], "density")


def passages(level: float, curves: Mapping[str, Curve], axes: Axes) -> None:
    for name, curve in curves.items():
        tail(axes, *curve, plain(name))
    caption(axes, "time", f"P(|Δ| has passed {level:g})")


def passage_ratios(times: Array, chances: Mapping[str, Estimate], axes: Axes) -> None:
    """To the surest of them. A logarithmic axis is too coarse to show these."""
    resolved = {name: is_resolved(own) & (times > 0) for name, own in chances.items()}
    surest = min(chances, key=lambda name: (-resolved[name].sum(), chances[name].error.sum()))
    for name, own in chances.items():
        both = resolved[name] & resolved[surest]
        bars(axes, times[both], own[both] / chances[surest].value[both], label=plain(name))
    axes.ticklabel_format(axis="y", useOffset=False)
    caption(axes, "time", f"ratio to {plain(surest)}")


def flattening(lams: Array, starts: Array, values: Estimate, limit: Estimate, axes: Axes) -> None:
    order = np.argsort(lams)
    for index, start in enumerate(starts):
        band(axes, lams[order], values[:, index][order], label="from ({:g}, {:g}, {:g})".format(*start))
    mark(axes, "y", limit.value, "stationary mean")
    caption(axes, "λ", r"$\lambda u_\lambda$", xscale="log")


def field_map(x: Array, y: Array, values: Array, b: float, axes: Axes) -> None:
    contours(axes, x, y, values=values, levels=15, name="mean of g")
    if b <= np.abs(x).max():
        mark_yield(axes, "x", b, x)
    caption(axes, "x at the start", "y at the start", None)
