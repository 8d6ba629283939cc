"""What all pictures share: curves with their errors, marks and captions, all legible without colour."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bepo.accuracy.estimate import COVERAGE, Estimate
from bepo.arrays import Array
from bepo.files import Where
from bepo.files.kinds import PNG
from bepo.files.writing import atomic
from bepo.plots.layout import Target, drawn, panels
from bepo.plots.legends import MARK, add_legend
from bepo.plots.names import Subject

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure

Axes: TypeAlias = "matplotlib.axes.Axes"
Figure: TypeAlias = "matplotlib.figure.Figure"
Panel: TypeAlias = Callable[[Axes], None]
"""What draws one part of a figure."""

BANDS = f"bands, bars: ± {COVERAGE} errors"
DASHES = ("-", "--", "-.", ":", (0, (7, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 3)), (0, (2, 3)), (0, (3, 1, 3, 4)))
MARK_DASHES = ((0, (5, 3)), (0, (1, 2)), (0, (8, 2, 1, 2)))
MARKERS = "os^DPX<>"
WIDEST_BAND = 0.8
"""A figure is lost where its band is wider than this share of it. At 1 the band would reach zero, and fill
a logarithmic axis to the bottom."""
DEEPEST = 1e-12
"""A tail is drawn down to this share of its top. More decades would flatten those that matter."""
LEAST_RANGE = 12
"""A logarithmic axis spans at least this ratio. Under a decade it would magnify noise, with long labels."""
FEW_POINTS = 15
"""A curve of fewer has markers, which show what was computed and what only joins it."""
FAR_MARK = 2
"""A mark is left out if it lies so many times further out than the data, which it would squeeze."""
GREY = "0.4"


@dataclass(frozen=True)
class Titled:
    """A panel that brings its subject along, into whatever figure it is `composed`."""

    draw: Panel
    subject: Subject

    def __call__(self, axes: Axes) -> None:
        self.draw(axes)


def composed(
    *parts: Panel, rows: int | None = None, ax: Target = None, subject: Subject | None = None
) -> Figure:
    """Parts that need no names. The default `subject` is what theirs have in common."""
    if subject is None and (own := [part.subject for part in parts if isinstance(part, Titled)]):
        subject = {key: value for key, value in own[0].items() if all(o.get(key) == value for o in own)}
    if rows and ax is None:
        _, ax = panels(len(parts) // rows, rows)
    return drawn({str(number): part for number, part in enumerate(parts, 1)}, None, ax, None, subject)


def next_style(axes: Axes) -> dict[str, Any]:
    """Dashes and a marker that no curve on these axes has yet. The colour is left to the axes."""
    count = len(axes.containers) + sum(own.get_gid() == "bepo-curve" for own in axes.lines)
    return {"linestyle": DASHES[count % len(DASHES)], "marker": MARKERS[count % len(MARKERS)]}


def line(axes: Axes, x: ArrayLike, y: ArrayLike, **style: Any) -> Any:
    """A curve in the next style. It returns the colour."""
    own: dict[str, Any] = next_style(axes) | {"markersize": 4, "gid": "bepo-curve"}
    own |= {"marker": ""} if np.size(x) >= FEW_POINTS else {}
    return axes.plot(x, y, **own | style)[0].get_color()


def is_resolved(figures: Estimate) -> Array:
    """Where a positive figure stands clear of its error."""
    return COVERAGE * figures.error < WIDEST_BAND * figures.value


def band(axes: Axes, positions: Array, curve: Estimate, **style: Any) -> Any:
    """A curve with the band that holds the truth, unless that is as wide as the whole curve is high."""
    value, reach = np.asarray(curve.value), COVERAGE * np.asarray(curve.error)
    colour = line(axes, positions, value, **style)
    if value.size < FEW_POINTS:
        axes.vlines(positions, value - reach, value + reach, color=colour, linewidth=1)
    else:
        reach = np.where(reach <= WIDEST_BAND * np.nanmax(np.abs(value), initial=0), reach, np.nan)
        axes.fill_between(positions, value - reach, value + reach, color=colour, alpha=0.25, linewidth=0)
    return colour


def tail(axes: Axes, positions: Array, curve: Estimate, label: str, **style: Any) -> None:
    """A band on a logarithmic axis, which stops where the figure is lost in its error.

    Of a few points, or of a curve that is lost everywhere, the upper bounds are drawn there.
    """
    value, is_few = curve.value, positions.size < FEW_POINTS
    shown = is_resolved(curve) & (value >= DEEPEST * value.max(initial=0))
    if shown.any() and not is_few:
        # Beyond a gap, a stretch that stands clear of its error does so by luck.
        stretch = np.cumsum(~shown)
        shown &= stretch == stretch[np.where(shown, value, 0).argmax()]
    style = ({} if is_few or shown.sum() == 1 else {"marker": ""}) | style
    if shown.any():
        style["color"] = band(axes, positions[shown], curve[shown], label=label, **style)
    bounds = np.abs(value) + COVERAGE * curve.error
    if (is_few or not shown.any()) and (lost := ~shown & (bounds > DEEPEST * bounds.max(initial=0))).any():
        own = {"marker": "v", "fillstyle": "none", "markevery": 1 + lost.sum() // FEW_POINTS}
        own |= {"linestyle": "none"} if shown.any() else {}
        line(axes, positions[lost], bounds[lost], label=f"{label}, at most", **style | own)
    elif not shown.any():
        line(axes, [], [], label=f"{label}: zero", **style)
    if (bounds > 0).any():
        axes.update_datalim([(0, axes.dataLim.y1 / LEAST_RANGE)], updatex=False)
        axes.set_yscale("log")
        axes.autoscale_view()


def bars(axes: Axes, positions: ArrayLike, figures: Estimate, **style: Any) -> Any:
    """Points with the bars that hold the truth. It returns their colour."""
    style = next_style(axes) | dict[str, Any](linestyle="none", markersize=4, capsize=2) | style
    return axes.errorbar(positions, figures.value, COVERAGE * figures.error, **style)[0].get_color()


def mark(axes: Axes, axis: str, at: float, label: str | None, **style: Any) -> None:
    """A line of reference, at a value of "x" or of "y"."""
    own: dict[str, Any] = {
        "color": GREY,
        "linestyle": MARK_DASHES[0],
        "linewidth": 0.8,
        "gid": MARK,
        "zorder": 1.8,
    }
    (axes.axvline if axis == "x" else axes.axhline)(at, label=label, **own | style)


def mark_yield(axes: Axes, axis: str, b: float, values: Array, signs: tuple[int, ...] = (-1, 1)) -> None:
    """The elastic limit, unless it lies far beyond the `values`."""
    if b <= FAR_MARK * np.abs(values).max(initial=0):
        label = f"{'±' * (len(signs) - 1)}b = {b:.3g}"
        known = [own.get_label() for own in axes.lines if own.get_gid() == MARK]
        dashes = MARK_DASHES[[*dict.fromkeys([*known, label])].index(label) % len(MARK_DASHES)]
        for sign in signs:
            mark(axes, axis, sign * b, label, linestyle=dashes)


def caption(axes: Axes, x: str, y: str, note: str | None = BANDS, **settings: object) -> None:
    """The names of the two axes, any other `settings`, and a legend under a `note`."""
    axes.set(xlabel=x, ylabel=y, **settings)
    if axes.get_xscale() == "linear" and not axes.xaxis.have_units():
        axes.locator_params(axis="x", nbins=5)  # More labels run into each other in a column.
        axes.ticklabel_format(axis="x", scilimits=(-5, 5))
    add_legend(axes, note)


def second_scale(axes: Axes, side: str, unit: float, name: str) -> None:
    """The same axis in another unit, at the "top" or the "right". It goes if two results differ in that."""
    known = vars(axes.title).setdefault("_bepo_scales", {})
    if side not in known:
        functions: Any = (lambda value: value / unit, lambda multiple: multiple * unit)
        add: Any = axes.secondary_xaxis if side == "top" else axes.secondary_yaxis
        known[side] = unit, add(side, functions=functions)
        known[side][1].set(**{"xlabel" if side == "top" else "ylabel": name})
    elif known[side][0] != unit:
        known[side][1].set_visible(False)


def save(figure: Figure, path: Where) -> None:
    import matplotlib.pyplot as plt

    with atomic(path, PNG) as temporary:
        figure.savefig(temporary, format="png", dpi=170)
    plt.close(figure)
