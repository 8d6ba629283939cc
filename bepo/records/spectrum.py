"""The elastic response spectrum of samples of the ground's acceleration."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.errors import InputError
from bepo.model.structure import Structure
from bepo.records.integrators import Exact
from bepo.records.runs import MOST_STEPS, fewest_substeps, rounding, run
from bepo.runtime import quietly, report_progress

SPECTRAL_DAMPING = 0.05
"""The damping ratio at which codes state a spectral acceleration."""
USUAL_PERIODS = np.array([float(f"{period:.3g}") for period in np.geomspace(0.02, 10, 136)])
"""In s, fifty to a decade: about as close as the peaks of a spectrum at 5% damping are wide."""
LONGEST_PERIOD = 1e6
"""In s: far beyond any structure's, and short of where ω² underflows."""
NEVER_YIELDS = 1e12
"""In m, a yield displacement that spares the search for events that change nothing."""


def spectral_damping(damping_ratio: float) -> float:
    """The ratio, checked."""
    if (damping := checks.non_negative("damping_ratio", damping_ratio)) >= 1:
        raise InputError(f"A spectrum's 'damping_ratio' must be below 1, such as 0.05, not {damping:g}.")
    return damping


def pseudo_accelerations(ground: Array, dt: float, periods: ArrayLike, damping_ratio: float) -> Estimate:
    """ω²·max|x|. A linear structure does not amplify rounding, so one run is enough for each period."""
    periods = checks.levels("periods", periods)
    damping = spectral_damping(damping_ratio)
    found = np.empty((2, periods.size))
    for index, period in enumerate(periods.ravel().tolist()):
        report_progress("Response spectrum", index / periods.size)
        omega = 2 * math.pi / checks.positive("periods", period)
        if omega * (1 + 2 * damping) * dt * ground.size > MOST_STEPS:
            raise InputError(f"A period of {period:g} s is too short for this record; use its 'pga' there.")
        if period > LONGEST_PERIOD:
            raise InputError(f"'periods' must be at most {LONGEST_PERIOD:g} s, not {period:g}.")
        spring = Structure(omega**2, 1.0, NEVER_YIELDS, "0")
        integrator = Exact(spring, math.inf, 0.0, (0.0, 0.0, -2 * damping * omega))
        with quietly():
            best = run(integrator, ground, dt, fewest_substeps(integrator, dt))
        found[:, index] = omega**2 * best.figures[0], omega**2 * rounding(best, best.rows)[0]
    return Estimate(*found.reshape(2, *periods.shape))
