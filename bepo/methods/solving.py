"""From an oscillator to a result, by any method."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bepo import checks
from bepo.accuracy.approximation import Approximation
from bepo.arrays import Array, Observable
from bepo.errors import InputError, quote
from bepo.laws.law import Law
from bepo.methods.method import Method
from bepo.methods.registry import as_method, name_of
from bepo.model.functions import as_observable
from bepo.model.oscillator import Oscillator
from bepo.model.stability import obstacle, require_stationary_law, stable_equilibria
from bepo.model.task import Task
from bepo.results.field import Field
from bepo.results.measure import Measure
from bepo.runtime import serial_blas

REACHED = 4
"""In deviations of X. A well that is further off holds next to none of the computed law."""
MEMORY = 4
"""In 1/λ: the horizon for λu_λ. Later times have under 2% of the weight."""
FEWEST_PERIODS = 10
"""A field without a stationary range covers at least so many periods, so that it has starts worth asking."""


def solve(oscillator: Oscillator, method: str | Method | None = None) -> Measure:
    """The stationary law: what the oscillator does in the long run.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and its noise.
    method : str or Method, optional
        A method's name, such as "mc" or "module:Class", or a method object with its options. The default
        is "spectral".

    Returns
    -------
    Measure
        It answers for any level or observable, each figure with its error, without solving again.

    Raises
    ------
    InputError
        If there is no stationary law, or the method is unknown.
    UnsupportedError
        If this method cannot answer for this oscillator.
    ConvergenceError
        If a solver fails.

    Examples
    --------
    >>> import bepo
    >>> measure = bepo.solve(bepo.PAPER_CASE)
    >>> print(f"{measure.statistics['mean_y2'].value:.3f}")
    0.469
    >>> print(f"{measure.exceedance(1).value:.3f}")  # the chance of a permanent deformation over 1
    0.066
    """
    solver = as_method(method)
    require_stationary_law(checked(oscillator))
    with serial_blas():
        laws = solver.stationary(Task(oscillator))
        warnings = (*_missed_wells(oscillator, laws.best), *laws.warnings)
        return Measure(oscillator, name_of(solver), replace(laws, warnings=warnings))


def _missed_wells(oscillator: Oscillator, law: Law) -> Iterator[str]:
    """No error estimate can see a well that lies outside the range of the mesh or of the paths."""
    if (wells := stable_equilibria(oscillator)).size > 1:
        mean, deviation = law.spread("x")
        if (missed := wells[np.abs(wells - mean) > REACHED * deviation]).size:
            nearest = missed[np.abs(missed - mean).argmin()]
            yield (
                f"The force has another stable equilibrium near x = {nearest:.3g}, which this solution "
                f"hardly reaches, so all figures describe the motion around x = {mean:.3g} only, whatever "
                "their errors; ask for a finite time from the start that matters."
            )


def resolvent(
    oscillator: Oscillator, g: str | Observable, lam: float, method: str | Method | None = None
) -> Field:
    """λu_λ, where λu − Lu = g: by start, the mean of g after an exponential time of rate λ.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and its noise.
    g : str or callable
        The observable: a formula in x, y, z and delta, or a function of the arrays (x, y, z).
    lam : float
        λ, in 1/time. At 0 the field is the stationary mean everywhere.
    method : str or Method, optional
        A method's name, such as "mc" or "module:Class", or a method object with its options. The default
        is "spectral".

    Returns
    -------
    Field
        In the unit of g. Its ``at`` reads it at any start.

    Raises
    ------
    InputError
        If `g` is no observable, `lam` is negative, or it is 0 and there is no stationary law.
    ConvergenceError
        If a solver fails.

    Examples
    --------
    >>> import bepo
    >>> field = bepo.resolvent(bepo.PAPER_CASE, "x^2", lam=0.5)
    >>> print(f"{field.at(0, 0, 0).value:.2f}")
    0.27
    """
    solver, observable, lam = as_method(method), as_observable(g), checks.non_negative("lam", lam)
    if lam == 0:
        require_stationary_law(checked(oscillator))
        if oscillator.drifts_freely:
            raise InputError("'lam' must be positive with alpha = 0 and a force free of x.")
    task = all_starts(oscillator, MEMORY / lam if lam else math.inf)

    def compute(covering: Task) -> Approximation[Callable[[Array], Array]]:
        with serial_blas():
            return solver.discounted(covering, observable, lam)

    return Field(task, name_of(solver), compute, task.typical_size(observable))


def all_starts(oscillator: Oscillator, horizon: float) -> Task:
    """The task for a field: it covers the stationary range, or without one, at least ten periods."""
    if checked(oscillator).drifts_freely or obstacle(oscillator):
        return Task(oscillator, max(horizon, 2 * FEWEST_PERIODS * math.pi / math.sqrt(oscillator.k)))
    return Task(oscillator)


def checked(oscillator: Oscillator) -> Oscillator:
    if not isinstance(oscillator, Oscillator):
        raise InputError(f"'oscillator' must be a bepo.Oscillator, not {quote(oscillator)}.")
    return oscillator
