"""Fragility curves, and the trials of a design."""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from bepo.accuracy.estimate import COVERAGE, Estimate
from bepo.arrays import Array
from bepo.model.numbers import STANDARD_GRAVITY
from bepo.plots.curves import Curve
from bepo.plots.style import BANDS, Axes, bars, caption, in_units_of

MEASURES = {"pga": "peak ground acceleration (m/s²)", "spectral_acceleration": "spectral acceleration (m/s²)"}
MARKERS = "os^Dv<>"
WIDE = 5
"""Values that span a larger ratio get a logarithmic axis."""


class Series(NamedTuple):
    label: str
    points: Curve
    fit: tuple[Array, Array] | None


def fragility(series: Sequence[Series], measure: str, scale: str, axes: Axes) -> None:
    lowest = 0.1
    for index, ((label, (intensities, chances), fit), marker) in enumerate(zip(series, cycle(MARKERS))):
        shown = (chances.value > COVERAGE * chances.error) | (scale == "linear")
        bars(axes, intensities[shown], chances[shown], label=label, color=f"C{index}", marker=marker)
        lowest = chances.value[shown].min(initial=lowest)
        if fit:
            axes.plot(*fit, color=f"C{index}", linewidth=1)
    axes.secondary_xaxis("top", functions=in_units_of(STANDARD_GRAVITY)).set_xlabel("in g")
    limits = (lowest / 10, 2) if scale == "log" else (-0.03, 1.03)
    note = f"lines: lognormal fits\n{BANDS}"
    caption(axes, MEASURES[measure], "probability of exceedance", note, yscale=scale, ylim=limits)


def design(trials: Curve, key: str, limit: str, value: Estimate, target: float, axes: Axes) -> None:
    values, chances = trials
    resolved = chances.value > COVERAGE * chances.error
    bars(axes, values[resolved], chances[resolved], label="trials")
    if (bounded := ~resolved & (chances.error > 0)).any():
        bounds = (chances.value + COVERAGE * chances.error)[bounded]
        axes.plot(values[bounded], bounds, "v", color="C0", fillstyle="none", label="upper bounds")
    axes.axhline(target, color="0.35", linestyle="--", linewidth=1, label="target")
    axes.axvline(value.value, color="C1", linewidth=1, label=f"{key} = {value!r}")
    scale = "log" if np.max(values) > WIDE * np.min(values) > 0 else "linear"
    caption(axes, key, f"P({limit})", yscale="log", xscale=scale)
