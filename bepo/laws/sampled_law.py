"""A law from simulation: counts over every step, and a bounded sample of states for other questions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bepo.arrays import Array, State
from bepo.laws.cells import box_ends
from bepo.laws.law import STATISTICS, Law, Phase
from bepo.model.oscillator import Oscillator


@dataclass(frozen=True, eq=False)
class SampledLaw(Law):
    """A law from simulation: equally likely states, and curves that may be counted over many more.

    Expectations and densities come from the states. The curves are interpolated linearly, and are 0 beyond
    their last levels.

    Parameters
    ----------
    b : float
        The yield limit, a length. A state with ``|z| = b`` is on a plastic face.
    states : ndarray, shape (3, samples)
        Rows of x, y and z.
    known : mapping of str to float
        Statistics by name, usually those of `STATISTICS` over every step. Others come from the states.
    crossing_curve : ndarray, shape (2, m)
        A row of increasing levels of X, and one of the crossings per time in both directions.
    exceedance_curve : ndarray, shape (2, n)
        A row of increasing levels from 0, and one of ``P(|Δ| > level)``.
    """

    b: float
    states: Array
    known: Mapping[str, float]
    crossing_curve: Array
    exceedance_curve: Array

    @property
    def weights(self) -> Array:  # type: ignore[override]
        """1/samples for each state, of shape (samples,)."""
        return np.broadcast_to(1 / self.states.shape[1], self.states.shape[1:])

    @property
    def support(self) -> tuple[Array, Array, Array, Array]:
        x, y, z = self.states
        return x, y, z, np.abs(z) >= self.b

    def reach(self, variable: str) -> tuple[float, float]:
        if variable == "x":
            return self.crossing_curve[0, 0], self.crossing_curve[0, -1]
        limit = self.exceedance_curve[0, -1] if variable == "delta" else np.inf
        return -limit, limit

    def crossing_rate(self, levels: Array) -> Array:
        return np.interp(levels, self.crossing_curve[0], self.crossing_curve[1], left=0, right=0)

    def exceedance(self, levels: Array) -> Array:
        return np.interp(levels, self.exceedance_curve[0], self.exceedance_curve[1], right=0)

    def density(self, grids: Mapping[str, Array], phase: Phase) -> Array:
        *_, z, yielding = self.support
        chosen = {"elastic": ~yielding, "lower": yielding & (z < 0), "upper": yielding & (z > 0)}[phase]
        if not grids:
            return chosen.mean()
        bins = [box_ends(grid) for grid in grids.values()]
        counts, _ = np.histogramdd([self._coordinate(name)[chosen] for name in grids], bins)
        for widths in np.ix_(*map(np.diff, bins)):
            counts /= widths
        return counts / z.size


def certain_law(oscillator: Oscillator, state: State) -> SampledLaw:
    """All the mass at one state."""
    x, y, z = states = np.array(state)[:, None]
    yielding, delta, far = oscillator.is_yielding(y, z), abs(state[0] - state[2]), 1e100
    known = {name: float(statistic(x, y, z, yielding)[0]) for name, statistic in STATISTICS.items()}
    tail = np.array([[np.nextafter(delta, -1), delta, far], [1, 0, 0]])
    return SampledLaw(oscillator.b, states, known, np.array([[-far, far], [0, 0]]), tail)
