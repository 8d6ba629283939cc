"""Densities, with the mass on the plastic faces shown apart."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bepo.accuracy.estimate import Estimate
from bepo.plots import curves
from bepo.plots.style import band, legend, panels
from bepo.results.density import Density
from bepo.results.measure import Measure

NAMES = {
    "x": "displacement X",
    "y": "velocity Y",
    "z": "elastic deformation Z",
    "delta": "permanent deformation Δ",
}


def single(density: Density) -> Figure:
    figure, (axes,) = panels(1)
    draw(axes, density)
    return figure


def marginals(measure: Measure) -> Figure:
    names = [("x",), ("delta",), ("y",), ("z",), ("x", "y"), ("z", "y")]
    figure, grid = panels(3, 2) if measure.has_displacement else panels(3)
    shown = (variables for variables in names if measure.has_displacement or {"y", "z"} >= set(variables))
    for axes, variables in zip(grid, shown, strict=True):
        draw(axes, measure.density(*variables))
    return figure


def overview(measure: Measure) -> Figure:
    if not measure.has_displacement:
        return marginals(measure)
    figure, grid = panels(2, 2)
    for axes, question in zip(grid, ("crossing_rate", "exceedance"), strict=False):
        curves.draw(axes, question, {measure.method: measure})
    draw(grid[2], measure.density("delta"))
    draw(grid[3], measure.density("z"))
    return figure


def draw(axes: Axes, density: Density) -> None:
    if len(density.variables) == 2:
        _draw_joint(axes, density)
        return
    (grid,), (variable,) = density.grids, density.variables
    band(axes, grid, Estimate(density.value, density.error), label="elastic" if variable == "z" else "all")
    if variable == "z":
        height = 1.15 * density.value[grid.size // 8 : -grid.size // 8].max()
        for face, mass, side in zip(
            (-density.b, density.b), density.face_mass, ("left", "right"), strict=True
        ):
            if abs(face - grid.mean()) < 0.75 * np.ptp(grid):
                axes.annotate(
                    "",
                    (face, height),
                    (face, 0),
                    arrowprops={"arrowstyle": "-|>", "color": "C3", "linewidth": 2},
                )
                axes.text(face, height, f"  mass {mass.value:.3g}  ", color="C3", ha=side, va="bottom")
        axes.plot([], [], color="C3", linewidth=2, label="plastic faces")
        axes.set_ylim(0, 1.5 * height)
    else:
        lower, upper = density.faces
        band(
            axes,
            grid,
            Estimate(lower.value + upper.value, lower.error + upper.error),
            color="C3",
            label="on the plastic faces",
        )
        axes.set_ylim(0, 1.35 * density.value.max() or 1)
        if variable == "delta" and density.unyielded > 1e-6:
            axes.set_title(f"and a mass of {density.unyielded:.3g} that has not yielded", fontsize="small")
    axes.set(xlabel=NAMES[variable], ylabel="density")
    legend(axes)


def _draw_joint(axes: Axes, density: Density) -> None:
    # The elastic density is unbounded at the corners, which must not set the colours.
    top = np.quantile(density.value, 0.995) or density.value.max() or 1.0
    filled = axes.contourf(
        *density.grids, density.value.T, np.linspace(0.02, 1, 13) * top, cmap="Blues", extend="max"
    )
    apart = density.face_variables != density.variables
    axes.figure.colorbar(filled, ax=axes, label="elastic density" if apart else "density", format="%.3g")
    if apart:
        axes.set_title(
            f"and {density.face_mass.value.sum():.3g} on the plastic faces", fontsize="small", color="C3"
        )
    axes.set(xlabel=NAMES[density.variables[0]], ylabel=NAMES[density.variables[1]])
