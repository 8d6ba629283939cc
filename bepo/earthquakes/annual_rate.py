"""A fragility integrated over a hazard curve, and where one more intensity would improve that most."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from bepo.accuracy.estimate import COVERAGE, Estimate
from bepo.arrays import Array
from bepo.earthquakes.hazard import Hazard
from bepo.earthquakes.lognormal import is_resolved

CELLS = 4000
"""Of the quadrature over the logarithm of the intensity, whose own error is then under 10⁻⁴."""
WIDEST = np.log(1.6)
"""Between two solved intensities, for the probit to be nearly straight. Wider gaps are only bounded."""
SETTLED = 0.01
"""The share of the rate that may be uncertain from the gaps, if sampling leaves less."""
STRIDE = np.log(2)
"""The furthest that a new intensity lies beyond those that have been solved."""
END_SHARE = 0.02
"""Of the rate, from which what lies beyond an end of the hazard curve is worth a warning."""


@dataclass(frozen=True)
class AnnualRate:
    """∫P |dH|, in which all earthquakes beyond the hazard's last intensity count as having that one."""

    hazard: Hazard
    intensities: Array
    """Positive and increasing."""
    chances: Estimate

    @cached_property
    def _logs(self) -> Array:
        return np.log(self.intensities)

    @cached_property
    def _cells(self) -> tuple[Array, Array]:
        """The logarithm of each one's intensity, and its annual rate."""
        logs, rates = np.log(self.hazard.intensities), self.hazard.rates
        edges = np.linspace(logs[0], logs[-1], CELLS + 1)
        beyond = np.exp(np.interp(edges, logs, np.log(rates)))
        return np.r_[(edges[1:] + edges[:-1]) / 2, logs[-1]], np.r_[-np.diff(beyond), rates[-1]]

    def _curve(self, logs: Array, shift: float = 0.0) -> tuple[Array, Array]:
        """The fragility through the points moved by `shift` errors, and how unsure the gaps leave it."""
        values = np.clip(self.chances.value + shift * self.chances.error, 0, 1)
        after = np.searchsorted(self._logs, logs)
        neighbours = np.r_[0, values, 1][[after, after + 1]]
        low, high = neighbours.min(axis=0), neighbours.max(axis=0)
        if (resolved := is_resolved(self.chances)).sum() < 2:
            return (low + high) / 2, (high - low) / 2
        knots, probits = self._logs[resolved], scipy.special.ndtri(values[resolved])
        straight = scipy.special.ndtr(scipy.interpolate.make_interp_spline(knots, probits, k=1)(logs))
        smooth = scipy.special.ndtr(scipy.interpolate.pchip_interpolate(knots, probits, logs))
        is_narrow = np.r_[False, (np.diff(self._logs) < WIDEST) & resolved[1:] & resolved[:-1], False][after]
        is_sure = is_narrow & (resolved.sum() > 2)  # Through two points the smooth curve is straight too.
        guess = np.clip(straight, low, high)
        return np.where(is_sure, smooth, guess), np.where(is_sure, abs(smooth - straight), (high - low) / 2)

    @cached_property
    def _parts(self) -> tuple[float, float, Array]:
        """The rate, its error from the points', and by cell that from the gaps between them."""
        logs, rates = self._cells
        curve, unsure = self._curve(logs)
        # The points share their random numbers and their conversion, so their errors add linearly.
        sampling = rates @ (self._curve(logs, 1)[0] - self._curve(logs, -1)[0]) / 2
        return float(rates @ curve), sampling, rates * unsure

    @property
    def estimate(self) -> Estimate:
        value, sampling, gaps = self._parts
        return Estimate(value, np.hypot(sampling, gaps.sum()))

    def next_intensity(self) -> float | None:
        """In the gap that leaves the rate most unsure, unless it is sure enough."""
        (value, sampling, unsure), logs = self._parts, self._cells[0]
        if unsure.sum() <= max(SETTLED * value, sampling / 2):
            return None
        gap = np.bincount(np.searchsorted(self._logs, logs), unsure).argmax()
        below, above = np.r_[-np.inf, self._logs, np.inf][[gap, gap + 1]]
        middle = np.nan_to_num((below + above) / 2, neginf=above - STRIDE, posinf=below + STRIDE)
        return float(np.clip(np.exp(middle), *self.hazard.intensities[[0, -1]]))

    @property
    def ends_that_matter(self) -> list[str]:
        """Clauses about the ends beyond which the hazard, if it went on as it does, would add to the rate."""
        (intensities, rates), value = (self.hazard.intensities, self.hazard.rates), self.estimate.value
        lowest, highest = self._curve(np.log(intensities[[0, -1]]))[0]
        logs = np.log(intensities[0]) - STRIDE * np.linspace(0, 1, 33)
        growth = np.log(rates[0] / rates[1]) / np.log(intensities[1] / intensities[0])
        weaker = np.diff(rates[0] * np.exp(growth * (logs[0] - logs))) @ self._curve(logs[1:])[0]
        stronger = rates[-1] * (1 - highest)
        ends = {
            f"starts at {intensities[0]:.3g} m/s², where the probability is already {lowest:.2g}": weaker,
            f"ends at {intensities[-1]:.3g} m/s², where the probability is only {highest:.2g}": stronger,
        }
        least = END_SHARE * max(value, COVERAGE * self.estimate.error)
        return [clause for clause, missing in ends.items() if missing > least]
