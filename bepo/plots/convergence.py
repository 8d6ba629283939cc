"""Pictures of errors that fall, on logarithmic axes."""

from collections.abc import Mapping, Sequence

import numpy as np

from bepo.arrays import Array
from bepo.plots.style import Axes, Figure, caption, panels


def differences_against_step(
    method: str, differences: Sequence[float], noise: Sequence[float], order: float
) -> Figure:
    (figure, axes), steps = _logarithmic(), 2.0 ** np.arange(len(differences))[::-1]
    axes.plot(steps, differences, marker="o", label=method)
    slope = differences[0] * (steps / steps[0]) ** order
    axes.plot(steps, slope, color="black", linestyle="--", linewidth=1, label=f"declared order, {order:g}")
    if max(noise, default=0) > min(differences) / 100:
        axes.plot(steps, noise, color="grey", linestyle=":", label="sampling noise or rounding")
    axes.set_xticks(steps, [f"{step:g}h" if step > 1 else "h" for step in steps])
    axes.set_xticks([], minor=True)
    caption(axes, "finer step of the pair", r"largest difference in $\lambda u_\lambda$", None)
    return figure


def error_against_cost(seconds: Mapping[str, Array], errors: Mapping[str, Array], floor: float) -> Figure:
    figure, axes = _logarithmic()
    for name, own in errors.items():
        axes.plot(seconds[name], own, marker="o", label=name)
    if floor > min(own.min() for own in errors.values()) / 100:
        axes.axhline(floor, color="grey", linestyle=":", label="error of the reference")
    caption(axes, "seconds", r"actual error in $\lambda u_\lambda$", None)
    return figure


def _logarithmic() -> tuple[Figure, Axes]:
    figure, (axes,) = panels(1)
    axes.set(xscale="log", yscale="log")
    return figure, axes
