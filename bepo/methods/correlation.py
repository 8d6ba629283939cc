"""From an oscillator to the correlation in time of its stationary response, by any method."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from bepo.arrays import Observable
from bepo.errors import InputError
from bepo.laws.covariance import Covariance, ModalCovariance
from bepo.methods.method import Method
from bepo.methods.pde_method import JUMPS, PdeMethod
from bepo.methods.registry import as_method, name_of
from bepo.methods.solving import checked
from bepo.model.functions import PROBE_STATES, SAME, as_observable, has_jump, is_free_of_x
from bepo.model.oscillator import Oscillator
from bepo.model.stability import require_stationary_law, stable_equilibria
from bepo.model.task import Task
from bepo.results.correlation import Correlation
from bepo.runtime import serial_blas

SEVERAL_WELLS = (
    "The force has several stable equilibria. If the motion seldom passes between them, these figures may "
    "describe one only, whatever their errors; 'bepo solve' tells whether it reaches them all."
)
HERMITE_POINTS = 24
"""For linearizing the force: exact for polynomials, and close enough for a plot if it has a kink."""


def correlation(
    oscillator: Oscillator, g: str | Observable = "x", method: str | Method | None = None
) -> Correlation:
    """The autocovariance, the power spectral density and the relaxation rate of the stationary response.

    Parameters
    ----------
    oscillator : Oscillator
        It must have a stationary law.
    g : str or callable, optional
        The observable: a formula in x, y, z and delta, or a function of the arrays (x, y, z).
    method : str or Method, optional
        A method's name, or a method object with its options. The default is "spectral".

    Returns
    -------
    Correlation
        It answers at any lag and frequency without solving again.

    Raises
    ------
    InputError
        If there is no stationary law, or if `g` depends on x and X has none, as with ``alpha`` = 0.

    Examples
    --------
    >>> import bepo
    >>> found = bepo.correlation(bepo.PAPER_CASE)
    >>> print(f"{found.relaxation_rate.value:.3f}")
    0.084
    """
    solver, observable = as_method(method), as_observable(g)
    require_stationary_law(checked(oscillator))
    task = Task(oscillator, marching=True)
    x, y, z = task.likely_states(PROBE_STATES)
    if oscillator.drifts_freely and not is_free_of_x(observable, x, y, z, oscillator.b):
        raise InputError(
            "With 'alpha' = 0 and a force free of x, X and Δ wander without bound and have no "
            "autocovariance; choose an 'observable' of y and z."
        )
    with serial_blas():
        found = solver.correlation(task, observable)
    doubts = {
        SEVERAL_WELLS: stable_equilibria(oscillator).size > 1,
        JUMPS: isinstance(solver, PdeMethod) and has_jump(observable, x, y, z),
    }
    found = replace(found, warnings=(*(text for text, holds in doubts.items() if holds), *found.warnings))
    name = g if isinstance(g, str) else getattr(g, "__name__", "g").replace("<lambda>", "g")
    linear = partial(_never_yielding, oscillator, _slopes(task, observable))
    return Correlation(oscillator, name_of(solver), found, name, linear)


def _slopes(task: Task, g: Observable) -> tuple[float, float] | None:
    """Those of g along an elastic displacement and along y, if g is linear."""
    if (slopes := task.slopes(g)) is None:
        return None
    x, y, z = slopes
    elastic = x + z if abs(x + z) > SAME * abs(x) else 0.0
    return (elastic, y) if elastic or y else None


def _never_yielding(oscillator: Oscillator, slopes: tuple[float, float] | None) -> Covariance | None:
    """For a plot: the oscillator with the same spring and noise, and the force linearized over its law."""
    with suppress(InputError):
        scales = Task(elastic := replace(oscillator, alpha=1)).scales
        (points, shares), speed = hermegauss(HERMITE_POINTS), scales.y_deviation
        length, shares = speed / scales.frequency, shares / shares.sum()
        x, y = scales.delta_mean + length * points[:, None], speed * points
        force = elastic.force_at(x, y) + np.zeros((x.size, y.size))
        stiffness = oscillator.k - (shares * points) @ force @ shares / length
        damping = -shares @ force @ (shares * points) / speed
        if slopes is None or min(stiffness, damping) <= 0:
            return None
        # The nudge keeps the two rates apart at critical damping.
        rates = np.roots([1, damping * (1 + SAME), stiffness]) + 0j
        variance = oscillator.diffusivity / damping * (slopes[0] ** 2 / stiffness + slopes[1] ** 2)
        residues = np.linalg.solve([np.ones(2), rates], [variance, -oscillator.diffusivity * slopes[1] ** 2])
        return ModalCovariance(rates, residues, -rates.real.max()) if math.isfinite(variance) else None
    return None
