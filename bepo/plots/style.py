"""What all pictures share."""

import os
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.files.kinds import PNG
from bepo.files.writing import atomic

BANDS = "bands and bars: ± 3 errors"


def panels(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure, grid = plt.subplots(
        rows, columns, figsize=(4.9 * columns + 0.4, 3.6 * rows), layout="constrained", squeeze=False
    )
    for axes in grid.flat:
        axes.grid(alpha=0.25)
        axes.locator_params(axis="x", nbins=7)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(grid.flat)


def band(axes: Axes, positions: Array, curve: Estimate, **style: Any) -> None:
    """A curve with the band that holds the truth."""
    (line,) = axes.plot(positions, curve.value, **style)
    low, high = curve.value - 3 * curve.error, curve.value + 3 * curve.error
    axes.fill_between(positions, low, high, color=line.get_color(), alpha=0.2, linewidth=0)


def bars(axes: Axes, positions: Any, figures: Estimate, **style: Any) -> None:
    axes.errorbar(positions, figures.value, 3 * figures.error, fmt="o", markersize=4, capsize=2, **style)


def legend(axes: Axes, title: str | None = BANDS) -> None:
    axes.legend(title=title, fontsize="small", title_fontsize="x-small", frameon=False)


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    with atomic(path, PNG) as temporary:
        figure.savefig(temporary, format="png", dpi=130)
    plt.close(figure)
