"""The mesh for a law on its way from one start: fine where pilot paths find it, and as fine as it is narrow.

The sizes are those of level 0. They were set on 40 random oscillators so that most need no other level.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bepo.extend import Array, Axis
from bepo_spectral.layout import GROWTH, SHRINK, WEIGHTED_REACH, YIELD_MARGIN, YIELD_REACH, Layout, Levels
from bepo_spectral.mesh import DELTA, ROUNDOFF, TINY, Interval, Size, X, Y, Z, mirrored, spaced_edges
from bepo_spectral.moments import Moments

CORE = 4.0
"""Deviations out to which elements keep their size. They hold all but 0.006% of a Gaussian law."""
REACH = 9.0
"""In deviations. The law has nothing beyond, and a face there needs no small elements."""
DELTA_SIZE, Y_SIZE, Z_SIZE = 1.7, 1.6, 2.1
"""Of the elements in the bulk, in widths of the law. Less costs unknowns, and more, levels."""
STEEP_TAIL = 3
"""If yielding takes more deviations of Y, elements shrink in proportion, as a Gaussian tail steepens."""
TAIL_ELEMENTS, SHORTEST_TAIL = 4, 50
"""Across each tail of Δ, which falls by about the same factor in each, be it Gaussian or exponential. A tail
counts as at least one such part of its side, lest its elements vanish where the mean runs to the end."""
MOST_ELEMENTS = 24
"""Across what the law sweeps, however narrow it is. Refinement adds more where they pay."""
FAST_MEAN, MOST_ADVECTION = 4, 2
"""Errors of transport add up over the widths that a law is carried. So it gets more elements, in step with
its mean speed: twice as many at so many deviations of Y, and no more than this factor."""
SLIDING = 0.9
"""With the mean of Z beyond this share of b, nearly all paths are on a face."""
LEAK_TIME = 30
"""In mixing times. Until then hardly more leaks out of open ends than piles up at costly walls."""
RARE_YIELDING = 2.3, 3.7
"""Deviations between the law and the yield limit, for each of which the mesh in Δ starts a level lower."""
SINGLE_SWINGS, LIGHT_DAMPING = (1.55, 2.0), 0.3
"""Within these deviations, and below this damping per radian, single great swings make the far tail of Δ,
and the mesh in y starts a level higher."""


@dataclass(frozen=True)
class TransientLayout(Layout):
    """Its gradings deepen with the level as those of the long run do, from first values of their own."""

    delta_range: Interval
    moments: Moments

    delta_grading = Layout.delta_grading._replace(offset=0.7)
    y_grading = Layout.y_grading._replace(slope=1.5, offset=0.6)
    z_grading = Layout.z_grading._replace(slope=2.6, offset=0.002)

    def first_levels(self, is_exacting: bool) -> Levels:
        scales, is_passage = self.task.scales, self.task.barrier is not None
        gaps = self.b - np.abs(self.moments.means[Z])
        rarity = float((gaps / (self.moments.deviations[Z] + ROUNDOFF * self.b)).min())
        # Rare yielding leaves Δ a short exponential tail, and passage asks only for the outflow.
        level = min(1 - sum(rarity > bound for bound in RARE_YIELDING), int(is_exacting))
        is_light = scales.damping < LIGHT_DAMPING * scales.frequency
        by_speed = is_light and not is_passage and SINGLE_SWINGS[0] < rarity < SINGLE_SWINGS[1]
        return max(level - is_passage, -1), int(is_exacting and by_speed), 0

    @property
    def atom(self) -> float:
        """Δ at the start."""
        return self.task.first_state[0] - self.task.first_state[2]

    @property
    def is_symmetric(self) -> bool:
        return self.task.oscillator.traits.odd and not any(self.task.first_state)

    @property
    def reached_faces(self) -> list[float]:
        return [face for face in (-self.b, self.b) if self._z_range[0] <= face <= self._z_range[1]]

    @property
    def absorbing(self) -> bool:
        is_short = self.task.horizon < LEAK_TIME * self.task.scales.mixing_time
        return super().absorbing or (is_short and bool(self.reached_faces))

    @property
    def _gaussian(self) -> float:
        return max(self._speed, self.y_max / WEIGHTED_REACH)

    @property
    def _speed(self) -> float:
        """The largest root mean square of Y."""
        return np.hypot(self.moments.means[Y], self.moments.deviations[Y]).max()

    @property
    def _z_gaussian(self) -> float:
        """X lags behind Y while the law is young."""
        spread = np.hypot(self.moments.means[Z] - self._z_centre, self.moments.deviations[X]).max()
        return min(super()._z_gaussian, spread * self._gaussian / self._speed)

    @property
    def _z_centre(self) -> float:
        """The mean of Z over the later half of the moments."""
        means = self.moments.means[Z]
        return 0.0 if self.is_symmetric else float(means[means.size // 2 :].mean())

    @cached_property
    def _z_range(self) -> Interval:
        """Where the tail of Y is heavier than a Gaussian's, so is that of Z."""
        heaviness = max(1, self.y_max / max(map(abs, self.moments.interval(Y, WEIGHTED_REACH))))
        return self.moments.interval(Z, REACH * heaviness)

    @cached_property
    def _first_column(self) -> int:
        """Of the moments, at the first time asked. For passage, not before the barrier comes within reach."""
        moments, barrier = self.moments, self.task.barrier
        first = moments.at(self.task.times[0])
        reach = np.abs(moments.means[X]) + REACH * moments.deviations[X] - self.b
        return first if barrier is None else max(first, int(np.r_[reach[:-1] > barrier, True].argmax()))

    @cached_property
    def _advection(self) -> Array:
        """By time, the factor on the number of elements for the fastest transport that is still to come."""
        speeds = np.abs(self.moments.means[Y]) / (self.moments.deviations[Y] + TINY)
        return np.minimum(1 + np.maximum.accumulate(speeds[::-1])[::-1] / FAST_MEAN, MOST_ADVECTION)

    def _bulk(self, variable: int, sizes: Array, positions: Array, core: Array | float) -> Array:
        """The smallest size that any time asks for, each growing with the distance from the law's core."""
        moments, first = self.moments, self._first_column
        # Detail that is gone by the first time asked need not be resolved: the answer is blind to it.
        sizes = np.r_[np.maximum(sizes[:first], sizes[first]), sizes[first:]]
        sizes = np.maximum(sizes, np.ptp(moments.interval(variable, CORE)) / MOST_ELEMENTS)
        means = np.abs(moments.means[Y]) if variable == Y else moments.means[variable]
        return (sizes + GROWTH * np.maximum(np.abs(positions[:, None] - means) - core, 0)).min(axis=1)

    def _y_size(self, level: int, y: Array) -> Array:
        deviations, yields = self.moments.deviations[Y], bool(self.reached_faces)
        yielding = yields * np.minimum(self.task.scales.frequency * self.b, YIELD_REACH * deviations)
        sizes = Y_SIZE * np.minimum(self.moments.conditional * deviations, self._speed_scale)
        sizes /= np.maximum(1, yielding / (STEEP_TAIL * deviations + TINY))
        # The far tail of Y decides that of Δ, so the elements do not grow beyond those of the widest law.
        outermost = max(sizes[deviations.argmax()], self.y_max / MOST_ELEMENTS)
        core = np.maximum(CORE * deviations, YIELD_MARGIN * yielding)
        return np.minimum(self._bulk(Y, sizes, y, core), outermost) / SHRINK**level

    def _z_edges(self, level: int, graded: Size) -> Array:
        moments, b, scale = self.moments, self.b, self._speed_scale / self.task.scales.frequency
        widths = np.minimum(moments.conditional * moments.deviations[X], scale)
        # Were the bulk wider than b, a level would refine the corners alone, and not measure its error.
        sizes, core = np.minimum(Z_SIZE * widths / self._advection, b), CORE * moments.deviations[Z]
        low, high = np.clip(self._z_range, -b, b)
        start = 0 if self.is_symmetric else low
        edges = spaced_edges(start, high, lambda z: self._bulk(Z, sizes, z, core) / SHRINK**level, graded)
        return np.union1d(mirrored(edges) if self.is_symmetric else edges, [-b, b])

    def _delta_axis(self, level: int, ends: Interval) -> Axis:
        if not self.reached_faces or self.stops_at_first_yield:
            return Axis(np.array([ends[0], self.atom, ends[1]]), "gauss", 0, (self.atom,))
        low, high = (self._delta_edges(level, end) for end in ends)
        return self._joined(-high if self.is_symmetric else low, high, (self.atom,))

    def _delta_edges(self, level: int, end: float) -> Array:
        """From the atom to one end."""
        moments, atom, first = self.moments, self.atom, self._first_column
        side = abs(end - atom)
        tail = max(abs(end - np.clip(end, *moments.interval(DELTA, 0))), side / SHORTEST_TAIL)
        sizes = np.minimum(DELTA_SIZE * moments.deviations[DELTA], side / TAIL_ELEMENTS)
        sizes = np.maximum(sizes, tail / TAIL_ELEMENTS)
        # While all paths slide together, Δ is as narrow and as fast as X.
        sliding = np.abs(moments.means[Z]) > SLIDING * self.b
        if sliding[first] and (end - atom) * moments.means[Z, first] > 0:
            sizes = np.where(sliding, sizes * moments.conditional / self._advection, sizes)
        scale = min(sizes[-1], moments.deviations[X].max(), self.b)
        graded = self.delta_grading.toward([atom] if self.task.barrier is None else [atom, end], scale, level)
        return spaced_edges(atom, end, lambda d: self._bulk(DELTA, sizes, d, np.inf) / SHRINK**level, graded)
