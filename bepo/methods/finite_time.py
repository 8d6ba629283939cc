"""From an oscillator and a start to results at finite times, by any method."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.approximation import Approximation
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array, Observable, State
from bepo.errors import ConvergenceError, InputError
from bepo.laws.law import Law
from bepo.laws.sampled_law import certain_law
from bepo.methods.method import Method
from bepo.methods.registry import as_method, name_of
from bepo.methods.solving import all_starts, checked, solve
from bepo.model.functions import as_observable
from bepo.model.oscillator import Oscillator
from bepo.model.task import Task
from bepo.results.field import Field
from bepo.results.history import History
from bepo.results.passage import FirstPassage
from bepo.runtime import quietly, serial_blas

REST = (0.0, 0.0, 0.0)
PATIENCE = (100, 10, 1, 0.1, 0.01)
"""In periods. Under an unstable force only the shorter ones have a scale."""
DECADES = 9
"""Times lie within so many decades of a radian. Beyond, rounding loses the law's width or its phase."""


def transient(
    oscillator: Oscillator,
    times: ArrayLike,
    start: ArrayLike = REST,
    method: str | Method | None = None,
    first_passage: float | None = None,
) -> History:
    """The law at finite times, from a known start.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and its noise.
    times : float or array_like
        Not negative, in any order, in the unit of time of ``k``.
    start : array_like, optional
        The displacement, the velocity and the elastic deformation (x, y, z) at time 0. The default is
        rest.
    method : str or Method, optional
        A method's name, such as "mc" or "module:Class", or a method object with its options. The default
        is "spectral".
    first_passage : float, optional
        A permanent deformation, in the unit of ``b``. The result then also has the probability that the
        size of Δ has passed it.

    Returns
    -------
    History
        A `Measure` for each time, in the order given.

    Raises
    ------
    InputError
        If a time is negative or extreme, or the start has z beyond ±b.
    UnsupportedError
        If this method does not compute finite times or first passage.
    ConvergenceError
        If a solver fails.

    Examples
    --------
    >>> import bepo
    >>> history = bepo.transient(bepo.PAPER_CASE, [2, 5])
    >>> print(history.statistics["mean_x2"].value.round(2))
    [0.41 0.55]
    """
    solver, state, moments = as_method(method), checked(oscillator).start(start), _times(oscillator, times)
    passage = None if first_passage is None else _passage(oscillator, first_passage, moments, state, solver)
    laws: dict[float, Approximation[Law]] = {0.0: Approximation(certain_law(oscillator, state), rounding=0.0)}
    if (distinct := np.unique(moments[moments > 0])).size:
        with serial_blas():
            laws |= zip(distinct, solver.history(oscillator, state, distinct), strict=True)
    in_order, limits = [laws[time] for time in moments], partial(_limits, oscillator)
    return History(oscillator, name_of(solver), state, moments, in_order, passage, limits)


def _limits(oscillator: Oscillator) -> dict[str, Estimate]:
    """The stationary statistics, if there are any, for a plot to show."""
    with suppress(InputError, ConvergenceError), quietly():
        return solve(oscillator).statistics
    return {}


def first_passage(
    oscillator: Oscillator,
    level: float,
    times: ArrayLike,
    start: ArrayLike = REST,
    method: str | Method | None = None,
) -> FirstPassage:
    """When the permanent deformation first passes a level, in either direction.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and its noise.
    level : float
        Positive, in the unit of ``b``.
    times : float or array_like
        Not negative, in any order, in the unit of time of ``k``.
    start : array_like, optional
        The displacement, the velocity and the elastic deformation (x, y, z) at time 0. The default is
        rest.
    method : str or Method, optional
        A method's name, such as "mc" or "module:Class", or a method object with its options. The default
        is "spectral".

    Returns
    -------
    FirstPassage
        The probability by each time, and the mean time, which is solved when first read.

    Raises
    ------
    InputError
        If the level is not positive, a time is negative or extreme, or the start has z beyond ±b.
    UnsupportedError
        If this method cannot compute first passage, as "fd" and "fem" cannot.
    ConvergenceError
        If a solver fails.

    Examples
    --------
    >>> import bepo
    >>> passage = bepo.first_passage(bepo.PAPER_CASE, level=0.5, times=5)
    >>> print(passage.probability.value.round(2))
    [0.13]
    """
    solver, state, moments = as_method(method), checked(oscillator).start(start), _times(oscillator, times)
    level = checks.positive("first_passage", level)
    if abs(state[0] - state[2]) >= level:
        note = f"The start, with Δ = {state[0] - state[2]:g}, is already at or beyond the level {level:g}."
        certain = Approximation(np.ones(moments.size), rounding=0.0, warnings=(note,))
        at_once = Approximation(0.0, rounding=0.0)
        return FirstPassage(oscillator, name_of(solver), level, moments, certain, at_once)
    distinct = np.unique(moments[moments > 0])
    chances: Approximation[Array] = Approximation(np.empty(0), rounding=0.0)
    if distinct.size:
        with serial_blas():
            chances = solver.passage(Task(oscillator, distinct[-1], state, level, marching=True), distinct)
    chances = chances.map(lambda values: np.r_[0.0, values][np.searchsorted(np.r_[0, distinct], moments)])
    mean = partial(_mean_passage, oscillator, level, state, solver)
    at_times = partial(first_passage, oscillator, level, start=state, method=solver)
    return FirstPassage(oscillator, name_of(solver), level, moments, chances, mean, at_times)


def _mean_passage(oscillator: Oscillator, level: float, start: State, solver: Method) -> Approximation[float]:
    with serial_blas():
        return solver.mean_passage(_waiting_task(oscillator, level, start))


def _waiting_task(oscillator: Oscillator, level: float, start: State) -> Task:
    """The wait has nothing to do with the times asked, so the horizon is the longest with a scale."""
    *longer, shortest = (
        Task(oscillator, n * 2 * math.pi / oscillator.k**0.5, start, level) for n in PATIENCE
    )
    for task in longer:
        with suppress(InputError):
            return replace(task, measured=task.scales)
    return shortest


_passage = first_passage  # Within `transient`, the name is taken by an argument.


def expectation(
    oscillator: Oscillator, g: str | Observable, time: float, method: str | Method | None = None
) -> Field:
    """ψ(t, ·): by start, the mean of g at one time.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and its noise.
    g : str or callable
        The observable: a formula in x, y, z and delta, or a function of the arrays (x, y, z).
    time : float
        Not negative, in the unit of time of ``k``.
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
        If `g` is no observable, or the time is negative.
    UnsupportedError
        If this method does not compute finite times.
    ConvergenceError
        If a solver fails.

    Examples
    --------
    >>> import bepo
    >>> field = bepo.expectation(bepo.PAPER_CASE, "x", time=2)
    >>> print(f"{field.at(0, 1, 0).value:.2f}")  # after a kick
    0.43
    """
    solver, observable, time = as_method(method), as_observable(g), checks.non_negative("time", time)
    task = replace(all_starts(oscillator, time), marching=True)

    def compute(covering: Task) -> Approximation[Callable[[Array], Array]]:
        if time == 0:
            return Approximation(lambda states: observable(*states) + 0 * states[0], rounding=0.0)
        with serial_blas():
            return solver.expected(covering, observable, time)

    return Field(task, name_of(solver), compute, task.typical_size(observable))


def _times(oscillator: Oscillator, times: ArrayLike) -> Array:
    moments = np.atleast_1d(checks.levels("times", times, signed=False))
    if moments.ndim != 1 or not moments.size:
        raise InputError("'times' must be one time or a flat list of them.")
    decades = np.abs(np.log10(moments * oscillator.k**0.5 + 1e-300))
    if (extreme := moments[(moments > 0) & (decades > DECADES)]).size:
        raise InputError(
            f"'times' must be 0 or within a factor 1e9 of the oscillator's period, not {extreme[0]:g}."
        )
    return moments
