"""What all pictures share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import ArrayLike

from bepo.accuracy.estimate import COVERAGE, Estimate
from bepo.arrays import Array
from bepo.files import Where
from bepo.files.kinds import PNG
from bepo.files.writing import atomic

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure

Axes: TypeAlias = "matplotlib.axes.Axes"
Figure: TypeAlias = "matplotlib.figure.Figure"
Panel: TypeAlias = Callable[[Axes], None]
"""What draws one part of a figure."""

BANDS = f"bands and bars: ± {COVERAGE} errors"


def panels(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    import matplotlib.pyplot as plt

    figure, grid = plt.subplots(
        rows, columns, figsize=(4.9 * columns + 0.4, 3.6 * rows), layout="constrained", squeeze=False
    )
    for axes in grid.flat:
        axes.grid(alpha=0.25)
        axes.locator_params(axis="x", nbins=7)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(grid.flat)


def composed(*parts: Panel, rows: int = 1) -> Figure:
    figure, grid = panels(len(parts) // rows, rows)
    for draw, axes in zip(parts, grid, strict=True):
        draw(axes)
    return figure


def band(axes: Axes, positions: Array, curve: Estimate, **style: Any) -> None:
    """A curve with the band that holds the truth."""
    (line,) = axes.plot(positions, curve.value, **style)
    low, high = curve.value - COVERAGE * curve.error, curve.value + COVERAGE * curve.error
    axes.fill_between(positions, low, high, color=line.get_color(), alpha=0.2, linewidth=0)


def bars(axes: Axes, positions: ArrayLike, figures: Estimate, **style: Any) -> None:
    style = dict[str, Any](linestyle="none", marker="o", markersize=4, capsize=2) | style
    axes.errorbar(positions, figures.value, COVERAGE * figures.error, **style)


def caption(axes: Axes, x: str, y: str, note: str | None = BANDS, **settings: object) -> None:
    """The names of the two axes, any other `settings`, and a legend under a `note`."""
    axes.set(xlabel=x, ylabel=y, **settings)
    axes.legend(title=note, fontsize="small", title_fontsize="x-small", frameon=False)


def in_units_of(unit: float) -> tuple[Any, Any]:
    """There and back, for a second axis."""
    return lambda value: value / unit, lambda multiple: multiple * unit


def save(figure: Figure, path: Where) -> None:
    import matplotlib.pyplot as plt

    with atomic(path, PNG) as temporary:
        figure.savefig(temporary, format="png", dpi=130)
    plt.close(figure)
