"""A path and its hysteresis loops."""

import numpy as np

from bepo.arrays import Array
from bepo.plots.legends import MARK
from bepo.plots.style import Axes, caption, line, mark_yield

MARKED = 6
"""Stopping times beyond this many are drawn but not named."""


def history(t: Array, x: Array, z: Array, alpha: float, b: float, axes: Axes) -> None:
    for values, label, width in ((x, "X", 1.0), (z, "Z, elastic", 0.8), (x - z, "Δ, permanent", 1.8)):
        line(axes, t, values, label=label, linewidth=width)
    mark_yield(axes, "y", b, x)
    caption(axes, "time", "displacement", f"α = {alpha:g}")


def loops(
    x: Array, z: Array, force: Array, stopping_times: tuple[Array, Array], b: float, axes: Axes
) -> None:
    """The restoring force against X, with θₙ and τₙ marked."""
    line(axes, x, force, linewidth=0.8, label="path")
    mark_yield(axes, "x", b, x)
    marks = (("θ", "o", "black", "yielding starts", 1), ("τ", "s", "white", "yielding stops", -1))
    for indices, (symbol, marker, colour, meaning, side) in zip(stopping_times, marks, strict=True):
        points = np.column_stack([x, force])[indices]
        axes.plot(
            *points.T,
            marker,
            color="black",
            markerfacecolor=colour,
            markersize=4,
            label=f"${symbol}_n$: {meaning}",
            gid=MARK,
        )
        # Brief elastic spells crowd the turning points, so a name is written only where there is room.
        places = points / [np.ptp(x), np.ptp(force)]
        named: list[int] = []
        for number, index in enumerate(indices):
            if len(named) < MARKED and all(np.hypot(*(places[number] - places[n])) > 0.1 for n in named):
                named.append(number)
                offset = np.sign(z[index]) * np.array([-9 * side, 10]) - 4
                name = f"${symbol}_{{{number + 1}}}$"
                axes.annotate(name, points[number], tuple(offset), textcoords="offset points")
    caption(axes, "X", "restoring force", None)
    axes.margins(0.12, 0.15)
