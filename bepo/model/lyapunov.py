"""The paper's Lyapunov theorem: a bound on the energy that holds at all times."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.arrays import Array
from bepo.errors import InputError
from bepo.model.oscillator import Oscillator
from bepo.model.traits import probe_points

NAMES = ("c0", "c1", "c2", "d0", "d1", "d2")
LOAD_SHARES = np.geomspace(0.01, 0.9, 30)
"""Of the damping and of the spring, tried for absorbing a load. Each gives a bound, more a tighter one."""
ROUNDING = 1e-9
"""The relative slack of the two inequalities, which an affine force meets with equality."""


@dataclass(frozen=True)
class Lyapunov:
    """The bound E[V(t)] ≤ V(start) + C/C₁ at all times, of Guo, Ip and Wang (arXiv:2601.07039).

    It holds if the force f satisfies, for all x and y::

        y·f ≤ −c0·y² + c1·xy + c2
        x·f ≤ −d0·xy + d1·x² + d2

    Get one from `lyapunov`, which checks the assumptions; this constructor does not.

    Parameters
    ----------
    oscillator : Oscillator
        Whose energy is bounded.
    c0 : float
        Per time, and positive.
    c1 : float
        Per time², and at most kα.
    c2 : float
        In length²/time³, and not negative.
    d0 : float
        Per time, and at least `c0`.
    d1 : float
        Per time², and below kα.
    d2 : float
        In length²/time², and not negative.
    """

    oscillator: Oscillator
    c0: float
    c1: float
    c2: float
    d0: float
    d1: float
    d2: float

    def V(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The Lyapunov function (kα + c0·d0/2 − c1)·x² + y² + c0·xy.

        Parameters
        ----------
        x, y : array_like
            Displacements and velocities, which broadcast against each other.

        Returns
        -------
        ndarray
            In length²/time², like twice an energy per unit mass.
        """
        x, y = np.asarray(x), np.asarray(y)
        return (self._spring + self.c0 * self.d0 / 2 - self.c1) * x**2 + y**2 + self.c0 * x * y

    @property
    def C(self) -> float:
        """The source in dE[V]/dt ≤ C − C₁·E[V], from noise, load and hysteresis, in length²/time³."""
        shares = 2 / self.c0 + self.c0 / (2 * (self._spring - self.d1))
        hysteresis = self.oscillator.yield_resistance**2 * shares
        return self.oscillator.sigma**2 + 2 * self.c2 + self.c0 * self.d2 + hysteresis

    @property
    def C1(self) -> float:
        """The rate of decay in dE[V]/dt ≤ C − C₁·E[V], per time."""
        denominator = 2 * self._spring + self.c0 * self.d0 + self.c0**2 - 2 * self.c1
        return min(self.c0 / 3, self.c0 * (self._spring - self.d1) / denominator)

    def bound(self, x: float = 0.0, y: float = 0.0) -> float:
        """The bound on E[V] at all times, from a start.

        Parameters
        ----------
        x, y : float, default 0
            The displacement and velocity at the start.

        Returns
        -------
        float
            V(x, y) + C/C₁, in length²/time².
        """
        return float(self.V(x, y)) + self.C / self.C1

    @property
    def _spring(self) -> float:
        return self.oscillator.k * self.oscillator.alpha


def lyapunov(oscillator: Oscillator, **constants: float) -> Lyapunov:
    """A bound on an oscillator's energy that holds at all times, without any solve.

    Parameters
    ----------
    oscillator : Oscillator
        It needs damping, and a spring that is left after yielding.
    **constants : float
        All of ``c0``, ``c1``, ``c2``, ``d0``, ``d1`` and ``d2``, as `Lyapunov` defines them, or none. Without
        them the force must be affine in x and y, and they are derived from it.

    Returns
    -------
    Lyapunov
        The function V, the constants C and C₁, and the bound.

    Raises
    ------
    InputError
        If only some constants are given, or none for a force that is not affine, or if an assumption fails.
        The two inequalities are tried at 20,000 points over many scales, which is a check and not a proof.

    Examples
    --------
    >>> import bepo
    >>> theorem = bepo.lyapunov(bepo.PAPER_CASE)
    >>> print(f"{theorem.C:.2f} {theorem.C1:.4f} {theorem.bound():.1f}")
    1.75 0.1667 10.5

    A force that is not affine needs its constants. Here y·f = −y² + y·sin x ≤ −y²/2 + 1/2, and
    x·f = −xy + x·sin x ≤ −xy + x²/4 + 1.

    >>> wavy = bepo.Oscillator(k=1, alpha=0.5, b=1, sigma=1, force="-y + sin(x)")
    >>> print(f"{bepo.lyapunov(wavy, c0=0.5, c1=0, c2=0.5, d0=1, d1=0.25, d2=1).bound():.1f}")
    52.5
    """
    if not constants:
        return _derived(oscillator)
    if set(constants) != set(NAMES):
        raise InputError(f"Give all of {', '.join(NAMES)}, or none, not {', '.join(constants)}.")
    theorem = Lyapunov(oscillator, *(checks.finite(name, constants[name]) for name in NAMES))
    _check_constants(theorem)
    _check_inequalities(theorem)
    return theorem


def _derived(oscillator: Oscillator) -> Lyapunov:
    if oscillator.traits.affine is None:
        raise InputError(f"The 'force' is not affine in x and y, so give the constants {', '.join(NAMES)}.")
    load, slope, damping = np.multiply(oscillator.traits.affine, (1, 1, -1)).tolist()
    _check_constants(plain := Lyapunov(oscillator, damping, slope, 0.0, damping, slope, 0.0))
    if load == 0:
        return plain
    # Young's inequality absorbs a load into a share of the damping and of the spring. Take the best shares.
    candidates = (
        Lyapunov(oscillator, damping - c, slope, load**2 / (4 * c), damping, slope + d, load**2 / (4 * d))
        for c in (LOAD_SHARES * damping).tolist()
        for d in (LOAD_SHARES * (plain._spring - slope)).tolist()
    )
    return min(candidates, key=Lyapunov.bound)


def _check_constants(t: Lyapunov) -> None:
    conditions = {
        "c0 > 0": t.c0 > 0,
        "c1 ≤ kα": t.c1 <= t._spring,
        "c2 ≥ 0": t.c2 >= 0,
        "d0 ≥ c0": t.d0 >= t.c0,
        "d1 < kα": t.d1 < t._spring,
        "d2 ≥ 0": t.d2 >= 0,
    }
    for condition, holds in conditions.items():
        if not holds:
            raise InputError(f"The Lyapunov theorem does not apply: it assumes {condition}.")


def _check_inequalities(t: Lyapunov) -> None:
    x, y = probe_points(t.oscillator.lengths, t.oscillator.k**0.5)
    force = t.oscillator.raw_force(x, y)
    sides = {
        "y·f ≤ −c0·y² + c1·xy + c2": (y * force, -t.c0 * y**2 + t.c1 * x * y + t.c2),
        "x·f ≤ −d0·xy + d1·x² + d2": (x * force, -t.d0 * x * y + t.d1 * x**2 + t.d2),
    }
    for inequality, (left, right) in sides.items():
        if (broken := ~(left <= right + ROUNDING * np.abs(right))).any():
            first = np.where(broken, np.hypot(x, y), np.inf).argmin()
            where = f"x = {x[first]:.3g}, y = {y[first]:.3g}"
            raise InputError(f"The Lyapunov theorem does not apply: {inequality} fails at {where}.")
