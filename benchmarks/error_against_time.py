"""Error against time

The picture at the top shows the actual relative error in E[X²] for the PDE methods, and for simulation its
own error, whose floor is the time step's. These are its most accurate points.
The reference value itself is good to 10⁻⁶.
"""

from collections.abc import Iterator
from functools import partial

from benchmarks.baselines import ilu_gmres, plain_euler
from benchmarks.first_picture import draw_first_picture
from benchmarks.harness import DOCS, Figure, both_curves, seconds
from bepo.extend import Method
from bepo.plots.layout import panels
from bepo.plots.style import save
from bepo.verification.references import reference_cases
from bepo_fd import FiniteDifference
from bepo_fem import FiniteElement
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement

TRUTH = reference_cases()["paper"].values["mean_x2"]
LADDERS = {
    "spectral elements": [SpectralElement(level=level) for level in (-3, -2, -1, 0, 1)],
    "finite differences": [FiniteDifference(nodes) for nodes in (33, 49, 65, 97, 129, 193)],
    "finite elements": [
        FiniteElement(shape=shape) for shape in ((11, 23, 11), (19, 45, 21), (37, 89, 41), (55, 133, 61))
    ],
    "simulation": [MonteCarlo(duration=duration) for duration in (1e5, 1e6, 1e7, 1e8)],
}


def point(method: Method) -> tuple[float, float]:
    found = both_curves(method).statistics["mean_x2"]
    error = (
        found.error if isinstance(method, MonteCarlo) else max(abs(found.value - TRUTH.value), TRUTH.error)
    )
    return seconds(partial(both_curves, method), repeats=1), error / TRUTH.value


def figures() -> Iterator[Figure]:
    lines = {name: list(map(point, ladder)) for name, ladder in LADDERS.items()}
    lines["baseline: SciPy ILU and GMRES"] = [
        (time, abs(value / TRUTH.value - 1)) for time, value in map(ilu_gmres, (33, 49, 65))
    ]
    lines["baseline: plain Euler loop"] = [
        (time, error / TRUTH.value) for time, _, error in map(plain_euler, (20_000, 200_000, 2_000_000))
    ]
    figure, (axes,) = panels(1)
    figure.set_size_inches(5.3, 3.6)  # With room for the legend beside it.
    figure.set_size_inches(8.2, 4)
    for name, points in lines.items():
        axes.loglog(
            *zip(*points, strict=True), "s--" if "baseline" in name else "o-", markersize=4, label=name
        )
        yield Figure(
            f"{name[0].upper()}{name[1:]}, relative error after {points[-1][0]:.2g} s", points[-1][1]
        )
    axes.set(xlabel="seconds", ylabel="relative error in E[X²]")
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    save(figure, DOCS / "images/error_against_time.png")
    draw_first_picture()
