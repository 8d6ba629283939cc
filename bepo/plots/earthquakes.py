"""Ground motions, and the exceedance curves of what they demand."""

import numpy as np

from bepo.accuracy.estimate import COVERAGE, Estimate
from bepo.arrays import Array
from bepo.model.numbers import STANDARD_GRAVITY
from bepo.plots.curves import Curve
from bepo.plots.style import BANDS, Axes, band, bars, caption, in_units_of

LABELS = {
    "peak": ("peak displacement a (m)", "P(max |X| > a)"),
    "residual": ("residual displacement a (m)", "P(|X| at rest > a)"),
}
PERIOD_MARKS = (0.01, 0.05, 0.2, 0.5, 1, 2, 4, 10, 50)


def exceedance(demand: str, curve: Curve, b: float, method: str, is_dense: bool, axes: Axes) -> None:
    levels, chances = curve
    # A logarithmic axis has no place for a band that reaches zero.
    resolved = chances.value > COVERAGE * chances.error
    shown = np.logical_and.accumulate(resolved) if is_dense else resolved
    (band if is_dense else bars)(axes, levels[shown], chances[shown], label=f"by {method}")
    lowest, furthest = chances.value[shown].min(initial=0.1), levels[shown].max(initial=0) or levels.max()
    if demand == "peak":
        axes.secondary_xaxis("top", functions=in_units_of(b)).set_xlabel("ductility a/b")
        if b <= 2 * furthest:
            axes.axvline(b, color="0.35", linestyle="--", linewidth=1, label="yield limit b")
            furthest = max(furthest, b)
    caption(axes, *LABELS[demand], yscale="log", ylim=(lowest / 3, 2), xlim=(0, 1.05 * furthest))


def accelerograms(times: Array, accelerations: Array, axes: Axes) -> None:
    """One above the other, each around a zero of its own."""
    reach = float(f"{np.abs(accelerations).max():.1g}")
    offsets = -3 * reach * np.arange(len(accelerations))
    for offset, acceleration in zip(offsets, accelerations, strict=True):
        axes.plot(times, acceleration + offset, linewidth=0.5)
    marks = np.array([-reach, 0, reach])
    axes.set_yticks((offsets[:, None] + marks).ravel(), [f"{mark:g}" for mark in marks] * len(offsets))
    axes.set(xlabel="time (s)", ylabel="sample accelerations (m/s²)")


def response_spectrum(periods: Array, medians: Estimate, period: float | None, axes: Axes) -> None:
    band(axes, periods, medians, label="median, 5% damping", marker="o", markersize=3)
    spectrum_axes(periods, medians.value.max(), period, BANDS, axes)


def spectrum_axes(periods: Array, highest: float, period: float | None, note: str | None, axes: Axes) -> None:
    if period:
        axes.axvline(period, color="0.35", linestyle="--", linewidth=1, label="the structure's period")
    in_g = axes.secondary_yaxis("right", functions=in_units_of(STANDARD_GRAVITY))
    in_g.set_ylabel("in g")
    top = 1.4 * highest  # Room for the legend.
    caption(axes, "period (s)", "spectral acceleration (m/s²)", note, xscale="log", ylim=(0, top))
    marks = [mark for mark in PERIOD_MARKS if periods[0] <= mark <= periods[-1]]
    axes.set_xticks(marks, [f"{mark:g}" for mark in marks])
    axes.set_xticks([], minor=True)  # Over a short range they get labels, which run into ours.
