"""One figure of a sweep against one of its columns."""

from collections.abc import Mapping, Sequence
from textwrap import wrap
from typing import Any, NamedTuple

import numpy as np

from bepo.accuracy.estimate import COVERAGE, Estimate
from bepo.plots.legends import MARK
from bepo.plots.names import plain
from bepo.plots.style import GREY, Axes, Figure, bars, caption, is_resolved, next_style

LINEAR = {
    "mean_x": "mean of X",
    "mean_x2": "mean of X²",
    "mean_y2": "mean of Y²",
    "mean_z2": "mean of Z²",
    "mean_delta2": "mean of Δ²",
    "serviceability": "P(|Δ| ≤ a)",
    "median_peak": "median of max |X|",
    "mean_peak": "mean of max |X|",
    "mean_residual": "mean of |X| at rest",
    "mean_energy": "mean energy lost to yielding",
}
LOGARITHMIC = {
    "plastic_probability": "probability of yielding",
    "plastic_flow_rate": "mean plastic flow rate",
    "variance_rate": "growth rate of the variance",
    "crossing_rate": "crossings of a per unit time",
    "exceedance": "P(|Δ| > a)",
    "first_passage": "P(|Δ| has passed a)",
    "mean_passage_time": "mean time until |Δ| passes a",
    "peak": "P(max |X| > a)",
    "ductility": "P(ductility > a)",
    "residual": "P(|X| at rest > a)",
}
"""Rates, tails and waiting times span decades."""
LEVEL_CHARACTERS = 32
"""Of all the names under an axis, or in a line of a note. More would not fit a column's width."""
LONGEST_CATEGORY, MOST_CATEGORIES = 16, 24
"""Longer names would leave the axes no height, and more would run into each other."""
MOST_LABELS = 10
"""A longer legend would leave the lines no room."""
TALL_LEGEND = 0.4
"""As a share of the axes' height. Making room for a taller one inside would flatten the lines."""


class Point(NamedTuple):
    place: Any
    """A number, or the name of a category."""
    value: float
    error: float
    is_doubtful: bool


def against_column(
    question: str, column: str, lines: Mapping[str, Sequence[Point]], notes: list[str], axes: Axes
) -> None:
    points = [point for own in lines.values() for point in own]
    is_log = question in LOGARITHMIC and any(point.value or point.error for point in points)
    categories = _categories(axes, [point.place for point in points if isinstance(point.place, str)])
    if is_log:
        axes.set_yscale("log")
        if zeros := sum(not (point.value or point.error) for point in points):
            notes = [*notes, f"left out: {zeros} exactly zero"]
            lines = {label: own for label, own in lines.items() if any(p.value or p.error for p in own)}
    for number, (label, own) in enumerate(lines.items()):
        placed = sorted(point._replace(place=categories.get(point.place, point.place)) for point in own)
        name = plain(label or question) if number < MOST_LABELS else None
        _line(axes, placed, name, is_log, is_joined=not categories)
    if (unnamed := len(lines) - MOST_LABELS) > 0:
        notes = [*notes, f"lines without a label: {unnamed}"]
    shown = [plain(part) for note in notes for part in wrap(note, LEVEL_CHARACTERS)]
    note = "\n".join([f"bars: ± {COVERAGE} errors", *shown])
    caption(axes, plain(column), (LINEAR | LOGARITHMIC).get(question, question), note)
    if categories:
        _name_categories(axes, [*categories])


def move_legend_aside(figure: Figure) -> None:
    """On a figure of our own, which grows to hold it, if it is tall."""
    (axes,) = figure.axes
    legend: Any = axes.get_legend()
    if (box := legend.get_window_extent()).height > TALL_LEGEND * axes.bbox.height:
        figure.set_figwidth(figure.get_figwidth() + box.width / figure.dpi)
        legend.set(loc="center left", bbox_to_anchor=(1.02, 0.5), in_layout=True)
        axes.autoscale(axis="y")


def _line(axes: Axes, points: list[Point], label: str | None, is_log: bool, is_joined: bool) -> None:
    places, values, errors, doubts = map(np.array, zip(*points, strict=True))
    shown = is_resolved(Estimate(values, errors)) if is_log else np.full(places.size, True)
    is_curve = is_joined and np.unique(places).size == places.size
    # A gap breaks the line, which must not pass for a figure that is lost.
    figures = Estimate(np.where(shown, values, np.nan), errors)
    dashes = next_style(axes)["linestyle"] if is_curve else "none"
    colour = bars(axes, places, figures, label=label, linestyle=dashes, linewidth=1.2)
    heights = np.where(shown, values, np.abs(values) + COVERAGE * errors)
    lost, doubts = ~shown & (heights > 0), doubts & (shown | (heights > 0))
    # The grey key of each sign stands once, for all lines.
    for where, meaning, sign in (
        (lost, "upper bound", {"marker": "v", "markersize": 5}),
        (doubts, "row has a warning", {"marker": "o", "markersize": 10, "markeredgewidth": 0.6}),
    ):
        if where.any():
            style: dict[str, Any] = {"linestyle": "none", "fillstyle": "none", **sign}
            axes.plot(places[where], heights[where], color=colour, **style)
            axes.plot([], [], color=GREY, label=meaning, gid=MARK, **style)


def _categories(axes: Axes, names: list[str]) -> dict[str, int]:
    """Their places, in the order of the rows, after those of an earlier sweep on these axes."""
    known: dict[str, int] = vars(axes.title).setdefault("_bepo_categories", {})
    for name in names:
        known.setdefault(name, len(known))
    return known if names else {}


def _name_categories(axes: Axes, names: list[str]) -> None:
    places = range(0, len(names), 1 + (len(names) - 1) // MOST_CATEGORIES)
    labels = [plain(names[place], LONGEST_CATEGORY) for place in places]
    is_crowded = len(labels) * max(map(len, labels)) > LEVEL_CHARACTERS
    turned: dict[str, Any] = {"rotation": 60, "ha": "right", "va": "center", "rotation_mode": "anchor"}
    axes.set_xticks(places, labels, fontsize="small", **turned if is_crowded else {})
    axes.set_xlim(-0.5, len(names) - 0.5)
