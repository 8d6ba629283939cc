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


@dataclass(frozen=True)
class Lyapunov:
    """E[V(t)] ≤ V(start) + C/C₁, given y·f ≤ −c₀y² + c₁xy + c₂ and x·f ≤ −d₀xy + d₁x² + d₂."""

    oscillator: Oscillator
    c0: float
    c1: float
    c2: float
    d0: float
    d1: float
    d2: float

    def V(self, x: ArrayLike, y: ArrayLike) -> Array:
        x, y = np.asarray(x), np.asarray(y)
        return (self._spring + self.c0 * self.d0 / 2 - self.c1) * x**2 + y**2 + self.c0 * x * y

    @property
    def C(self) -> float:
        hysteresis = self.oscillator.yield_resistance**2 * (
            2 / self.c0 + self.c0 / (2 * (self._spring - self.d1))
        )
        return self.oscillator.sigma**2 + 2 * self.c2 + self.c0 * self.d2 + hysteresis

    @property
    def C1(self) -> float:
        denominator = 2 * self._spring + self.c0 * self.d0 + self.c0**2 - 2 * self.c1
        return min(self.c0 / 3, self.c0 * (self._spring - self.d1) / denominator)

    def bound(self, x: float = 0.0, y: float = 0.0) -> float:
        """The bound on E[V] at all times, from a start."""
        return float(self.V(x, y)) + self.C / self.C1

    @property
    def _spring(self) -> float:
        return self.oscillator.k * self.oscillator.alpha


def lyapunov(oscillator: Oscillator, **constants: float) -> Lyapunov:
    """The theorem for given `c0`, `c1`, `c2`, `d0`, `d1` and `d2`, which an affine force does not need.

    The assumptions are checked, the two inequalities at 20,000 points over many scales.
    """
    if constants and set(constants) != set(NAMES):
        raise InputError(f"Give all of {', '.join(NAMES)}, or none, not {', '.join(constants)}.")
    if not constants:
        return _derived(oscillator)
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
    shares, spring = np.geomspace(0.01, 0.9, 30).tolist(), oscillator.k * oscillator.alpha - slope
    candidates = (
        Lyapunov(oscillator, damping - c, slope, load**2 / (4 * c), damping, slope + d, load**2 / (4 * d))
        for c in (share * damping for share in shares)
        for d in (share * spring for share in shares)
    )
    return min(candidates, key=Lyapunov.bound)


def _check_constants(t: Lyapunov) -> None:
    spring = t.oscillator.k * t.oscillator.alpha
    conditions = {
        "c0 > 0": t.c0 > 0,
        "c1 ≤ kα": t.c1 <= spring,
        "c2 ≥ 0": t.c2 >= 0,
        "d0 ≥ c0": t.d0 >= t.c0,
        "d1 < kα": t.d1 < spring,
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
        if (broken := ~(left <= right + 1e-9 * np.abs(right))).any():
            first = np.where(broken, np.hypot(x, y), np.inf).argmin()
            raise InputError(
                f"The Lyapunov theorem does not apply: {inequality} fails "
                f"at x = {x[first]:.3g}, y = {y[first]:.3g}."
            )
