"""What an envelope does to a linear oscillator like the structure, and to pilot paths. That places stairs and
meshes, and enters no figure.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from bepo import Oscillator, Structure
from bepo.extend import Array, Shaking, Task
from bepo_spectral.vigour import Vigour, simulate_vigour

SAMPLES, CELLS = 2**17, 2**15
"""The intervals in which σ²(t) is integrated, to 10⁻⁵ of the duration at a jump, and the cells of which
stairs are made. More take longer than a few milliseconds."""
LASTING_SHARE = 0.65
"""Of the rough scales' damping, the share with which vibration is taken to die, as in `ringing`."""
LEAST_DECAY = 1e-3
"""A guard on the damping times the duration, which keeps an undamped structure from giving 0/0."""
IMPORTANCE_POWER = 2
"""Passage is taken to go with this power of the energy. Rare ones go with more, and sliding with less."""
IMPULSIVE_SWING = 0.7
"""Of the highest energy, as after a pulse of 0.22 periods. After shorter ones meshes agree by chance."""
BOX_LENGTHS = 200
"""That are tried for the equivalent box, in geometric steps."""


@dataclass(frozen=True, eq=False)
class Envelope:
    """Arrays have an entry for each of the `CELLS`, which cover the motion."""

    structure: Structure
    shaking: Shaking
    level: float
    """The peak displacement that is asked about."""

    @cached_property
    def supplied(self) -> Array:
        """∫σ² dt from 0 to the edges of the `SAMPLES`."""
        return self._supplied(SAMPLES)

    @cached_property
    def sigma_error(self) -> float:
        """Relative: that of the motion's σ, and that from any pulse so short that the samples blur it."""
        blur = abs(self._supplied(SAMPLES // 2)[-1] / self.supplied[-1] - 1)
        return math.hypot(self.shaking.sigma_error, blur)

    @cached_property
    def vigour(self) -> Vigour:
        return simulate_vigour(self._rough, self.level, self.shaking.duration, self._supplied_by)

    @property
    def cell(self) -> float:
        return self.shaking.duration / CELLS

    @cached_property
    def power(self) -> Array:
        """The mean of σ²(t)."""
        return np.diff(self._supplied_by(self.cell * np.arange(CELLS + 1))) / self.cell

    @cached_property
    def widths(self) -> Array:
        """Of the law in y, as a share of the greatest."""
        return np.interp(self.cell * np.arange(1, CELLS + 1), self.vigour.times, self.vigour.widths)

    @property
    def frequency(self) -> float:
        return self._rough.scales.frequency

    @cached_property
    def damping(self) -> float:
        """The force's own, or that with yielding, less what only looks like it while energy builds up."""
        scales, speed = self._rough.scales, self._rough.scales.y_deviation
        forces = self.structure.force_at(np.zeros(2), np.array([-speed, speed])) + np.zeros(2)
        lasting = LASTING_SHARE * (scales.damping - 1 / self._rough.horizon)
        return max((forces[0] - forces[1]) / (2 * speed), lasting, LEAST_DECAY / self.shaking.duration)

    def responses(self, power: Array) -> tuple[Array, Array]:
        """From rest, the energy, and the complex amplitude with which it swings between mass and spring."""
        return self._filtered(power, self.damping), self._filtered(power, self._swing_rate)

    @cached_property
    def energy(self) -> Array:
        return self._filtered(self.power, self.damping)

    @cached_property
    def importance(self) -> Array:
        """From 0 to 1: how much of a change in the energy is left when that is high."""
        ages = self.damping * self.cell * np.arange(CELLS)
        logs = IMPORTANCE_POWER * np.log(self.energy / self.energy.max() + 1e-300) - ages
        return np.exp(np.maximum.accumulate(logs[::-1])[::-1] + ages)

    @cached_property
    def ringing(self) -> Array:
        """Free vibration as a share of the highest energy: from changes of the envelope, and from a load."""
        swing = self._filtered(self.power, self._swing_rate) - self.power / self._swing_rate
        speed = float(self.structure.drift(*np.zeros((3, 1)))[0]) / self.frequency
        from_load = speed**2 * np.exp(-self.damping * self.cell * np.arange(CELLS))
        return (np.abs(swing) + from_load) / self.energy.max()

    @property
    def is_impulsive(self) -> bool:
        """Whether nearly all the energy swings, so that the law is a thin streak."""
        energy, swing = self.responses(self.power)
        return bool(np.abs(swing).max() > IMPULSIVE_SWING * energy.max())

    @cached_property
    def box(self) -> Task:
        """Steady noise for a period or more, with the same largest variance and about the same ∫σ² dt."""
        energy, swing = self.responses(self.power)
        largest, period = (energy + np.abs(swing)).max(), 2 * math.pi / self.frequency
        lengths = np.geomspace(period, max(period, self.shaking.duration), BOX_LENGTHS)
        swings = np.abs(np.expm1(-self._swing_rate * lengths) / self._swing_rate)
        powers = largest / (swings - np.expm1(-self.damping * lengths) / self.damping)
        best = np.abs(powers * lengths - self.supplied[-1]).argmin()
        return self._steady(powers[best], float(lengths[best]))

    @cached_property
    def _rough(self) -> Task:
        """At the highest power that lasts for a radian."""
        radian, times = self.structure.k**-0.5, self._times
        power = (self.supplied - self._supplied_by(times - radian)).max() / radian
        return self._steady(power, self.supplied[-1] / power)

    @property
    def _swing_rate(self) -> complex:
        return self.damping + 2j * self.frequency

    def _steady(self, power: float, length: float) -> Task:
        structure = self.structure
        oscillator = Oscillator(structure.k, structure.alpha, structure.b, math.sqrt(power), structure.force)
        return Task(oscillator, length, (0.0, 0.0, 0.0), marching=True, times=(length,))

    @cached_property
    def _times(self) -> Array:
        return np.linspace(0, self.shaking.duration, SAMPLES + 1)

    def _supplied(self, samples: int) -> Array:
        squares = self.shaking.mean_squares(self._times[:: SAMPLES // samples])
        return np.r_[0, squares.cumsum()] * self.shaking.sigma**2 * self.shaking.duration / samples

    def _supplied_by(self, times: Array) -> Array:
        return np.interp(times, self._times, self.supplied)

    def _filtered(self, power: Array, rate: complex) -> Array:
        """The solution of u′ = power − rate·u from 0."""
        gain = -np.expm1(-rate * self.cell)
        return scipy.signal.lfilter([gain / rate], [1, gain - 1], power)
