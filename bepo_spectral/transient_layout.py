"""The mesh for a law on its way from one start: fine where the survey finds it, and as fine as it is narrow.

The sizes are those of level 0. They were set on 40 random oscillators so that most need no other level.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bepo.extend import Array, Axis
from bepo_spectral.layout import DEGREES, SHRINK, WEIGHTED_REACH, Layout, finest
from bepo_spectral.mesh import mirrored, spaced_edges
from bepo_spectral.survey import DELTA, Survey, X, Y, Z

CORE, GROWTH = 4.0, 0.35
"""Elements keep their size out to so many deviations, and beyond grow by this share of the distance."""
REACH = 9.0
"""In deviations. The law has nothing beyond, and a face there needs no small elements."""
DELTA_SIZE, Y_SIZE, Z_SIZE = 1.7, 1.6, 2.1
"""Of the elements in the bulk, in widths of the law."""
TAIL_ELEMENTS = 4
"""Across each tail of Δ. It falls by about the same factor in each, be it Gaussian or exponential."""
DELTA_GRADING, Y_GRADING, Z_GRADING = (1.8, 0.7), (1.5, 0.6), (2.6, 0.002)
"""Toward a singular point: the size per unit of distance, and the least distance in its own scale."""
MOST_ELEMENTS = 24
"""Across what the law sweeps, however narrow it is. Refinement adds more where they pay."""
LEAK_TIME = 30
"""In mixing times. Until then hardly more leaks out of open ends than piles up at costly walls."""


@dataclass(frozen=True)
class TransientLayout(Layout):
    delta_range: tuple[float, float]
    survey: Survey

    @property
    def atom(self) -> float:
        """Δ at the start."""
        return self.task.first_state[0] - self.task.first_state[2]

    @property
    def is_symmetric(self) -> bool:
        return self.task.oscillator.traits.odd and not any(self.task.first_state)

    @property
    def reached_faces(self) -> list[float]:
        (low, high), b = self._z_range, self.task.oscillator.b
        return [face for face in (-b, b) if low <= face <= high]

    @property
    def rarity(self) -> float:
        """By how many deviations the law stays short of the yield limit."""
        gaps = self.task.oscillator.b - np.abs(self.survey.means[Z])
        return float((gaps / (self.survey.deviations[Z] + 1e-9 * self.task.oscillator.b)).min())

    @property
    def absorbing(self) -> bool:
        task = self.task
        is_short = task.horizon < LEAK_TIME * task.scales.mixing_time
        return task.barrier is not None or (is_short and bool(self.reached_faces))

    @property
    def _gaussian(self) -> float:
        return max(self._speeds.max(), self.y_max / WEIGHTED_REACH)

    @property
    def _speeds(self) -> Array:
        return np.hypot(self.survey.means[Y], self.survey.deviations[Y])

    @property
    def _z_gaussian(self) -> float:
        """X lags behind Y while the law is young."""
        spread = np.hypot(self.survey.means[Z] - self._z_centre, self.survey.deviations[X]).max()
        return min(super()._z_gaussian, spread * self._gaussian / self._speeds.max())

    @property
    def _z_centre(self) -> float:
        return 0.0 if self.is_symmetric else float(self.survey.means[Z, self.survey.times.size // 2 :].mean())

    @cached_property
    def _z_range(self) -> tuple[float, float]:
        """Where the tail of Y is heavier than a Gaussian's, so is that of Z."""
        heaviness = max(1, self.y_max / max(map(abs, self.survey.interval(Y, WEIGHTED_REACH))))
        return self.survey.interval(Z, REACH * heaviness)

    @cached_property
    def _first_column(self) -> int:
        """Of the survey, at the first time asked. For passage, not before the barrier comes within reach."""
        survey, barrier = self.survey, self.task.barrier
        first = survey.at(self.task.times[0])
        reach = np.abs(survey.means[X]) + REACH * survey.deviations[X] - self.task.oscillator.b
        return first if barrier is None else max(first, int(np.r_[reach[:-1] > barrier, True].argmax()))

    @cached_property
    def _sharpness(self) -> Array:
        """A law that is carried over many of its widths needs up to twice the elements for the same error."""
        speeds = np.abs(self.survey.means[Y]) / (self.survey.deviations[Y] + 1e-300)
        return np.minimum(1 + np.maximum.accumulate(speeds[::-1])[::-1] / 4, 2)

    def _bulk(self, variable: int, sizes: Array, positions: Array, core: Array | None = None) -> Array:
        """The smallest size that any time asks for, each growing with the distance from the law's core."""
        survey, first = self.survey, self._first_column
        # Detail that is gone by the first time asked need not be resolved: the answer is blind to it.
        sizes = np.r_[np.maximum(sizes[:first], sizes[first]), sizes[first:]]
        sizes = np.maximum(sizes, np.ptp(survey.interval(variable, CORE)) / MOST_ELEMENTS)
        means = np.abs(survey.means[Y]) if variable == Y else survey.means[variable]
        core = CORE * survey.deviations[variable] if core is None else core
        return (sizes + GROWTH * np.maximum(np.abs(positions[:, None] - means) - core, 0)).min(axis=1)

    def _y_edges(self, level: int) -> Array:
        deviations, yields = self.survey.deviations[Y], bool(self.reached_faces)
        # Up to the speed that reaches a face, the tail decides how often it yields, and must be resolved.
        yielding = yields * np.minimum(self.task.scales.frequency * self.task.oscillator.b, 6 * deviations)
        sizes = Y_SIZE * np.minimum(self.survey.thickness * deviations, self._speed_scale)
        sizes /= np.maximum(1, yielding / (3 * deviations + 1e-300))
        # The far tail of Y decides that of Δ, so the elements do not grow beyond those of the widest law.
        outermost = max(sizes[deviations.argmax()], self.y_max / MOST_ELEMENTS)
        slope, least = Y_GRADING[0] / 1.08**level, Y_GRADING[1] * self._corner[0] * 0.5**level

        def size(y: Array) -> Array:
            bulk = self._bulk(Y, sizes, y, np.maximum(CORE * deviations, 1.15 * yielding))
            return finest(np.minimum(bulk, outermost) / SHRINK**level, slope * (y + least), yields)

        return spaced_edges(0, self.y_max, size)

    def _z_edges(self, level: int) -> Array:
        survey, b, faces = self.survey, self.task.oscillator.b, self.reached_faces
        widths = np.minimum(
            survey.thickness * survey.deviations[X], self._speed_scale / self.task.scales.frequency
        )
        # Were the bulk wider than b, a level would refine the corners alone, and not measure its error.
        sizes = np.minimum(Z_SIZE * widths / self._sharpness, b)
        slope, least = (
            Z_GRADING[0] / 1.08**level,
            max(Z_GRADING[1] * self._corner[1] * 0.12**level, 1e-11 * b),
        )

        def size(z: Array) -> Array:
            distance = np.abs(z[:, None] - faces).min(axis=1, initial=2 * b)
            return finest(self._bulk(Z, sizes, z) / SHRINK**level, slope * (distance + least), bool(faces))

        low, high = np.clip(self._z_range, -b, b)
        edges = mirrored(spaced_edges(0, high, size)) if self.is_symmetric else spaced_edges(low, high, size)
        return np.union1d(edges, [-b, b])

    def _delta_axis(self, level: int, ends: tuple[float, float]) -> Axis:
        if not self.reached_faces:
            return Axis(np.array([ends[0], self.atom, ends[1]]), "gauss", 0, (self.atom,))
        below, above = (self._delta_edges(level, end) for end in ends)
        edges = np.r_[(-above if self.is_symmetric else below)[:0:-1], above]
        return Axis(self._walled(edges), "gauss", DEGREES[0], (self.atom,))

    def _delta_edges(self, level: int, end: float) -> Array:
        """From the atom to one end."""
        survey, side, first = self.survey, abs(end - self.atom), self._first_column
        tail = max(abs(end - np.clip(end, *survey.interval(DELTA, 0))), side / 50)
        sizes = np.maximum(
            np.minimum(DELTA_SIZE * survey.deviations[DELTA], side / TAIL_ELEMENTS), tail / TAIL_ELEMENTS
        )
        # While all paths slide together, Δ is as narrow and as fast as X.
        sliding = np.abs(survey.means[Z]) > 0.9 * self.task.oscillator.b
        if sliding[first] and (end - self.atom) * survey.means[Z, first] > 0:
            sizes = np.where(sliding, sizes * survey.thickness / self._sharpness, sizes)
        scale = min(sizes[-1], survey.deviations[X].max(), self.task.oscillator.b)
        # The law is singular where Δ started, and so is the chance of passage at a barrier.
        singular = [self.atom] if self.task.barrier is None else [self.atom, end]

        def size(delta: Array) -> Array:
            distance = np.abs(delta[:, None] - singular).min(axis=1) + DELTA_GRADING[1] * scale * 0.3**level
            bulk = self._bulk(DELTA, sizes, delta, np.full(sizes.size, np.inf))
            return finest(bulk / SHRINK**level, DELTA_GRADING[0] * distance, True)

        return spaced_edges(self.atom, end, size)
