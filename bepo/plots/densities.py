"""Densities, with the mass on the plastic faces shown apart."""

from collections.abc import Mapping, Sequence

import numpy as np

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.plots.style import Axes, band, caption

NAMES = {
    "x": "displacement X",
    "y": "velocity Y",
    "z": "elastic deformation Z",
    "delta": "permanent deformation Δ",
}


def marginal(
    axes: Axes, variable: str, grid: Array, density: Estimate, faces: Sequence[Estimate], unyielded: float
) -> None:
    """The density of X, Y or Δ, and the part of it that lies on the faces."""
    lower, upper = faces
    plastic = Estimate(lower.value + upper.value, lower.error + upper.error)
    band(axes, grid, density, label="all")
    band(axes, grid, plastic, color="C3", label="on the plastic faces")
    if variable == "delta" and unyielded > 1e-6:
        axes.set_title(f"and a mass of {unyielded:.3g} that has not yielded", fontsize="small")
    caption(axes, NAMES[variable], "density", ylim=(0, 1.35 * density.value.max() or 1))


def elastic(axes: Axes, grid: Array, density: Estimate, b: float, face_mass: Estimate) -> None:
    """The density of Z, with an arrow for the mass at each face."""
    band(axes, grid, density, label="elastic")
    height = 1.15 * density.value[grid.size // 8 : -grid.size // 8].max()
    arrow = {"arrowstyle": "-|>", "color": "C3", "linewidth": 2}
    for face, mass, side in zip((-b, b), face_mass.value, ("left", "right"), strict=True):
        if abs(face - grid.mean()) < 0.75 * np.ptp(grid):
            axes.annotate("", (face, height), (face, 0), arrowprops=arrow)
            axes.text(face, height, f"  mass {mass:.3g}  ", color="C3", ha=side, va="bottom")
    axes.plot([], [], color="C3", linewidth=2, label="plastic faces")
    caption(axes, NAMES["z"], "density", ylim=(0, 1.5 * height))


def joint(axes: Axes, grids: Mapping[str, Array], density: Array, left_out: Estimate | None) -> None:
    """The density of two variables. `left_out` is the mass on the faces, unless the density includes it."""
    # The elastic density is unbounded at the corners, which must not set the colours.
    levels = np.linspace(0.02, 1, 13) * (np.quantile(density, 0.995) or density.max() or 1.0)
    filled = axes.contourf(*grids.values(), density.T, levels, cmap="Blues", extend="max")
    axes.figure.colorbar(filled, ax=axes, label="elastic density" if left_out else "density", format="%.3g")
    if left_out:
        axes.set_title(f"and {left_out.value.sum():.3g} on the plastic faces", fontsize="small", color="C3")
    across, up = grids
    axes.set(xlabel=NAMES[across], ylabel=NAMES[up])
