"""Densities, with the mass on the plastic faces shown apart."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bepo.accuracy.estimate import COVERAGE, Estimate
from bepo.arrays import Array
from bepo.plots.legends import small_text
from bepo.plots.style import BANDS, DASHES, Axes, band, caption, mark_yield

NAMES = {
    "x": "displacement X",
    "y": "velocity Y",
    "z": "elastic deformation Z",
    "delta": "permanent deformation Δ",
}


def marginal(
    axes: Axes,
    variable: str,
    grid: Array,
    density: Estimate,
    faces: Sequence[Estimate],
    unyielded: float,
    b: float,
) -> None:
    """The density of X, Y or Δ, and the part of it that lies on the faces."""
    lower, upper = faces
    band(axes, grid, density, label="all")
    band(axes, grid, lower + upper, label="on the plastic faces")
    if variable == "x":
        mark_yield(axes, "x", b, grid)
    apart = (
        f"\nand a mass of {unyielded:.3g} has not yielded" if variable == "delta" and unyielded > 1e-6 else ""
    )
    caption(axes, NAMES[variable], "density", BANDS + apart)


def elastic(axes: Axes, grid: Array, density: Estimate, b: float, face_mass: Estimate) -> None:
    """The density of Z, with a spike for the mass at each face."""
    height = 1.15 * density.value[grid.size // 8 : -grid.size // 8].max()
    # The density is unbounded at ±b, which must not set the scale.
    shown = np.abs(density.value) + COVERAGE * density.error <= 1.3 * height
    shown = shown if shown.mean() > 0.5 else np.abs(density.value) <= 1.3 * height
    colour = band(axes, grid[shown], density[shown], label="elastic")
    masses = " and ".join(dict.fromkeys(f"{mass:.3g}" if mass > 0 else "≈ 0" for mass in face_mass.value))
    near = [face for face in (-b, b) if abs(face - grid.mean()) < 0.75 * np.ptp(grid)]
    x, y = np.ravel([[face, face, np.nan] for face in near]), [0, height, np.nan] * len(near)
    label = f"mass {masses} at ±b = {b:.3g}"
    axes.plot(x, y, "-^", color=colour, linewidth=2.5, markevery=(1, 3), label=label)
    caption(axes, NAMES["z"], "density")


def joint(
    axes: Axes, grids: Mapping[str, Array], density: Array, left_out: Estimate | None, b: float
) -> None:
    """The density of two variables. `left_out` is the mass on the faces, unless the density includes it."""
    # The elastic density is unbounded at the corners, which must not set the colours.
    levels = np.linspace(0.02, 1, 13) * (np.quantile(density, 0.995) or density.max() or 1.0)
    name = "density" if left_out is None else "elastic density"
    contours(axes, *grids.values(), values=density, levels=levels, name=name, extend="max")
    for axis, (variable, grid) in zip("xy", grids.items(), strict=True):
        if variable in ("x", "z"):
            mark_yield(axes, axis, b, grid)
    across, up = grids
    caption(
        axes,
        NAMES[across],
        NAMES[up],
        None if left_out is None else f"and {left_out.value.sum():.3g} on the faces",
    )


def contours(
    axes: Axes, *grids: Array, values: Array, levels: Any, name: str, extend: Any = "neither"
) -> None:
    """Filled, with a colour bar. Over an earlier result they are lines, which leave that to be seen."""
    from matplotlib.ticker import MaxNLocator

    if not axes.collections:
        filled = axes.contourf(*grids, values.T, levels, cmap="Blues", extend=extend)
        filled.sticky_edges.x.clear()  # A mark at the very edge would be hidden by the frame.
        filled.sticky_edges.y.clear()
        axes.figure.colorbar(filled, ax=axes, label=name, format="%.3g", ticks=MaxNLocator(5))
        return
    dashes = DASHES[(len(axes.collections) - 1) % len(DASHES)]
    lines = axes.contour(*grids, values.T, 5, colors="black", linewidths=0.8, linestyles=[dashes])
    axes.clabel(lines, fontsize=small_text(axes), fmt="%.2g")
    axes.plot([], [], color="black", linewidth=0.8, linestyle=dashes, label="lines")
