"""λu_λ as λ → 0: from any start it tends to the stationary mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array, Observable, State
from bepo.methods.method import Method
from bepo.methods.solving import resolvent, solve
from bepo.model.oscillator import Oscillator

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Flattening:
    lams: Array
    starts: Array
    values: Estimate
    """By λ, then by start."""
    limit: Estimate

    def plot(self) -> "Figure":
        from bepo.plots.studies import flattening

        return flattening(self.lams, self.starts, self.values, self.limit)


def lambda_study(
    oscillator: Oscillator,
    g: str | Observable,
    lams: ArrayLike,
    starts: Sequence[State],
    method: str | Method | None = None,
) -> Flattening:
    """λu_λ at each λ and start, beside the stationary mean of g."""
    rates, states = (
        checks.levels("lams", lams, signed=False).ravel(),
        np.array(list(map(oscillator.start, starts))),
    )
    found = [resolvent(oscillator, g, lam, method).at(*states.T) for lam in rates]
    values = Estimate([row.value for row in found], [row.error for row in found])
    return Flattening(rates, states, values, solve(oscillator, method).expect(g))
