"""Pictures of errors that fall, on logarithmic axes."""

from collections.abc import Mapping, Sequence

import numpy as np

from bepo.arrays import Array
from bepo.plots.names import plain
from bepo.plots.style import Axes, caption, line, mark


def differences_against_step(
    method: str, differences: Sequence[float], noise: Sequence[float], order: float, axes: Axes
) -> None:
    steps = 2.0 ** np.arange(len(differences))[::-1]
    colour = line(axes, steps, differences, label=plain(method))
    slope = differences[0] * (steps / steps[0]) ** order
    axes.plot(
        steps, slope, color=colour, linestyle=(0, (5, 3)), linewidth=0.8, label=f"declared order, {order:g}"
    )
    if max(noise, default=0) > min(differences) / 100:
        axes.plot(
            steps, noise, color=colour, linestyle=":", linewidth=0.8, label="sampling noise or rounding"
        )
    ylabel = r"largest difference in $\lambda u_\lambda$"
    caption(axes, "finer step of the pair", ylabel, None, xscale="log", yscale="log")
    axes.set_xticks(steps, [f"{step:g}h" if step > 1 else "h" for step in steps])
    axes.set_xticks([], minor=True)


def error_against_cost(
    seconds: Mapping[str, Array], errors: Mapping[str, Array], floor: float, axes: Axes
) -> None:
    for name, own in errors.items():
        line(axes, seconds[name], own, label=plain(name))
    if floor > min(own.min() for own in errors.values()) / 100:
        mark(axes, "y", floor, "error of the reference")
    caption(axes, "seconds", r"actual error in $\lambda u_\lambda$", None, xscale="log", yscale="log")
