"""The paper's convergence study, for any method, direction and observable."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from bepo.accuracy.approximation import TINY
from bepo.accuracy.estimate import Estimate, stacked
from bepo.arrays import Array, Observable
from bepo.errors import unknown_name
from bepo.files.tabular import Tabular
from bepo.methods.method import Method
from bepo.methods.registry import as_method, name_of
from bepo.model.functions import as_observable
from bepo.model.oscillator import Oscillator
from bepo.model.task import Task
from bepo.plots.convergence import differences_against_step
from bepo.plots.layout import Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.style import Figure
from bepo.results.field import NodalValues
from bepo.results.tables import Displayed
from bepo.runtime import serial_blas, thread_map, warn
from bepo.studies.ladder import Rung, discounted_task, ladder, solve_rung

ABOVE_NOISE = 4
"""A difference gives an order only if it is this many times its noise. The largest of a few pure noises
reaches three."""
STATES_ON_MESHES, STATES_SIMULATED = 200, 2
"""Where solutions without shared nodes are compared. On a mesh a state is cheap; simulated, it is a run."""
NOISY = (
    "Sampling noise or rounding decides some differences, so their orders are NaN; use longer steps, "
    "or for simulation raise 'duration'."
)


@dataclass(frozen=True, repr=False)
class Convergence(Tabular, Displayed):
    """The differences between successive meshes, and the orders that they show.

    `convergence_study` makes it.

    Parameters
    ----------
    differences : list of float
        λ‖u^h − u^(h/2)‖∞, coarsest pair first, in the observable's units.
    orders : list of float
        log₂ of the ratios of successive differences, or NaN where sampling noise or rounding decides.
    order_estimates : Estimate, optional
        The same with errors: the noise, the change to the neighbouring order, and the change that a mean
        square norm makes. The last two show how far the meshes are from asymptotic.
    noise : list of float, optional
        What sampling or rounding puts into each difference.
    method : str, optional
        The method's name.
    declared_order : float, optional
        The order that it claims.
    subject : mapping, optional
        The keys that name the oscillator in a plot.
    """

    differences: list[float]
    orders: list[float]
    order_estimates: Estimate[Array] = field(default=stacked([]), compare=False)
    noise: list[float] = field(default_factory=list)
    method: str = ""
    declared_order: float = math.nan
    subject: Mapping[str, object] = field(default_factory=dict, compare=False)

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, then each pair of meshes with its difference, noise and order.
        """
        body = [
            [
                f"{coarse}h and {fine}h".replace(" 1h", " h"),
                f"{difference:.3g}",
                f"{noise:.1e}",
                _shown(*order),
            ]
            for coarse, fine, difference, noise, *order in self.records()[1:]
        ]
        return [["steps", "difference", "noise", "order"], *body]

    def records(self) -> list[list[Any]]:
        """The table with all digits, as `to_csv` writes it.

        Returns
        -------
        list of list
            The header, then each pair of meshes. The first has None for its order.
        """
        count, unknown = len(self.differences), [math.nan] * len(self.differences)
        errors = self.order_estimates.error.tolist() or unknown
        columns = self.differences, self.noise or unknown, [None, *self.orders], [None, *errors]
        body = [
            [2 ** (count - n), 2 ** (count - n - 1), *row]
            for n, row in enumerate(zip(*columns, strict=False))
        ]
        return [["coarse_step", "fine_step", "difference", "noise", "order", "order_error"], *body]

    def plot(self, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the differences against the step.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw, in place of a new figure.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            On logarithmic axes, with the declared slope.
        """
        part = partial(
            differences_against_step, self.method, self.differences, self.noise, self.declared_order
        )
        return drawn({"differences": part}, None, ax, label, self.subject)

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
        The structure and the noise that shakes it.
    g : str or callable
        The observable: a formula in x, y, z and delta, or a function of the arrays (x, y, z).
    lam : float
        λ, per unit time.
    method : str or Method, optional
        The default is "spectral". Its own mesh is the finest. For simulation, the time step is refined.
    direction : {"x", "y", "z"}, optional
        The only direction to refine. The default is all at once. On a mesh in (Δ, y, z), "x" means Δ.
    meshes : int, default 4
        How many, at least 2, each twice as fine as the last.

    Returns
    -------
    Convergence
        A difference for each pair of meshes, and an order for each triple.

    Raises
    ------
    InputError
        If an argument is at fault, or a method's mesh cannot be coarsened.
    ConvergenceError
        If a solver fails.

    Examples
    --------
    >>> import bepo
    >>> from bepo_fd import FiniteDifference
    >>> study = bepo.convergence_study(bepo.PAPER_CASE, "x^2", 0.5, FiniteDifference(shape=33), meshes=3)
    >>> len(study.differences), len(study.orders)
    (2, 1)
    """
    if direction not in (None, "x", "y", "z"):
        raise unknown_name("direction", str(direction), "xyz")
    solver, observable = as_method(method), as_observable(g)
    task = discounted_task(oscillator, lam)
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
        largest.tolist(),
        orders.value.tolist(),
        orders,
        noise.tolist(),
        name_of(solver),
        solver.order,
        subject=subject_of(oscillator, λ=lam),
    )


def _shown(order: float | None, error: float) -> str:
    return "" if order is None else "in the noise" if math.isnan(order) else repr(Estimate(order, error))


def _orders(largest: Array, mean: Array, noise: Array) -> Estimate:
    clear = np.where(largest > ABOVE_NOISE * noise, largest, np.nan)
    orders, in_mean = (-np.diff(np.log2(norms)) for norms in (clear, mean + TINY))
    from_noise = np.hypot((noise / clear)[:-1], (noise / clear)[1:]) / math.log(2)
    changes = np.abs(np.diff(orders, prepend=np.nan, append=np.nan))
    # The finer neighbour says more about an order, and the last has only a coarser one.
    drift = np.nan_to_num(np.where(np.isnan(changes[1:]), changes[:-1], changes[1:]))
    return Estimate(orders, np.sqrt(from_noise**2 + drift**2 + (orders - in_mean) ** 2))


def _distances(coarse: Rung, fine: Rung, task: Task) -> tuple[float, float, float]:
    """The largest difference, its root mean square, and its noise."""
    if nested := _on_shared_nodes(coarse.best, fine.best):
        first, second = (Estimate(values, 0 * values) for values in nested)
    else:
        on_meshes = isinstance(coarse.best, NodalValues) and isinstance(fine.best, NodalValues)
        states = task.likely_states(STATES_ON_MESHES if on_meshes else STATES_SIMULATED)
        first, second = (rung.budget(lambda function: function(states)).estimate for rung in (coarse, fine))
    gaps, noise = np.abs(first.value - second.value), np.hypot(_noise(coarse, first), _noise(fine, second))
    return gaps.max(), np.sqrt(np.mean(gaps**2)), noise.max()


def _noise(rung: Rung, values: Estimate) -> Array:
    return np.maximum(values.error, rung.rounding * np.abs(values.value).max())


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
