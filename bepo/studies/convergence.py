"""The paper's convergence study, for any method, direction and observable."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from bepo import checks
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array, Observable
from bepo.errors import unknown_name
from bepo.files.tabular import Tabular
from bepo.methods.method import Method
from bepo.methods.registry import as_method, name_of
from bepo.methods.solving import all_starts
from bepo.model.functions import as_observable
from bepo.model.oscillator import Oscillator
from bepo.model.task import Task
from bepo.results.field import NodalValues
from bepo.results.tables import html_table, text_table
from bepo.runtime import serial_blas, thread_map, warn
from bepo.studies.ladder import Rung, ladder, solve_rung

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ABOVE_NOISE = 4
"""A difference gives an order only if it is this many times its noise. The largest of a few pure noises
reaches three."""
NOISY = (
    "Sampling noise or rounding decides some differences, so their orders are NaN; use longer steps, "
    "or for simulation raise 'duration'."
)


@dataclass(frozen=True, repr=False)
class Convergence(Tabular):
    """The differences between successive meshes, and the orders that they show.

    Attributes
    ----------
    differences : list of float
        λ‖u^h − u^(h/2)‖∞, coarsest pair first.
    orders : list of float
        log₂ of the ratios of successive differences, or NaN where sampling noise or rounding decides.
    order_estimates : Estimate
        The same with errors: the noise, the change to the neighbouring order, and the change that a mean
        square norm makes. The last two show how far the meshes are from asymptotic.
    noise : list of float
        What sampling or rounding puts into each difference.
    method, declared_order
        The method's name, and the order that it claims.
    """

    differences: list[float]
    orders: list[float]
    order_estimates: Estimate = field(default=Estimate([], []), compare=False)
    noise: list[float] = field(default_factory=list)
    method: str = ""
    declared_order: float = math.nan

    def rows(self) -> list[list[str]]:
        body = [
            [
                f"{coarse}h and {fine}h".replace(" 1h", " h"),
                f"{difference:.3g}",
                f"{noise:.1e}",
                ""
                if order is None
                else "in the noise"
                if math.isnan(order)
                else repr(Estimate(order, error)),
            ]
            for coarse, fine, difference, noise, order, error in self.records()[1:]
        ]
        return [["steps", "difference", "noise", "order"], *body]

    def records(self) -> list[list[Any]]:
        count, unknown = len(self.differences), [math.nan] * len(self.differences)
        errors = self.order_estimates.error.tolist() or unknown
        columns = self.differences, self.noise or unknown, [None, *self.orders], [None, *errors]
        body = [
            [2 ** (count - n), 2 ** (count - n - 1), *row]
            for n, row in enumerate(zip(*columns, strict=False))
        ]
        return [["coarse_step", "fine_step", "difference", "noise", "order", "order_error"], *body]

    def plot(self) -> "Figure":
        """The differences against the step on logarithmic axes, with the declared slope."""
        from bepo.plots.convergence import differences_against_step

        return differences_against_step(self.method, self.differences, self.noise, self.declared_order)

    def __repr__(self) -> str:
        return f"{self._title}\n{text_table(self.rows())}"

    def _repr_html_(self) -> str:
        return html_table(self.rows(), self._title)

    @property
    def _title(self) -> str:
        return f"Convergence of '{self.method}', which declares the order {self.declared_order:g}"


def convergence_study(
    oscillator: Oscillator,
    g: str | Observable,
    lam: float,
    method: str | Method | None = None,
    direction: str | None = None,
    meshes: int = 4,
) -> Convergence:
    """Solve for λu_λ on ever finer meshes, and measure the order at which it settles.

    On nested grids the norm runs over the coarser one's nodes, and otherwise over likely states.

    Parameters
    ----------
    oscillator : Oscillator
    g : str or callable
        The observable: a formula in x, y, z and delta, or a function of the arrays (x, y, z).
    lam : float
        λ, per unit time.
    method : str or Method, optional
        Its own mesh is the finest. For simulation, the time step is refined.
    direction : {"x", "y", "z"}, optional
        The only direction to refine. The default is all at once.
    meshes : int, optional
        How many, each twice as fine as the last.

    Returns
    -------
    Convergence
    """
    if direction not in (None, "x", "y", "z"):
        raise unknown_name("direction", str(direction), "xyz")
    solver, observable = as_method(method), as_observable(g)
    task = all_starts(oscillator, 4 / checks.positive("lam", lam))
    methods = ladder(solver, task, meshes, direction)
    with serial_blas():
        rungs = thread_map(lambda each: solve_rung(each, task, observable, lam), methods[::-1])[::-1]
        largest, mean, noise = np.transpose([_distances(*pair, task) for pair in pairwise(rungs)])
    orders = _orders(largest, mean, noise)
    for text in dict.fromkeys(text for rung in rungs for text in rung.warnings):
        warn(text)
    if np.isnan(orders.value).any():
        warn(NOISY)
    return Convergence(
        largest.tolist(), orders.value.tolist(), orders, noise.tolist(), name_of(solver), solver.order
    )


def _orders(largest: Array, mean: Array, noise: Array) -> Estimate:
    clear = np.where(largest > ABOVE_NOISE * noise, largest, np.nan)
    orders, in_mean = (-np.diff(np.log2(norms)) for norms in (clear, mean + 1e-300))
    from_noise = np.hypot((noise / clear)[:-1], (noise / clear)[1:]) / math.log(2)
    changes = np.abs(np.diff(orders, prepend=np.nan, append=np.nan))
    # The finer neighbour says more about an order, and the last has only a coarser one.
    drift = np.nan_to_num(np.where(np.isnan(changes[1:]), changes[:-1], changes[1:]))
    return Estimate(orders, np.sqrt(from_noise**2 + drift**2 + (orders - in_mean) ** 2))


def _distances(coarse: Rung, fine: Rung, task: Task) -> tuple[float, float, float]:
    """The largest difference, its root mean square, and its noise."""
    on_meshes = isinstance(coarse.function, NodalValues) and isinstance(fine.function, NodalValues)
    if nested := _on_shared_nodes(coarse.function, fine.function):
        first, second = coarse.rounded(nested[0]), fine.rounded(nested[1])
    else:
        states = task.likely_states(200 if on_meshes else 2)
        first, second = coarse.at(states), fine.at(states)
    gaps, noise = np.abs(first.value - second.value), np.hypot(first.error, second.error)
    return gaps.max(), np.sqrt(np.mean(gaps**2)), noise.max()


def _on_shared_nodes(coarse: object, fine: object) -> tuple[Array, Array] | None:
    if not (isinstance(coarse, NodalValues) and isinstance(fine, NodalValues) and coarse.values.ndim == 3):
        return None
    sizes = zip(coarse.values.shape, fine.values.shape, strict=True)
    shared = tuple(slice(None, None, 1 + (many > few)) for few, many in sizes)
    theirs = (np.broadcast_to(axis, fine.values.shape)[shared] for axis in fine.discretization.points)
    is_nested = fine.values[shared].shape == coarse.values.shape and all(
        np.allclose(a, b, atol=0) for a, b in zip(coarse.discretization.points, theirs, strict=True)
    )
    return (coarse.values, fine.values[shared]) if is_nested else None
