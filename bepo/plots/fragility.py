"""Fragility curves, and the trials of a design."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bepo.accuracy.estimate import COVERAGE, Estimate
from bepo.arrays import Array
from bepo.model.numbers import STANDARD_GRAVITY
from bepo.plots.curves import Curve
from bepo.plots.style import BANDS, Axes, bars, caption, is_resolved, mark, next_style, second_scale

MEASURES = {"pga": "peak ground acceleration (m/s²)", "spectral_acceleration": "spectral acceleration (m/s²)"}
WIDE = 5
"""Values that span a larger ratio get a logarithmic axis."""


class Series(NamedTuple):
    label: str
    points: Curve
    fit: tuple[Array, Array] | None


def fragility(series: Sequence[Series], measure: str, scale: str, axes: Axes) -> None:
    for label, (intensities, chances), fit in series:
        shown, style = is_resolved(chances) | (scale == "linear"), next_style(axes)
        colour = bars(axes, intensities[shown], chances[shown], label=label)
        if fit:
            # Far below the points, the fit's tail would set the scale.
            near = (fit[1] >= chances.value[shown].min(initial=1) / 10) | (scale == "linear")
            axes.plot(fit[0][near], fit[1][near], color=colour, linestyle=style["linestyle"], linewidth=1)
    second_scale(axes, "top", STANDARD_GRAVITY, "in g")
    scale = scale if axes.dataLim.y1 > 0 else "linear"
    caption(axes, MEASURES[measure], "P(exceedance)", f"lines: lognormal fits\n{BANDS}", yscale=scale)


def design(trials: Curve, key: str, limit: str, value: Estimate, target: float, axes: Axes) -> None:
    values, chances = trials
    resolved = is_resolved(chances)
    colour = bars(axes, values[resolved], chances[resolved], label="trials")
    if (bounded := ~resolved & (chances.error > 0)).any():
        bounds = (chances.value + COVERAGE * chances.error)[bounded]
        axes.plot(values[bounded], bounds, "v", color=colour, fillstyle="none", label="upper bounds")
    mark(axes, "y", target, f"target {target:.2g}")
    mark(axes, "x", value.value, f"{key} = {value!r}", color=colour, linestyle="-")
    scale = "log" if np.max(values) > WIDE * np.min(values) > 0 else "linear"
    caption(axes, key, f"P({limit})", yscale="log", xscale=scale)
