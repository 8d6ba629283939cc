"""The law's way up a staircase of σ², and through the free vibration after it, on a mesh that absorbs.

A Krylov space would chase the detail of a law that is narrow before or between bursts, on which no passage
depends. A fixed rational step damps it, and is the same linear map on every mesh.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy

from bepo import ConvergenceError
from bepo.extend import Array, report_progress
from bepo_spectral.narrowing import least_stable_width, narrowed, transferred
from bepo_spectral.ring_down import passing_chances
from bepo_spectral.stairs import Staircase
from bepo_spectral.system import System

STAGES, SHIFT = 8, 6.25
"""The solves in a step, and λ times its length. The step has order 7, and is L-stable for a shift from 4.3
to 6.3. Toward the upper end it is the most accurate."""
LEAST_POWER = 1e-4
"""Of the σ² that would keep up the law's width, left on in silence so that the equation stays parabolic."""


class Passage(NamedTuple):
    probability: float
    cut_off: float
    """The mass that has met the walls in y of the widest mesh, about once a radian."""


def pade_step(resolvent: Callable[[Array], Array], weights: Array) -> Array:
    """e^(hL)·w ≈ Σ Lₖ(λh)·(1 − R)ᵏ·R·w with the Laguerre polynomials Lₖ, for λh = `SHIFT`."""
    term = resolvent(weights)
    total = term.copy()
    for coefficient in scipy.special.eval_laguerre(np.arange(1, STAGES), SHIFT):
        term -= resolvent(term)
        total += coefficient * term
    return total


def passage(staircase: Staircase, system: System, gain: float = 1.0) -> Passage:
    """From rest, with σ times `gain`. Every step conserves mass, so what is missing has passed."""
    frequency, oscillator = staircase.envelope.frequency, system.oscillator
    meshes, mesh, cut_off = cache(partial(narrowed, oscillator, system.mesh, frequency)), None, 0.0
    stable, widest = least_stable_width(oscillator, system.mesh, frequency), 0.0
    for done, (power, own_width, step, count) in enumerate(staircase):
        widest = max(widest, own_width)
        width = max(own_width, min(stable, widest))
        share = max(gain**2 * power / oscillator.sigma**2, LEAST_POWER * width**2)
        stair = System(oscillator, meshes(width), share)
        if mesh is None:
            weights = stair.point_mass((0.0, 0.0, 0.0))
        elif mesh is not stair.mesh:
            weights = transferred(weights, mesh, stair.mesh)
        mesh, resolvent = stair.mesh, stair.resolvent(SHIFT / step).forward
        for _ in range(count):
            report_progress("the earthquake", done / len(staircase.stairs))
            weights = pade_step(resolvent, weights)
            cut_off += (width == 1) * abs(weights[:, [0, -1]].sum()) * frequency * step
        del resolvent  # Frees the factors before the next are made.
    passed = 1 - weights.sum() + np.sum(weights * passing_chances(staircase.envelope, stair))
    if not np.isfinite(passed):
        raise ConvergenceError("The propagation through the earthquake is unstable; use the method 'mc'.")
    return Passage(float(passed), float(cut_off))
