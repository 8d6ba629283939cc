"""Legends that cover no data."""

from itertools import product
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from bepo.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SMALLEST_TEXT = 7.0
"""In points. Journals ask for no less."""
NARROW = 3.4
"""In inches. The user's axes get the smallest text if they are narrower than a journal's column."""
CHARACTER_WIDTH = 0.54
"""Of a mean character, as a share of the size of its font."""
FEWEST_CHARACTERS, HANDLE_CHARACTERS = 24, 7
"""No line is broken shorter than the first. A legend's sample of a line is as wide as the second."""
MARK = "bepo-mark"
"""The id of a line of reference. Its label stays as it is, whichever result drew it."""
OURS = "_made_by_bepo"
"""The attribute of a figure that we opened, and may therefore give a title."""
GAP = 0.04
"""Between a legend and the data, as a share of the axes. It also allows for a later change of layout."""
TALLEST = 0.65
"""The largest share of the height that is cleared for a legend. The data need the rest."""
CROSSED_MARK = 0.15
"""A place is worth so much more stretch of the axis if no vertical mark has to stop short of it."""
MEANINGLESS = 0.3
"""Likewise, to avoid room where nothing can be: below a linear axis's zero, or above a probability of 1."""
SAMPLES = 600
"""A line of few points is sampled so often, since its segments must not cross the legend either."""


def is_mark(handle: object) -> bool:
    return getattr(handle, "get_gid", str)() == MARK


def is_ours(figure: object) -> bool:
    return OURS in vars(figure)


def characters(axes: "Axes", inches: float | None = None) -> int:
    """How many of the small text fit across the axes, or into so many inches."""
    inches = inches or axes.bbox.width / axes.figure.dpi
    return max(FEWEST_CHARACTERS, int(72 * inches / (CHARACTER_WIDTH * small_text(axes))))


def small_text(axes: "Axes") -> float:
    """The size of legends and headings, in points."""
    from matplotlib.font_manager import FontProperties

    if not is_ours(axes.figure) and axes.bbox.width < NARROW * axes.figure.dpi:
        return SMALLEST_TEXT
    return max(SMALLEST_TEXT, FontProperties(size="small").get_size_in_points())


def add_legend(axes: "Axes", note: str | None) -> None:
    """Each label once, the marks last."""
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(sorted(zip(labels, handles, strict=True), key=lambda entry: is_mark(entry[1])))
    if not entries:
        return
    style: dict[str, Any] = {
        "fontsize": small_text(axes),
        "title_fontsize": small_text(axes),
        "frameon": False,
    }
    spacing: dict[str, Any] = {"labelspacing": 0.25, "borderpad": 0.1, "handletextpad": 0.5}
    texts = [
        fill(label, characters(axes) - HANDLE_CHARACTERS, break_on_hyphens=False, break_long_words=False)
        for label in entries
    ]
    axes.legend(entries.values(), texts, title=note, alignment="left", **style, **spacing)


def make_room(axes: "Axes") -> None:
    """Move the legend to where the y axis has to stretch least to clear it, and stretch the axis."""
    if (legend := axes.get_legend()) is None:
        return
    (low, high), _ = axes.get_ylim(), axes.get_xlim()  # Reading the limits brings them up to date.
    legend.set_loc("upper right")
    box = legend.get_window_extent().transformed(axes.transAxes.inverted())
    inset = 1 - box.x1
    width, height = box.width + inset + GAP, min(1 - box.y0 + GAP, TALLEST)
    spans = {"right": (1 - width, 1), "left": (0, width), "center": (0.5 - width / 2, 0.5 + width / 2)}
    upright = [line for line in axes.lines if line.get_transform() is axes.get_xaxis_transform("grid")]
    marks = [(line, _in_axes(axes, line.get_transform(), line.get_xydata())[0, 0]) for line in upright]
    x, y = _occupied(axes, upright).T
    places = []
    for edge, (side, (left, right)) in product(("upper", "lower"), spans.items()):
        heights = (y if edge == "upper" else 1 - y)[(left <= x) & (x <= right)]
        stretch = max(1.0, heights.clip(0, 1).max(initial=0) / (1 - height))
        crossed = [line for line, at in marks if left <= at <= right]
        is_wasted = stretch > 1 and (edge == "lower") == (axes.get_yscale() == "linear")
        places.append(
            (stretch + CROSSED_MARK * bool(crossed) + MEANINGLESS * is_wasted, stretch, edge, side, crossed)
        )
    _, stretch, edge, side, crossed = min(places, key=lambda place: place[0])
    location: Any = f"{edge} {side}"
    legend.set_loc(location)
    for line, _ in marks:
        line.set_ydata(([0, 1 - height] if edge == "upper" else [height, 1]) if line in crossed else [0, 1])
    if stretch > 1 and axes.get_autoscaley_on():
        scale = axes.yaxis.get_transform()
        low, high = scale.transform(np.array([low, high]))
        span = stretch * (high - low)
        ends = [low, low + span] if edge == "upper" else [high - span, high]
        axes.set_ylim(*scale.inverted().transform(np.array(ends)), auto=None)


def _occupied(axes: "Axes", ignored: list[Any]) -> Array:
    """Points on all lines, bands, bars and texts, in shares of the axes."""
    outlines = [(line.get_transform(), line.get_xydata()) for line in axes.lines if line not in ignored]
    outlines += [(c.get_transform(), path.vertices) for c in axes.collections for path in c.get_paths()]
    parts = [_in_axes(axes, *outline) for outline in outlines]
    corners = (text.get_window_extent().corners() for text in axes.texts if text.get_text())
    parts += [axes.transAxes.inverted().transform(box) for box in corners]
    points = [np.empty((0, 2))]
    for part in (part for part in parts if len(part)):
        along = np.linspace(0, len(part) - 1, (len(part) - 1) * (1 + SAMPLES // len(part)) + 1)
        points.append(np.column_stack([np.interp(along, range(len(part)), own) for own in part.T]))
    joined = np.concatenate(points)
    return joined[np.isfinite(joined).all(axis=1)]


def _in_axes(axes: "Axes", transform: Any, points: Any) -> Array:
    return axes.transAxes.inverted().transform(transform.transform(np.reshape(points, (-1, 2))))
