"""Time stepping, written once on top of any resolvent.

With R = (1 − γhL)⁻¹, the step e^(hL) is a polynomial of degree five in R with no constant term. For the
γ below it is of order five and L-stable: the stability function of a singly diagonally implicit
Runge–Kutta method. The same five solves give the state anywhere within the step, and an error estimate.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import comb, factorial

import numpy as np

from bepo.arrays import Array
from bepo.errors import ConvergenceError
from bepo.runtime import progress_listener, report_progress, using

STAGES = 5
GAMMA = 0.2780538411364523
"""The reciprocal of the third root of the Laguerre polynomial L₅."""
TOLERANCE = 3e-5
STEPS_TO_AN_OUTPUT = 12
"""At least this many, so that the roughness of a point mass or an indicator has died away."""
MOST_FORGOTTEN = 7.0
"""Δ forgets more slowly than the vibration does, so no more than e⁷ is written off."""
MAX_STEPS = 100_000


def step_coefficients(share: float) -> Array:
    """The weights of R, R², …, R⁵ that match e^(share·hL) to fourth order, or fifth for a whole step."""
    taylor = [
        [comb(power + order - 1, order) * GAMMA**order for power in range(1, STAGES + 1)]
        for order in range(STAGES)
    ]
    return np.linalg.solve(taylor, [share**order / factorial(order) for order in range(STAGES)])


DEFECT = np.array([(-1) ** power * comb(STAGES, power) for power in range(STAGES + 1)])
"""The weights of 1, R, …, R⁵ in (1 − R)⁵, which is about as large as the error of a fourth-order step."""


@dataclass(frozen=True)
class March:
    """`resolvent(λ)` applies R or its transpose. The error is controlled in the sums against `probes`."""

    resolvent: Callable[[float], Callable[[Array], Array]]
    probes: Array
    first_step: float
    forgetting: float = 0.0
    """A rate at which errors die away, which lets steps be longer while the next output is far off."""
    coarseness: float = 1.0
    """Scales all steps, for the run that measures their error."""

    def states(self, state: Array, times: Array) -> Iterator[Array]:
        """The state at each of the increasing, positive times. Steps change by factors of two only."""
        now, pending, sizes = 0.0, list(times), np.zeros(len(self.probes))
        step = times[0] / max(np.ceil(times[0] / self.first_step), STEPS_TO_AN_OUTPUT) * self.coarseness
        tolerance, whole = TOLERANCE * self.coarseness**STAGES, step_coefficients(1.0)
        factored, shortest, calm = 0.0, step / 16, 0
        for _ in range(MAX_STEPS):
            report_progress("time stepping", now / times[-1])
            with using(progress_listener, None):
                if factored != step:
                    apply: Callable[[Array], Array] = np.asarray  # Frees the old factors first.
                    apply, factored = self.resolvent(1 / (GAMMA * step)), step
                powers = [state]
                for _ in range(STAGES):
                    powers.append(apply(powers[-1]))
            readings = np.array([self.probes @ power.ravel() for power in powers])
            sizes = np.maximum(sizes, np.abs(whole @ readings[1:]))
            error = np.max(np.abs(DEFECT @ readings) / np.maximum(sizes, 1))
            error /= np.exp(min(self.forgetting * max(pending[0] - now - step, 0), MOST_FORGOTTEN))
            if not np.isfinite(error):
                break
            if error > tolerance and step > shortest:
                step, calm = step / 2, 0
                continue
            while pending and pending[0] <= (now + step) * (1 + 1e-12):
                yield _combined(step_coefficients((pending.pop(0) - now) / step), powers)
            if not pending:
                return
            state, now = _combined(whole, powers), now + step
            # An oscillation's error passes through zero, so the step grows only after several calm ones.
            calm = calm + 1 if error < tolerance / 2**STAGES else 0
            if calm >= 3 and 2 * step * STEPS_TO_AN_OUTPUT <= pending[0] * self.coarseness:
                step, calm = 2 * step, 0
        raise ConvergenceError(
            f"Time stepping broke down or took over {MAX_STEPS:,} steps, at t = {now:.4g}."
        )


def _combined(coefficients: Array, powers: list[Array]) -> Array:
    total = coefficients[0] * powers[1]
    for coefficient, power in zip(coefficients[1:], powers[2:], strict=True):
        total += coefficient * power
    return total
