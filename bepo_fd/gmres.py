"""Restarted GMRES, right-preconditioned, in mixed precision.

SciPy's `gmres` reads its basis in double precision, one vector and one temporary at a time. Here a cycle
gains up to six digits on a single-precision basis, and the true residual decides when to stop.
"""

from collections.abc import Callable

import numpy as np

from bepo import ConvergenceError
from bepo.extend import Array, report_progress
from bepo_fd.krylov_basis import KrylovBasis

BASIS_SIZE = 70
"""Steps before a restart. Each costs a vector of memory, and an early restart slows the convergence."""
MAX_CYCLES = 25
"""A sound solve takes a few cycles, so this only sets how long a stalled one runs before it is reported."""
GAIN_PER_CYCLE = 1e-6
"""About the accuracy of a single-precision basis: below it, the true residual leaves its estimate."""
UNDERSHOOT = 0.7
"""The last cycle aims at this share of the tolerance, since a near miss would cost another."""
STAGNATION = 0.5
"""A cycle that leaves more than this share of the residual is taken to be held up by rounding."""
ROUNDING_SLACK = 10
"""At a very small λ, rounding can hold the residual just above the tolerance. It may end this far above."""

Apply = Callable[[Array, Array], None]
"""Writes the image of its first argument into its second."""


def gmres(multiply: Apply, precondition: Apply, source: Array, tolerance: float, activity: str) -> Array:
    """Solve to a relative residual, or raise."""
    solution, work = np.zeros_like(source), np.empty_like(source)
    if (initial := np.linalg.norm(source)) == 0:
        return solution
    basis, residual, size = KrylovBasis(BASIS_SIZE + 1, source.size), source / initial, 1.0
    for _ in range(MAX_CYCLES):
        basis.store(0, residual.ravel())
        hessenberg = np.zeros((BASIS_SIZE + 1, BASIS_SIZE))
        for step in range(1, BASIS_SIZE + 1):
            precondition(basis.vectors[step - 1].reshape(source.shape), work)
            multiply(work, residual)
            hessenberg[: step + 1, step - 1] = basis.store(step, residual.ravel())
            rotation, triangle = np.linalg.qr(hessenberg[: step + 1, :step], mode="complete")
            gain = max(abs(rotation[0, step]), 1e-300)
            report_progress(activity, np.log(gain * size) / np.log(tolerance))
            if not gain > max(GAIN_PER_CYCLE, UNDERSHOOT * tolerance / size):
                break
        if not np.isfinite(triangle).all():
            break
        coefficients = np.linalg.lstsq(triangle[:step], rotation[0, :step])[0]
        precondition(basis.combine(coefficients).reshape(source.shape), work)
        work *= size * initial
        solution += work
        multiply(solution, residual)
        np.subtract(source, residual, out=residual)
        before, size = size, float(np.linalg.norm(residual) / initial)
        if size <= tolerance or STAGNATION * before < size <= ROUNDING_SLACK * tolerance:
            return solution
        residual *= 1 / (size * initial)
    raise ConvergenceError(
        f"GMRES stalled at a relative residual of {size:.1e} on {activity}; "
        "try a larger 'lam', another 'shape' or another method."
    )
