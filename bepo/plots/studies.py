"""Pictures of λu_λ."""

from collections.abc import Mapping

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.plots.style import Figure, band, bars, caption, panels


def side_by_side(values: Mapping[str, Estimate]) -> Figure:
    figure, (axes,) = panels(1)
    for name, value in values.items():
        bars(axes, [name], value)
    axes.set(xlabel="method", ylabel=r"$\lambda u_\lambda$ ± 3 errors")
    axes.margins(x=0.2)
    axes.ticklabel_format(axis="y", useOffset=False)
    return figure


def flattening(lams: Array, starts: Array, values: Estimate, limit: Estimate) -> Figure:
    figure, (axes,) = panels(1)
    for index, start in enumerate(starts):
        label = "from ({:g}, {:g}, {:g})".format(*start)
        band(axes, lams, values[:, index], marker="o", markersize=3, label=label)
    axes.axhline(limit.value, color="black", linestyle=":", label="stationary mean")
    caption(axes, "λ", r"$\lambda u_\lambda$", xscale="log")
    return figure


def field_map(x: Array, y: Array, z: float, values: Array) -> Figure:
    figure, (axes,) = panels(1)
    figure.colorbar(axes.contourf(x, y, values.T, 15), ax=axes, label="mean of g")
    axes.set(xlabel="x at the start", ylabel="y at the start", title=f"z = {z:g}")
    return figure
