"""A path and its hysteresis loops."""

import numpy as np

from bepo.arrays import Array
from bepo.plots.style import Axes, caption

MARKED = 6
"""Stopping times beyond this many are drawn but not named."""


def history(t: Array, x: Array, z: Array, alpha: float, axes: Axes) -> None:
    for values, label in ((x, "X"), (z, "Z, elastic"), (x - z, "Δ, permanent")):
        axes.plot(t, values, label=label, linewidth=1.2)
    caption(axes, "time", "displacement", None, title=f"α = {alpha:g}")


def loops(x: Array, z: Array, force: Array, stopping_times: tuple[Array, Array], axes: Axes) -> None:
    """The restoring force against X, with θₙ and τₙ marked."""
    axes.plot(x, force, color="0.35", linewidth=1)
    marks = (("θ", "o", "C3", "yielding starts", 1), ("τ", "s", "C0", "yielding stops", -1))
    for indices, (symbol, marker, colour, meaning, side) in zip(stopping_times, marks, strict=True):
        points = np.column_stack([x, force])[indices]
        axes.plot(*points.T, marker, color=colour, markersize=4, label=f"{symbol}ₙ: {meaning}")
        # Brief elastic spells crowd the turning points, so a name is written only where there is room.
        places = points / [np.ptp(x), np.ptp(force)]
        named: list[int] = []
        for number, index in enumerate(indices):
            if len(named) < MARKED and all(np.hypot(*(places[number] - places[n])) > 0.1 for n in named):
                named.append(number)
                offset = np.sign(z[index]) * np.array([-9 * side, 10]) - 4
                name = f"${symbol}_{{{number + 1}}}$"
                axes.annotate(name, points[number], tuple(offset), textcoords="offset points", color=colour)
    caption(axes, "X", "restoring force", None)
    axes.margins(0.12, 0.3)
