"""The power spectral density and the autocovariance, and what yielding does to them."""

import math
from typing import Any

import numpy as np

from bepo.accuracy.approximation import TINY
from bepo.accuracy.estimate import COVERAGE
from bepo.arrays import Array
from bepo.laws.covariance import Covariance
from bepo.plots.curves import Curve
from bepo.plots.style import Axes, Figure, band, caption, panels

LINEAR: dict[str, Any] = {
    "color": "0.35",
    "linestyle": "--",
    "linewidth": 1,
    "label": "linear, never yielding",
}


def spectrum_and_autocovariance(
    observable: str, method: str, k: float, spectrum: Curve, autocovariance: Curve, linear: Covariance | None
) -> Figure:
    figure, (left, right) = panels(2)
    (omegas, density), (lags, _) = spectrum, autocovariance
    name, label = observable.replace("$", r"\$"), f"bilinear, by {method}"
    # A logarithmic axis has no place for what is lost in its error.
    shown = np.logical_and.accumulate((density.value > COVERAGE * density.error) | (omegas < math.sqrt(k)))
    band(left, omegas[shown], density[shown], label=label)
    band(right, *autocovariance, label=label)
    heights = density.value[shown]
    _mark_resonance(left, omegas[shown], heights, "C0", "right")
    if linear is not None:
        heights = np.append(heights, elastic := linear.density(omegas))
        left.plot(omegas, elastic, **LINEAR)
        right.plot(lags, linear.at_lags(lags), zorder=1, **LINEAR)
        _mark_resonance(left, omegas, elastic, "0.35", "left")
    caption(left, "ω (rad/s)", f"two-sided density of {name}", xscale="log")
    if (positive := heights[heights > 0]).size:
        left.set(yscale="log", ylim=(max(positive.min(), 1e-9 * positive.max()) / 2, 4 * positive.max()))
    caption(right, "lag", f"autocovariance of {name}")
    right.set_ylim(top=1.4 * right.get_ylim()[1])  # Room for the legend.
    return figure


def _mark_resonance(axes: Axes, omegas: Array, density: Array, color: str, side: str) -> None:
    """The highest peak that stands well above the valley before it, if there is one."""
    rise = density / np.minimum.accumulate(np.abs(density) + TINY)
    if rise.max(initial=0) > 1.1:
        peak = np.where(rise > 1.1, density, 0).argmax()
        point, offset = (omegas[peak], density[peak]), (-3 if side == "right" else 3, 3)
        axes.plot(*point, "o", color=color, markersize=3)
        text = f"ω = {omegas[peak]:.3g}"
        axes.annotate(text, point, offset, textcoords="offset points", ha=side, color=color, fontsize="small")
