"""A method's view of a problem and its domain."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bepo.arrays import Array, Observable, State
from bepo.model.domain import Domain
from bepo.model.functions import PROBE_STATES, linear_slopes
from bepo.model.oscillator import Oscillator
from bepo.model.problem import Problem
from bepo.model.scales import Scales
from bepo.model.young import YoungLaw

SIZE_SAMPLES = 1000
"""They give the typical size of an observable to a few per cent, which is ample for a tolerance."""


@dataclass(frozen=True)
class Task:
    """What a mesh or a simulation has to cover. bepo makes one and hands it to the method.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and its noise.
    horizon : float, optional
        About how long it is followed. The default, infinity, is the long run.
    start : tuple of float, optional
        The state (x, y, z) at time 0. The default is all likely states.
    barrier : float, optional
        For first passage, the size of Δ at which paths are removed.
    marching : bool, optional
        Whether there will be tens of solves on each mesh, and not one.
    other_starts : tuple of tuple, optional
        Unlikely states at which a field is wanted too.
    measured : Scales, optional
        Scales from a pilot solve, in place of the estimates.
    young : YoungLaw, optional
        The law from which a mesh takes over, if not from the point `start` at time 0.
    times : tuple of float, optional
        At which the law from the start is wanted, in order.

    Examples
    --------
    >>> import bepo
    >>> from bepo.extend import Task
    >>> low, high = Task(bepo.PAPER_CASE).span("y", 5)
    >>> round(low), round(high)
    (-3, 3)
    """

    oscillator: Oscillator
    horizon: float = math.inf
    start: State | None = None
    barrier: float | None = None
    marching: bool = False
    other_starts: tuple[State, ...] = ()
    measured: Scales | None = None
    young: YoungLaw | None = None
    times: tuple[float, ...] = ()

    @cached_property
    def problem(self) -> Problem:
        """What is asked."""
        oscillator = self.oscillator
        return Problem(oscillator.structure, oscillator.excitation, self.start, self.horizon, self.barrier)

    @cached_property
    def domain(self) -> Domain:
        """How large the answer is."""
        return Domain(self.problem, self.other_starts, self.measured)

    @property
    def is_stationary(self) -> bool:
        """Whether the long run is asked for."""
        return self.problem.is_stationary

    @property
    def first_state(self) -> State:
        """The start, or else a state of rest amid the law."""
        return self.domain.first_state

    @property
    def scales(self) -> Scales:
        """The rough sizes of the response up to the horizon."""
        return self.domain.scales

    def rescaled(self, spread: Callable[[str], tuple[float, float]], trust: float) -> "Task":
        """Correct the scales by a pilot solve.

        Parameters
        ----------
        spread : callable
            The pilot law's ``spread``, which gives the mean and the deviation of "delta" and of "y".
        trust : float
            No deviation changes by more than this factor.

        Returns
        -------
        Task
            With the new scales as `measured`, or unchanged if the pilot's are not finite.
        """
        return replace(self, measured=self.domain.scales_of(spread, trust) or self.measured)

    def likely_states(self, count: int) -> Array:
        """States from the bulk of the law, the same on every call.

        Parameters
        ----------
        count : int
            How many.

        Returns
        -------
        ndarray of shape (3, count)
            Their x, y and z.
        """
        return self.domain.likely_states(count)

    def typical_size(self, g: Observable) -> float:
        """The size against which the error of an expectation is judged.

        Parameters
        ----------
        g : callable
            A function of the arrays (x, y, z).

        Returns
        -------
        float
            The mean of its absolute value over likely states.
        """
        return float(np.abs(g(*self.likely_states(SIZE_SAMPLES))).mean())

    def slopes(self, g: Observable) -> Array | None:
        """Find out whether an observable is linear over the likely states.

        Parameters
        ----------
        g : callable
            A function of the arrays (x, y, z).

        Returns
        -------
        ndarray of shape (3,) or None
            Its slopes along x, y and z, or None if it is not linear.
        """
        return linear_slopes(g, self.likely_states(PROBE_STATES))

    def covers(self, states: Array) -> bool:
        """Whether states lie well inside the ranges that methods choose for this task.

        Parameters
        ----------
        states : ndarray of shape (3, n)
            Their x, y and z.

        Returns
        -------
        bool
            True if all of them do.
        """
        return self.domain.covers(states)

    def span(self, variable: str, deviations: float) -> tuple[float, float]:
        """The interval that a mesh should cover along one variable.

        Parameters
        ----------
        variable : {"x", "y", "delta"}
            The displacement, the velocity or the permanent deformation.
        deviations : float
            How many standard deviations it reaches past the starts and where they slide. Five or six suit.

        Returns
        -------
        tuple of float
            Its two ends, in the variable's unit. Those for "y" are symmetric about 0.
        """
        return self.domain.span(variable, deviations)
