"""Stairs that stand in for σ²(t), each at its mean, and the number of steps in time that each gets."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bepo.extend import Array
from bepo_spectral.envelope import Envelope

MISFIT = 0.03
"""The share of the highest energy by which a first stair may change it. Less costs factorizations on every
mesh, and more, halvings on the coarsest."""
MOST_STAIRS = 48
"""At first. An envelope that needs more gets them on the coarsest mesh alone."""
FLAT = 1e-7
"""A relative change of the power that is put down to rounding."""
FEWEST_STEPS, ENERGY_STEP = 5, 0.35
"""Steps over all of ∫σ² dt, and the share of the highest energy by which one step may change it."""
FAINT_RINGING = 0.015
"""Of the highest energy. Less changes 10⁻⁶ by about 1% while it lasts, and is not followed."""
RINGING_STEP = 1.5
"""In radians. A step follows the second harmonic to 1% then, and a halved one to 10⁻⁴."""
NARROWEST, WIDTH_STEP, WIDTH_RATIO = 0.1, 1.25, 2.1
"""A stair's mesh is narrowed by a power of the second, down to the first, and the law's width changes by at
most the third within a stair. Finer steps cost more meshes and stairs, and coarser ones blur the tails."""
SPARE_STEPS = 3
"""About the cost of a factorization. A stair is split if its equal steps waste more."""


class Stair(NamedTuple):
    """From one of the envelope's cells to before another."""

    start: int
    stop: int
    steps: int

    @property
    def cells(self) -> slice:
        return slice(self.start, self.stop)

    def split(self, at: int) -> list["Stair"]:
        """In two, with steps no longer than before."""
        density = self.steps / (self.stop - self.start)
        return [Stair(a, b, math.ceil(density * (b - a))) for a, b in ((self.start, at), (at, self.stop))]


@dataclass(frozen=True)
class Staircase:
    """Iterating gives each stair's σ², the width of its mesh, the length of its steps, and their number."""

    envelope: Envelope
    stairs: tuple[Stair, ...]
    halvings: int = 0

    @classmethod
    def under(cls, envelope: Envelope) -> "Staircase":
        """The first one. Stairs are short where the power changes and that matters."""
        whole, density = Stair(0, envelope.power.size, 1), _step_density(envelope)
        fitted = _fitted(envelope, [whole], MISFIT, MOST_STAIRS)
        even = (part for stair in fitted for part in _of_even_width(stair, envelope.widths))
        return cls(envelope, tuple(part for stair in even for part in _with_steps(stair, density)))

    def halved(self) -> "Staircase":
        """With stairs and steps half as long, and a quarter of the misfit, which halving alone may miss."""
        halves, halvings = [], self.halvings + 1
        for stair in self.stairs:
            power, doubled = self.envelope.power[stair.cells], stair._replace(steps=2 * stair.steps)
            is_flat = np.ptp(power) <= FLAT * power.max()
            middle = (stair.start + stair.stop) // 2
            parts = [stair._replace(stop=middle), stair._replace(start=middle)]
            halves += [doubled] if is_flat else parts
        fitted = _fitted(self.envelope, halves, MISFIT / 4**halvings, 2 * len(halves) + MOST_STAIRS)
        return replace(self, stairs=tuple(fitted), halvings=halvings)

    @property
    def steps(self) -> int:
        return sum(stair.steps for stair in self.stairs)

    def __iter__(self) -> Iterator[tuple[float, float, float, int]]:
        for stair in self.stairs:
            power = self.envelope.power[stair.cells]
            widest = max(self.envelope.widths[max(stair.start - 1, 0) : stair.stop].max(), NARROWEST)
            width = WIDTH_STEP ** math.ceil(math.log(widest, WIDTH_STEP))
            yield float(power.mean()), width, power.size * self.envelope.cell / stair.steps, stair.steps


def _fitted(envelope: Envelope, stairs: list[Stair], tolerance: float, most: int) -> list[Stair]:
    """Split the worst stair until all fit. The cut is where ∫σ² dt is furthest off, which finds any jump."""
    misfits = {stair: _misfit(envelope, stair) for stair in stairs}
    while len(misfits) < most and misfits[worst := max(misfits, key=misfits.__getitem__)] > tolerance:
        power = envelope.power[worst.cells]
        cut = worst.start + 1 + int(np.abs(np.cumsum(power - power.mean())[:-1]).argmax())
        del misfits[worst]
        misfits |= {part: _misfit(envelope, part) for part in worst.split(cut)}
    return sorted(misfits)


def _misfit(envelope: Envelope, stair: Stair) -> float:
    """By how much the stair changes the energy or its swing, where that matters."""
    power = envelope.power[stair.cells]
    changes = np.abs(envelope.responses(power - power.mean())).max(axis=0)
    return float(changes.max() * envelope.importance[stair.cells].max() / envelope.energy.max())


def _of_even_width(stair: Stair, widths: Array) -> list[Stair]:
    """The stair in parts, in each of which one mesh suits the law."""
    own = np.maximum(widths[stair.cells], NARROWEST)
    is_even = np.maximum.accumulate(own) <= WIDTH_RATIO * np.minimum.accumulate(own)
    if is_even.all():
        return [stair]
    first, rest = stair.split(stair.start + int(is_even.sum()))
    return [first, *_of_even_width(rest, widths)]


def _step_density(envelope: Envelope) -> Array:
    """By cell, the steps that it needs."""
    energy, importance = envelope.energy, envelope.importance
    change = importance * np.abs(np.diff(energy, prepend=0)) / (ENERGY_STEP * energy.max())
    rings = importance * envelope.ringing > FAINT_RINGING
    vibration = rings * envelope.frequency * envelope.cell / RINGING_STEP
    return np.max([change, vibration, FEWEST_STEPS * envelope.power / envelope.power.sum()], axis=0)


def _with_steps(stair: Stair, density: Array) -> list[Stair]:
    """The stair with equal steps, or its parts if only some need short ones."""
    needed = density[stair.cells]
    steps = max(math.ceil(needed.max() * needed.size), 1)
    if steps <= needed.sum() + 2 * SPARE_STEPS:
        return [stair._replace(steps=steps)]
    halves = stair.split((stair.start + stair.stop) // 2)
    return [part for half in halves for part in _with_steps(half, density)]
