"""The power spectral density and the autocovariance, and what yielding does to them."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bepo.arrays import Array
from bepo.laws.covariance import Covariance
from bepo.plots.style import band, legend, panels
from bepo.results.correlation import Correlation

LINEAR: dict[str, Any] = {
    "color": "0.35",
    "linestyle": "--",
    "linewidth": 1,
    "label": "linear, never yielding",
}


def spectrum_and_autocovariance(found: Correlation, linear: Covariance | None) -> Figure:
    figure, (left, right) = panels(2)
    found, label = found.silent(), f"bilinear, by {found.method}"
    name = found.observable.replace("$", r"\$")
    omegas, lags = found.typical_omegas(), found.typical_lags()
    density = found.psd_two_sided(omegas)
    # A logarithmic axis has no place for what is lost in its error.
    shown = np.logical_and.accumulate(
        (density.value > 3 * density.error) | (omegas < math.sqrt(found.oscillator.k))
    )
    band(left, omegas[shown], density[shown], label=label)
    band(right, lags, found.autocovariance(lags), label=label)
    heights = [density.value[shown]]
    _mark_resonance(left, omegas[shown], density.value[shown], "C0", "right")
    if linear is not None:
        heights.append(linear.density(omegas))
        left.plot(omegas, heights[-1], **LINEAR)
        right.plot(lags, linear.at_lags(lags), zorder=1, **LINEAR)
        _mark_resonance(left, omegas, heights[-1], "0.35", "left")
    left.set(xlabel="ω (rad/s)", ylabel=f"two-sided density of {name}", xscale="log")
    if (positive := np.concatenate(heights)[np.concatenate(heights) > 0]).size:
        left.set(yscale="log", ylim=(max(positive.min(), 1e-9 * positive.max()) / 2, 4 * positive.max()))
    right.set(xlabel="lag", ylabel=f"autocovariance of {name}")
    right.set_ylim(top=1.4 * right.get_ylim()[1])  # Room for the legend.
    legend(left)
    legend(right)
    return figure


def _mark_resonance(axes: Axes, omegas: Array, density: Array, color: str, side: str) -> None:
    """The highest peak that stands well above the valley before it, if there is one."""
    rise = density / np.minimum.accumulate(np.abs(density) + 1e-300)
    if rise.max(initial=0) > 1.1:
        peak = np.where(rise > 1.1, density, 0).argmax()
        axes.plot(omegas[peak], density[peak], "o", color=color, markersize=3)
        offset = (-3 if side == "right" else 3, 3)
        axes.annotate(
            f"ω = {omegas[peak]:.3g}",
            (omegas[peak], density[peak]),
            offset,
            textcoords="offset points",
            ha=side,
            color=color,
            fontsize="small",
        )
