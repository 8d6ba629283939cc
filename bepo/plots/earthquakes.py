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
LONGEST_LABEL = 30
"""Characters of a record's name that a legend has room for."""
PERIOD_MARKS = (0.01, 0.05, 0.2, 0.5, 1, 2, 4, 10, 50)


def exceedance(
    demand: str,
    curve: Curve,
    b: float,
    method: str,
    is_dense: bool,
    recorded: tuple[str, float] | None,
    axes: Axes,
) -> None:
    """`recorded` has the name of a record and its own demand."""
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
    if recorded:
        name, level = recorded
        is_finite = np.isfinite(level)
        label = _plain(name) + (f": {level:.3g} m" if is_finite else ": collapse")
        axes.axvline(level if is_finite else np.nan, color="black", linewidth=1, label=label)
        furthest = max(furthest, level if is_finite else 0)
    caption(axes, *LABELS[demand], yscale="log", ylim=(lowest / 3, 2), xlim=(0, 1.05 * furthest))


def accelerograms(times: Array, accelerations: Array, axes: Axes) -> None:
    _stack([(times, acceleration) for acceleration in accelerations], axes)
    axes.set_ylabel("sample accelerations (m/s²)")


def record_and_samples(own_times: Array, recorded: Array, times: Array, samples: Array, axes: Axes) -> None:
    _stack([(own_times, recorded), *((times, sample) for sample in samples)], axes)
    for index, line in enumerate(axes.lines):
        line.set_color("C0" if index else "black")
    axes.set_ylabel("the record and two samples (m/s²)")


def _stack(histories: list[tuple[Array, Array]], axes: Axes) -> None:
    """One above the other, each around a zero of its own."""
    reach = float(f"{max(np.abs(acceleration).max() for _, acceleration in histories):.1g}")
    offsets = -3 * reach * np.arange(len(histories))
    for offset, (times, acceleration) in zip(offsets, histories, strict=True):
        axes.plot(times, acceleration + offset, linewidth=0.5)
    marks = np.array([-reach, 0, reach])
    axes.set_yticks((offsets[:, None] + marks).ravel(), [f"{mark:g}" for mark in marks] * len(offsets))
    axes.set_xlabel("time (s)")


def response_spectrum(periods: Array, medians: Estimate, period: float | None, axes: Axes) -> None:
    band(axes, periods, medians, label="median, 5% damping", marker="o", markersize=3)
    spectrum_axes(periods, medians.value.max(), period, BANDS, axes)


def spectrum_in_scatter(
    name: str, periods: Array, spectrum: Array, scatter: Array, period: float | None, axes: Axes
) -> None:
    low, median, high = scatter
    axes.plot(periods, spectrum, color="black", linewidth=1, label=_plain(name))
    axes.plot(periods, median, color="C0", label="median of the model")
    axes.fill_between(periods, low, high, color="C0", alpha=0.2, linewidth=0, label="5% to 95% of motions")
    axes.set_yscale("log")  # A misfit is a ratio, at long periods too.
    bottom = spectrum.min(initial=low.min(), where=spectrum > 0) / 1.4
    spectrum_axes(periods, max(high.max(), spectrum.max()), period, "5% damping", axes, bottom)


def spectrum_axes(
    periods: Array, highest: float, period: float | None, note: str | None, axes: Axes, bottom: float = 0
) -> None:
    if period:
        axes.axvline(period, color="0.35", linestyle="--", linewidth=1, label="the structure's period")
    in_g = axes.secondary_yaxis("right", functions=in_units_of(STANDARD_GRAVITY))
    in_g.set_ylabel("in g")
    top = 1.4 * highest  # Room for the legend.
    caption(axes, "period (s)", "spectral acceleration (m/s²)", note, xscale="log", ylim=(bottom, top))
    marks = [mark for mark in PERIOD_MARKS if periods[0] <= mark <= periods[-1]]
    axes.set_xticks(marks, [f"{mark:g}" for mark in marks])
    axes.set_xticks([], minor=True)  # Over a short range they get labels, which run into ours.


def _plain(name: str) -> str:
    """Matplotlib would read $ as mathematics, and drop a label that starts with an underscore."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in name).lstrip("_") or "record"
    return (shown if len(shown) <= LONGEST_LABEL else f"{shown[: LONGEST_LABEL - 1]}…").replace("$", r"\$")
