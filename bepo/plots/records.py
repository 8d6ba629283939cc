"""A record, its spectrum, and the response to it."""

import math

import numpy as np

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.plots.earthquakes import spectrum_axes
from bepo.plots.style import Axes, caption, line, mark, mark_yield


def accelerogram(times: Array, acceleration: Array, axes: Axes) -> None:
    line(axes, times, acceleration, linewidth=0.6, label=f"peak {np.abs(acceleration).max():.3g} m/s²")
    caption(axes, "time (s)", "ground acceleration (m/s²)", None)


def spectrum(periods: Array, accelerations: Estimate, period: float | None, axes: Axes) -> None:
    line(axes, periods, accelerations.value, label="elastic, 5% damping")
    spectrum_axes(periods, period, None, axes)


def history(
    t: Array, x: Array, plastic: Array | None, residual: float, end: float, b: float, axes: Axes
) -> None:
    top, stands = np.abs(x).argmax(), math.isfinite(residual)
    label = f"x, peak {abs(x[top]):.3g} m" if stands else "x, until the collapse"
    colour = line(axes, t, x, linewidth=0.6, label=label)
    if plastic is not None:
        line(axes, t, plastic, linewidth=1.6, label="plastic part")
    if stands:
        axes.plot(t[top], x[top], "o", color=colour, markersize=4)
        axes.plot(
            t[-1],
            residual,
            "D",
            color=colour,
            markeredgecolor="black",
            markersize=5,
            label=f"residual {residual:.3g} m",
        )
    mark_yield(axes, "y", b, x)
    if t[-1] > end:
        mark(axes, "x", end, "end of the record", linestyle=":")
    caption(axes, "time (s)", "displacement (m)", None)


def hysteresis(x: Array, force: Array, b: float, axes: Axes) -> None:
    line(axes, x, force, linewidth=0.8, label="path")
    mark_yield(axes, "x", b, x)
    caption(axes, "displacement (m)", "restoring force (m/s²)", None)
