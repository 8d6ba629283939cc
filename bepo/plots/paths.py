"""A path and its hysteresis loops."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from bepo.plots.style import legend, panels
from bepo.results.path import Path

MARKED = 6
"""Stopping times beyond this many are drawn but not named."""


def loops(paths: Sequence[Path]) -> Figure:
    """For each path a row: its history, and the restoring force against X with θₙ and τₙ marked."""
    figure, axes = panels(2, len(paths))
    for path, history, loop in zip(paths, axes[::2], axes[1::2], strict=True):
        for values, label in ((path.x, "X"), (path.z, "Z, elastic"), (path.x - path.z, "Δ, permanent")):
            history.plot(path.t, values, label=label, linewidth=1.2)
        history.set(xlabel="time", ylabel="displacement", title=f"α = {path.oscillator.alpha:g}")
        legend(history, None)
        force = path.restoring_force
        loop.plot(path.x, force, color="0.35", linewidth=1)
        marks = (("θ", "o", "C3", "yielding starts", 1), ("τ", "s", "C0", "yielding stops", -1))
        for indices, (symbol, marker, colour, meaning, side) in zip(
            path.stopping_times(), marks, strict=True
        ):
            loop.plot(
                path.x[indices],
                force[indices],
                marker,
                color=colour,
                markersize=4,
                label=f"{symbol}ₙ: {meaning}",
            )
            # Brief elastic spells crowd the turning points, so a name is written only where there is room.
            places = np.column_stack([path.x[indices] / np.ptp(path.x), force[indices] / np.ptp(force)])
            named: list[int] = []
            for number, index in enumerate(indices):
                if len(named) < MARKED and all(np.hypot(*(places[number] - places[n])) > 0.1 for n in named):
                    named.append(number)
                    offset = np.sign(path.z[index]) * np.array([-9 * side, 10]) - 4
                    name = f"${symbol}_{{{number + 1}}}$"
                    loop.annotate(
                        name,
                        (path.x[index], force[index]),
                        tuple(offset),
                        textcoords="offset points",
                        color=colour,
                    )
        loop.set(xlabel="X", ylabel="restoring force")
        loop.margins(0.12, 0.3)
        legend(loop, None)
    return figure
