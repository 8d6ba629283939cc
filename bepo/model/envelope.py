"""Whether an envelope is sound, and its integral."""

import math

import numpy as np

from bepo.errors import InputError, quote
from bepo.model.functions import require_finite
from bepo.model.shaking import Shaking

INTERVAL, FEWEST_INTERVALS = 0.005, 4000
"""The envelope is probed every half sample of an accelerogram, in s, and at least so often."""
ROUNDING = 1e-9
"""Of its largest value. An envelope such as sin(πt/10) dips below zero by less."""
MOST_UNCERTAIN = 0.01
"""An integral that moves by more than this share between two grids is not finite, or not resolved."""
HEIGHTS = (1e-12, 1e12)
"""Of its largest value. Within them, its square times any σ² stays in double precision's range."""


def squared_envelope_integral(shaking: Shaking) -> tuple[float, float]:
    """∫ envelope² dt, and its relative error. An envelope that is no envelope is refused."""
    name, duration = f"'envelope' {quote(shaking.envelope)}", shaking.duration
    count = max(math.ceil(duration / INTERVAL), FEWEST_INTERVALS)
    times = np.linspace(0, duration, count + 1)
    heights = require_finite(name, shaking.modulation(times), t=times)
    if (negative := heights < -ROUNDING * np.abs(heights).max()).any():
        first = times[negative][0]
        raise InputError(
            f"The {name} is negative at t = {first:.3g}; use max(0, ...) or a shorter 'duration'."
        )
    if not heights.max() > 0:
        raise InputError(f"The {name} is zero from t = 0 to {duration:g}, so nothing shakes.")
    if not HEIGHTS[0] <= heights.max() <= HEIGHTS[1]:
        raise InputError(f"The {name} reaches {heights.max():.3g}; scale it so that its peak is about 1.")
    with np.errstate(all="ignore"):
        # The two grids share no inner edge, so they do not misplace a jump alike.
        grids = times, np.linspace(0, duration, count // 2 + 2)
        fine, coarse = (duration * shaking.mean_squares(edges).mean() for edges in grids)
        if not abs(fine - coarse) < MOST_UNCERTAIN * fine:
            raise InputError(f"The {name} is unbounded or undefined somewhere, or varies too fast to follow.")
    return float(fine), float(abs(fine - coarse) / fine)
