"""The power spectral density and the autocovariance, and what yielding does to them."""

import numpy as np

from bepo.accuracy.approximation import TINY
from bepo.arrays import Array
from bepo.laws.covariance import Covariance
from bepo.plots.curves import Curve
from bepo.plots.names import plain
from bepo.plots.style import Axes, band, caption, is_resolved, line, tail

LINEAR = "linear, never yielding"
LEAST_DENSITY = 1e-9
"""As a share of the peak. That of a velocity falls to zero with ω, and would flatten the resonance."""


def spectrum(observable: str, curve: Curve, linear: Covariance | None, axes: Axes) -> None:
    omegas, density = curve
    shown = density.value > LEAST_DENSITY * density.value.max()
    peak = _resonance(omegas, np.where(is_resolved(density), density.value, np.nan))
    tail(axes, omegas[shown], density[shown], f"bilinear{peak}")
    if linear is not None:
        elastic = linear.density(omegas)
        shown = elastic > LEAST_DENSITY * elastic.max()
        line(axes, omegas[shown], elastic[shown], label=f"linear{_resonance(omegas, elastic)}", linewidth=1)
    caption(axes, "ω (rad/s)", f"two-sided density of {plain(observable)}", xscale="log")


def autocovariance(observable: str, curve: Curve, linear: Covariance | None, axes: Axes) -> None:
    band(axes, *curve, label="bilinear")
    if linear is not None:
        line(axes, curve[0], linear.at_lags(curve[0]), label=LINEAR, linewidth=1, zorder=1.9)
    caption(axes, "lag", f"autocovariance of {plain(observable)}")


def _resonance(omegas: Array, density: Array) -> str:
    """The highest peak that stands well above the valley before it, if there is one."""
    is_peak = density > 1.1 * np.fmin.accumulate(np.abs(density) + TINY)
    return f", peak at ω = {omegas[np.where(is_peak, density, 0).argmax()]:.3g}" if is_peak.any() else ""
