"""From the oscillator's scales and a level of refinement in each direction to a mesh."""

import math
from dataclasses import dataclass

import numpy as np

from bepo.extend import Array, Axis, Task
from bepo_spectral.mesh import Mesh, mirrored, spaced_edges

Levels = tuple[int, int, int]
"""Of Δ, y and z."""

DEGREES = (6, 5, 4)
SHRINK = 1.4
"""By how much one level divides the size of the elements in the bulk."""
WEIGHTED_REACH = 7.5
"""In deviations of the weight along y. A Gaussian law is negligible there, so a wider one is not Gaussian."""


@dataclass(frozen=True)
class Layout:
    """With no `delta_range` there is a single slice, at the mean of Δ."""

    task: Task
    delta_range: tuple[float, float] | None
    y_max: float

    def mesh(self, levels: Levels) -> Mesh:
        b, centre = self.task.oscillator.b, self.task.scales.delta_mean
        y = Axis(mirrored(self._y_edges(levels[1])), "lobatto", DEGREES[1], gaussian=self._gaussian)
        z = Axis(
            self._z_edges(levels[2]),
            "gauss",
            DEGREES[2],
            (-b, b),
            self._z_gaussian,
            self._z_centre,
        )
        if self.delta_range is None:
            return Mesh(Axis(centre + np.array([-b, b]), "gauss", 0), y, z, centre)
        return Mesh(self._delta_axis(levels[0], self.delta_range), y, z, centre, self.absorbing)

    @property
    def absorbing(self) -> bool:
        return self.task.barrier is not None

    @property
    def _gaussian(self) -> float:
        """The deviation of the weight along y: that of Y, or more if Y has a heavy tail or a mean."""
        return max(self.task.scales.y_deviation, self.y_max / WEIGHTED_REACH)

    @property
    def _z_gaussian(self) -> float:
        """That along z, such that free vibration carries the product of the two weights into itself."""
        return self._gaussian / self.task.scales.frequency

    @property
    def _z_centre(self) -> float:
        """Of the weight along z. Where nothing else resists a steady load, the elastic part carries it."""
        oscillator, zero = self.task.oscillator, np.zeros(1)
        load = oscillator.force_at(zero, zero)[0] if oscillator.drifts_freely else 0.0
        return float(np.clip(load / oscillator.k, -oscillator.b, oscillator.b))

    @property
    def _corner(self) -> tuple[float, float]:
        """The y and z within which noise matters as much as drift at y = 0, z = ±b, where u is singular."""
        oscillator, scales = self.task.oscillator, self.task.scales
        push = scales.frequency**2 * (oscillator.b + oscillator.alpha * scales.delta_deviation)
        y = min(
            scales.y_deviation, oscillator.sigma**2 / push, (oscillator.sigma**2 * oscillator.b) ** (1 / 3)
        )
        return y, y**3 / oscillator.sigma**2

    @property
    def _speed_scale(self) -> float:
        """The width of features in y. With light damping, energy spreads only so far in a cycle."""
        scales = self.task.scales
        return min(
            scales.y_deviation,
            math.sqrt(1.5 * scales.y_deviation * self.task.oscillator.sigma / scales.frequency**0.5),
        )

    @property
    def _yields(self) -> bool:
        """If the faces are out of reach, their corners need no small elements."""
        return self.delta_range is not None or self.task.scales.yield_share > 1e-12

    @property
    def _most_elements(self) -> int:
        """In half the bulk at level 0, however narrow the law is. Refinement adds more where they pay."""
        return 12 if self.task.is_stationary else 6

    def _y_edges(self, level: int) -> Array:
        scales = self.task.scales
        smallest = 0.25 * self._corner[0] * 0.5**level
        # Up to the speed that reaches a face, the tail decides how often it yields, and must be resolved.
        yielding = self._yields * min(scales.frequency * self.task.oscillator.b, 6 * scales.y_deviation)
        core = max(self.task.span("y", 3.5)[1], 1.15 * yielding)
        bulk = 1.8 * self._speed_scale / max(1, yielding / scales.y_deviation / 2)
        bulk = max(bulk, max(core, self.y_max / 2) / self._most_elements) / SHRINK**level

        def size(y: Array) -> Array:
            outer = 0.35 * np.maximum(y - core, 0) / SHRINK**level
            return finest(bulk + outer, 1.2 / 1.08**level * (y + smallest), self._yields)

        return spaced_edges(0, self.y_max, size)

    def _z_edges(self, level: int) -> Array:
        b, frequency = self.task.oscillator.b, self.task.scales.frequency
        core = self.task.span("y", 8)[1] / frequency + abs(self.task.first_state[2])
        bulk = max(1.7 * self._speed_scale / frequency, min(b, core) / self._most_elements) / SHRINK**level
        smallest = max(0.003 * self._corner[1] * 0.12**level, 1e-11 * b)

        def size(z: Array) -> Array:
            return finest(
                bulk + 0.5 * np.maximum(z - core, 0), 2.1 / 1.08**level * (b - z + smallest), self._yields
            )

        return mirrored(spaced_edges(0, b, size))

    def _delta_axis(self, level: int, ends: tuple[float, float]) -> Axis:
        scales, absorbing = self.task.scales, self.task.barrier is not None
        atoms = () if self.task.start is None else (self.task.start[0] - self.task.start[2],)
        deviation = min(scales.delta_deviation, (ends[1] - ends[0]) / 2)
        core = self.task.span("delta", 0)
        deviation = max(deviation, (ends[1] - ends[0]) / (8 * self._most_elements))
        # The law is singular where Δ started, and so is the chance of passage at the barriers.
        singular = [*atoms, *ends] if absorbing else atoms
        smallest = 0.1 * min(deviation, self.task.oscillator.b) * 0.3**level

        def size(delta: Array) -> Array:
            beyond = np.abs(delta - np.clip(delta, *core))
            bulk = 2.2 * np.hypot(deviation, beyond / 5) / SHRINK**level
            distance = np.min([np.abs(delta - point) for point in singular], axis=0) if singular else beyond
            return finest(bulk, 1.8 * (distance + smallest), bool(singular))

        middle = atoms[0] if atoms else scales.delta_mean
        low, high = (spaced_edges(middle, end, size) for end in ends)
        if middle == 0 and ends[0] == -ends[1] and core[0] == -core[1]:
            low = -high
        return Axis(self._walled(np.r_[low[:0:-1], high]), "gauss", DEGREES[0], atoms)

    def _walled(self, edges: Array) -> Array:
        """An end element only stops the motion, so it may as well be thin."""
        wall = 0.01 * np.ptp(edges)
        return edges if self.absorbing else np.r_[edges[0] - wall, edges, edges[-1] + wall]


def finest(bulk: Array, graded: Array, use_graded: bool) -> Array:
    """A smooth minimum of two sizes."""
    return (bulk**-2.0 + use_graded * graded**-2.0) ** -0.5
