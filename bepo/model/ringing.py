"""How much of the free vibration that a start sets off is left at a later time."""

import math

import numpy as np
import scipy

from bepo.arrays import Array, State
from bepo.model.task import Task

AFFINE_DECAY, NONLINEAR_DECAY = 0.85, 0.65
"""By the kind of force, the vibration is taken to die this share as fast as the rough scales say. Fitted: of
fourteen oscillators, the slowest of each kind had 0.83 and 0.67, the second with a limit cycle."""
LEAST_DECAY = 1e-9
"""A guard on damping times the last time, which keeps an undamped oscillator from giving 0/0."""
SETTLED = 40
"""From this damping times the horizon on, e^(−ct) is below rounding."""
AT_THREE_DEVIATIONS = np.array([3, 4.5])
"""The relative change of a Gaussian there, per swing of its mean and of its variance: 3, and 3²/2."""
RINGING_SLACK = 50
"""Following free vibration takes ten times the solves, so up to this multiple of the tolerance it is
left out and counted as error instead."""
RINGING_ERROR = 0.5
"""The share of a swing's amplitude that counts as error, since its phase is unknown."""


def ringing(task: Task, start: State, times: Array) -> Array:
    """A row for each time: the swing of the mean in deviations, and that of the variance as a share of it.

    These are the linear oscillator's: the mean swings at ω and decays at c/2, and the variance swings
    at 2ω by c/2ω·e^(−ct) of its final value.
    """
    oscillator, scales, (x, y, z) = task.oscillator, task.scales, start
    affine = oscillator.traits.affine
    viscous, share = (-affine[2], AFFINE_DECAY) if affine else (0.0, NONLINEAR_DECAY)
    damping = max(viscous, share * _lasting_damping(task), LEAST_DECAY / times[-1])
    push = float(oscillator.drift(np.array(x), np.zeros(()), np.array(z)))
    decay, grown = np.exp(-damping * times / 2), -np.expm1(-damping * times)
    deviation = np.minimum(scales.y_deviation, np.sqrt(oscillator.diffusivity * grown / damping))
    mean = math.hypot(y, push / scales.frequency) * decay / deviation
    # The square of the mean swings at 2ω too.
    return np.transpose([mean, damping / (2 * scales.frequency) * decay**2 / grown + mean**2 / 2])


def _lasting_damping(task: Task) -> float:
    """Energy that has had no time to build up looks like damping to the scales.

    This solves c/(1 − e^(−ct)) = their damping at the horizon t, and is 0 if nothing does. Their own clock
    runs twice as fast, so c errs low, and the vibration high.
    """
    seen = task.scales.damping * task.horizon
    if not 1 < seen < SETTLED:
        return task.scales.damping * (seen > 1)
    return (seen + scipy.special.lambertw(-seen * math.exp(-seen)).real) / task.horizon
