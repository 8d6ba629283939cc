"""Ground motions, and the exceedance curves of what they demand."""

from typing import Any

import numpy as np

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.model.numbers import STANDARD_GRAVITY
from bepo.plots.curves import Curve
from bepo.plots.names import plain
from bepo.plots.style import BANDS, Axes, band, caption, line, mark, mark_yield, second_scale, tail

LABELS = {
    "peak": ("peak displacement a (m)", "P(max |X| > a)"),
    "residual": ("residual displacement a (m)", "P(|X| at rest > a)"),
}
LONGEST_LABEL = 24
"""Characters of a record's name that a legend has room for."""
PERIOD_MARKS = (0.01, 0.05, 0.2, 0.5, 1, 2, 4, 10, 50)


def exceedance(
    demand: str, curve: Curve, b: float, method: str, recorded: tuple[str, float] | None, axes: Axes
) -> None:
    """`recorded` has the name of a record and its own demand."""
    tail(axes, *curve, plain(method))
    if demand == "peak":
        second_scale(axes, "top", b, "ductility a/b")
        mark_yield(axes, "x", b, axes.dataLim.intervalx, (1,))
    if recorded:
        name, level = recorded
        is_finite = np.isfinite(level)
        label = plain(name, LONGEST_LABEL) + (f": {level:.3g} m" if is_finite else ": collapse")
        mark(axes, "x", level if is_finite else np.nan, label, color="black", linestyle="-.")
    caption(axes, *LABELS[demand])


def accelerograms(times: Array, accelerations: Array, axes: Axes) -> None:
    _stack([(times, acceleration) for acceleration in accelerations], axes)
    axes.set_ylabel("sample accelerations (m/s²)")


def record_and_samples(own_times: Array, recorded: Array, times: Array, samples: Array, axes: Axes) -> None:
    first, *_ = _stack([(own_times, recorded), *((times, sample) for sample in samples)], axes)
    first.set_color("black")
    axes.set_ylabel("the record, then samples (m/s²)")


def _stack(histories: list[tuple[Array, Array]], axes: Axes) -> list[Any]:
    """One above the other, each around a zero of its own, and all below any that are there already."""
    reach = float(f"{max(np.abs(acceleration).max() for _, acceleration in histories):.1g}")
    ticks, names = (
        ([*axes.get_yticks()], [own.get_text() for own in axes.get_yticklabels()]) if axes.lines else ([], [])
    )
    top = axes.dataLim.y0 - 2 * reach if axes.lines else 0
    colour = None
    for number, (times, acceleration) in enumerate(histories):
        offset, label = top - 3 * reach * number, "samples" if number == len(histories) - 1 else None
        colour = axes.plot(times, acceleration + offset, color=colour, linewidth=0.5, label=label)[
            0
        ].get_color()
        ticks += [offset - reach, offset, offset + reach]
        names += [f"{-reach:g}", "0", f"{reach:g}"]
    axes.set_yticks(ticks, names)
    axes.set_xlabel("time (s)")
    return axes.lines[-len(histories) :]


def response_spectrum(periods: Array, medians: Estimate, period: float | None, axes: Axes) -> None:
    band(axes, periods, medians, label="median, 5% damping")
    spectrum_axes(periods, period, BANDS, axes)


def spectrum_in_scatter(
    name: str, periods: Array, spectrum: Array, scatter: Array, period: float | None, axes: Axes
) -> None:
    low, median, high = scatter
    line(axes, periods, spectrum, color="black", linewidth=1, label=plain(name, LONGEST_LABEL))
    colour = line(axes, periods, median, label="median of the model")
    axes.fill_between(periods, low, high, color=colour, alpha=0.2, linewidth=0, label="5% to 95% of motions")
    axes.set_yscale("log")  # A misfit is a ratio, at long periods too.
    spectrum_axes(periods, period, "5% damping", axes)


def spectrum_axes(periods: Array, period: float | None, note: str | None, axes: Axes) -> None:
    if period:
        mark(axes, "x", period, f"period {period:.3g} s")
    second_scale(axes, "right", STANDARD_GRAVITY, "in g")
    if axes.get_yscale() == "linear":
        axes.update_datalim([(1, 0)], updatex=False)
        axes.autoscale_view()
    caption(axes, "period (s)", "spectral acceleration (m/s²)", note, xscale="log")
    marks = [own for own in PERIOD_MARKS if periods[0] <= own <= periods[-1]]
    axes.set_xticks(marks, [f"{own:g}" for own in marks])
    axes.set_xticks([], minor=True)  # Over a short range they get labels, which run into ours.
