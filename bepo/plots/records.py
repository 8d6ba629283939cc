"""A record, its spectrum, and the response to it."""

import math

import numpy as np

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.plots.earthquakes import spectrum_axes
from bepo.plots.style import Axes, caption

LONGEST_TITLE = 45
"""Characters that fit above a panel."""


def accelerogram(times: Array, acceleration: Array, name: str, axes: Axes) -> None:
    axes.plot(times, acceleration, linewidth=0.6)
    axes.set(xlabel="time (s)", ylabel="ground acceleration (m/s²)")
    _title(axes, name)


def spectrum(periods: Array, accelerations: Estimate, period: float | None, axes: Axes) -> None:
    axes.plot(periods, accelerations.value, label="elastic, 5% damping")
    spectrum_axes(periods, accelerations.value.max() or 1.0, period, None, axes)


def history(
    t: Array, x: Array, plastic: Array | None, residual: float, end: float, name: str, axes: Axes
) -> None:
    axes.plot(t, x, linewidth=0.8, label="displacement x")
    if plastic is not None:
        axes.plot(t, plastic, linewidth=1, label="plastic part")
    if math.isfinite(residual):
        top = np.abs(x).argmax()
        axes.plot(t[top], x[top], "o", color="C3", markersize=4, label="peak")
        axes.axhline(residual, color="0.2", linestyle="--", linewidth=0.8, label="residual")
    if t[-1] > end:
        axes.axvspan(end, t[-1], color="0.5", alpha=0.12, linewidth=0, label="after the record")
    axes.set(xlabel="time (s)", ylabel="displacement (m)")
    axes.legend(fontsize="x-small", frameon=False, ncols=3, loc="upper center")
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.2 * (high - low))  # Room for the legend.
    _title(axes, name if math.isfinite(residual) else f"Collapse: {name}")


def hysteresis(x: Array, force: Array, b: float, axes: Axes) -> None:
    axes.plot(x, force, linewidth=0.8, label=f"yielding starts at b = {b:.3g} m")
    axes.margins(y=0.15)
    caption(axes, "displacement (m)", "restoring force per mass (m/s²)", None)


def _title(axes: Axes, name: str) -> None:
    """A file's name is no formula, whatever dollars it has."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in name)
    shown = shown if len(shown) <= LONGEST_TITLE else f"{shown[: LONGEST_TITLE - 1]}…"
    axes.set_title(shown, fontsize="medium", parse_math=False)
