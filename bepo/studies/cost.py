"""Error against cost, for several methods."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from bepo.arrays import Array, Observable
from bepo.files.tabular import Tabular
from bepo.methods.method import Method
from bepo.methods.registry import DEFAULT_METHOD, Methods, create_method, labelled
from bepo.methods.solving import resolvent
from bepo.model.functions import as_observable
from bepo.model.oscillator import Oscillator
from bepo.plots.convergence import error_against_cost
from bepo.plots.layout import Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.style import Figure
from bepo.results.tables import Displayed
from bepo.runtime import report_progress, serial_blas, warn
from bepo.studies.ladder import discounted_task, ladder, solve_rung

STARTS = 4
"""At a single start the error can pass through zero, and for simulation each start is a run of its own."""
REFERENCE_RTOL = 1e-6
"""It takes the reference beyond the finest mesh of the default method's own ladder."""


@dataclass(frozen=True, eq=False, repr=False)
class CostStudy(Tabular, Displayed):
    """The actual error of λu_λ and the time that it took, on each mesh of each method.

    `cost_study` makes it.

    Parameters
    ----------
    errors : mapping of str to ndarray
        By method, coarsest mesh first: the root mean square over four likely starts, in the observable's
        units.
    seconds : mapping of str to ndarray
        In the same order.
    reference_error : float
        That of the reference. Smaller errors are not measured.
    subject : mapping, optional
        The keys that name the oscillator in a plot.
    """

    errors: Mapping[str, Array]
    seconds: Mapping[str, Array]
    reference_error: float
    subject: Mapping[str, object] = field(default_factory=dict, compare=False)

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, then each mesh of each method with its time and error.
        """
        body = [
            [name, f"{step}h" if step > 1 else "h", f"{seconds:.3g}", f"{error:.2e}"]
            for name, step, seconds, error in self.records()[1:]
        ]
        return [self.records()[0], *body]

    def records(self) -> list[list[Any]]:
        """The table with all digits, as `to_csv` writes it.

        Returns
        -------
        list of list
            The header, then each mesh of each method. Its step is in units of the method's finest.
        """
        body = [
            [name, 2 ** (errors.size - 1 - n), float(self.seconds[name][n]), float(error)]
            for name, errors in self.errors.items()
            for n, error in enumerate(errors)
        ]
        return [["method", "step", "seconds", "error"], *body]

    def plot(self, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the error against the time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw, in place of a new figure.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            On logarithmic axes, with a line for each method.
        """
        part = partial(error_against_cost, self.seconds, self.errors, self.reference_error)
        return drawn({"errors": part}, None, ax, label, self.subject)

    def _title(self) -> str:
        return f"Actual errors, against a reference that is good to {self.reference_error:.1e}"


def cost_study(
    oscillator: Oscillator,
    g: str | Observable,
    lam: float,
    methods: Methods = None,
    meshes: int = 4,
    reference: str | Method | None = None,
) -> CostStudy:
    """The actual error of λu_λ against the time for it, as each method's mesh is refined.

    A time covers laying out the mesh and one solve, without compilation or the error estimate.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and the noise that shakes it.
    g : str or callable
        The observable: a formula in x, y, z and delta, or a function of the arrays (x, y, z).
    lam : float
        λ, per unit time.
    methods : iterable of str or Method, optional
        The default is all that are installed. Each one's own mesh is its finest.
    meshes : int, default 4
        How many for each method, at least 2, each twice as fine as the last.
    reference : str or Method, optional
        The method whose answer counts as true. The default is "spectral" with `rtol` = 10⁻⁶.

    Returns
    -------
    CostStudy
        The errors and times, by method.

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
    >>> methods = [FiniteDifference(shape=17)]
    >>> study = bepo.cost_study(bepo.PAPER_CASE, "x^2", 0.5, methods, meshes=2, reference="spectral")
    >>> coarse, fine = study.errors["fd"]
    >>> print(fine < coarse)
    True
    """
    task, observable = discounted_task(oscillator, lam), as_observable(g)
    ladders = {name: ladder(method, task, meshes) for name, method in labelled(methods).items()}
    states = task.likely_states(STARTS)
    reference = reference or create_method(DEFAULT_METHOD, {"rtol": REFERENCE_RTOL})
    truth = resolvent(oscillator, observable, lam, reference).at(*states)

    def trial(method: Method) -> tuple[float, float]:
        began = time.perf_counter()
        values = (rung := solve_rung(method, task, observable, lam)).best(states)
        elapsed = time.perf_counter() - began
        for text in rung.warnings:
            warn(text)
        return elapsed, _root_mean_square(values - truth.value)

    errors, seconds = {}, {}
    with serial_blas():
        for done, (name, rungs) in enumerate(ladders.items()):
            report_progress(f"the cost of {name}", done / len(ladders))
            trial(rungs[0])  # Loads the compiled code.
            seconds[name], errors[name] = np.transpose([*map(trial, rungs)])
    return CostStudy(errors, seconds, _root_mean_square(truth.error), subject_of(oscillator, λ=lam))


def _root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
