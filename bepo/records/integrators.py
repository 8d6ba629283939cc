"""The two ways to follow a structure through a record: exactly if its force is affine, or in small steps."""

import math
from abc import ABC, abstractmethod
from importlib import import_module
from typing import NamedTuple

import numpy as np

from bepo.arrays import Array
from bepo.errors import ConvergenceError
from bepo.model.structure import Structure
from bepo.records.forces import CREEP, affine_terms, compiled_force

RUNAWAY = 1e3
"""So many times further than the ground and the load could throw a free mass, a structure has collapsed."""
BLOW_UP = 10
"""Steps that fail at so many times the speed that the ground could give have met a collapse."""
EXACT_PHASE, FIRST_PHASE = 1.0, 0.2
"""In radians, the longest step: for which the power series is exact, and with which small steps start."""
FIRST_STRIDE, GROWTH, MOST_STRIDES = 2.0**-6, 1.2, 200
"""The search for an equilibrium starts with this share of the peak, and halves it at each overshoot."""
ROUNDING = 1e-13
"""Of the peak: differences below this are noise."""


class State(NamedTuple):
    t: float = 0.0
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    flow: float = 0.0
    """The total of ``|dΔ|``."""
    peak: float = 0.0
    """Infinite after a collapse."""


class Integrator(ABC):
    """The compiled code is imported at the first step, since Numba is slow to load."""

    longest_step: float
    settled: float
    """Of the peak: a ring-down ends when it changes the figures by less."""
    most_spans: int
    """Of a ring-down. Each is twice as long as the last."""
    checkpoints: int
    """Times during the record at which runs are compared."""
    spacing = 0.0
    """A log skips steps, as long as its rows are no further apart in time than this."""

    def __init__(self, structure: Structure, reach: float) -> None:
        self.structure, self.period, self.limit = structure, structure.period, RUNAWAY * reach
        self.stiffnesses = structure.k * structure.alpha, structure.k * (1 - structure.alpha)

    @abstractmethod
    def advance(self, state: State, ground: Array, dt: float, substeps: int, log: Array) -> tuple[State, int]:
        """The state after these samples, and the rows of (t, x, y, z) that the log needs for them."""

    @abstractmethod
    def at_rest(self, state: State) -> float:
        """The equilibrium that the mass would reach without yielding again."""

    @abstractmethod
    def has_settled(self, state: State, quiet_spans: int) -> bool:
        """Whether free vibration will change nothing more, after so many spans in which it has not."""


class Exact(Integrator):
    """For the force load + slope·x − damping·y."""

    settled, most_spans, checkpoints = ROUNDING, 13, 1

    def __init__(self, structure: Structure, reach: float, pga: float, terms: tuple[float, ...]) -> None:
        super().__init__(structure, reach)
        self.load, self.damping = terms[0], -terms[2]
        self.plastic, self.elastic = self.stiffnesses[0] - terms[1], structure.k - terms[1]
        if self.plastic < 0:  # Beyond this, neither the spring nor the ground can bring the mass back.
            self.limit = (structure.yield_resistance + abs(self.load) + pga) / -self.plastic or math.inf
        if self.elastic > 0:
            self.period = 2 * math.pi / math.sqrt(self.elastic)
        rate = math.sqrt(max(abs(self.plastic), abs(self.elastic))) + abs(self.damping)
        self.longest_step = min(EXACT_PHASE / rate if rate else math.inf, self.period)

    def advance(self, state: State, ground: Array, dt: float, substeps: int, log: Array) -> tuple[State, int]:
        model = (
            self.structure.b,
            self.plastic,
            self.stiffnesses[1],
            self.limit,
            self.spacing,
            self.load,
            self.damping,
        )
        stretches = import_module("bepo.records.stretches")
        values, rows = stretches.advance(model, ground, dt, substeps, tuple(state), log)
        after = State(*values)
        return after if after.peak < self.limit else after._replace(peak=math.inf), rows

    def at_rest(self, state: State) -> float:
        if self.elastic <= 0:
            return state.x
        return (self.load + self.stiffnesses[1] * (state.x - state.z)) / self.elastic

    def has_settled(self, state: State, quiet_spans: int) -> bool:
        """For certain, once the energy that is left suffices neither for a new peak nor to yield."""
        if self.elastic <= 0 or self.damping < 0:
            return quiet_spans > 1
        rest = self.at_rest(state)
        swing = math.hypot(state.x - rest, state.y / math.sqrt(self.elastic)) - ROUNDING * state.peak
        may_yield = self.structure.alpha < 1 and abs(state.z + rest - state.x) + swing > self.structure.b
        return quiet_spans > 1 or (abs(rest) + swing <= state.peak and not may_yield)


class Stepped(Integrator):
    """For any force."""

    settled, most_spans, checkpoints = 1e-6, 9, 16

    def __init__(self, structure: Structure, reach: float, speed: float, fastest: float) -> None:
        super().__init__(structure, reach)
        self.speed, self.fastest, self.longest_step = speed, fastest, FIRST_PHASE / math.sqrt(structure.k)

    def advance(self, state: State, ground: Array, dt: float, substeps: int, log: Array) -> tuple[State, int]:
        model = self.structure.b, *self.stiffnesses, self.limit, self.spacing, self.speed
        steps = import_module("bepo.records.implicit_steps")
        with compiled_force(self.structure) as force:
            values, rows = steps.advance(model, force, ground, dt, substeps, tuple(state), log)
        t, x, y, _, _, peak = values
        if math.isinf(peak) and abs(x) < self.limit and abs(y) < BLOW_UP * self.fastest:
            ahead = np.outer([-1, 1], np.geomspace(1e-9, 1, 28)).ravel() * self.fastest
            self.structure.force_at(x + ahead[:, None] * dt, y + ahead)  # It names an undefined point nearby.
            raise ConvergenceError(f"The 'force' is too abrupt to follow at t = {t:.4g} s, x = {x:.4g} m.")
        return State(*values), rows

    def at_rest(self, state: State) -> float:
        """Follow the static force to where it vanishes, or to where dry friction holds the mass."""
        delta, z, b = state.x - state.z, state.z, self.structure.b
        stride, heading = FIRST_STRIDE * state.peak, 0
        for _ in range(MOST_STRIDES):
            backward, forward = self._pulls(delta + z, z)
            turned = int(forward > 0) - int(backward < 0)
            # An overshoot into the range that friction holds is taken back, so as to end at its edge.
            if (turned := turned or -heading * (heading * (z - state.z) > 0) or heading) == 0:
                break
            stride *= 0.5 if turned * heading < 0 else GROWTH
            if stride <= ROUNDING * state.peak or (turned * z >= b and self.structure.alpha < 1):
                break
            z, heading = z + stride * turned, turned
            z = min(max(z, -b), b) if self.structure.alpha < 1 else z
        return delta + z

    def has_settled(self, state: State, quiet_spans: int) -> bool:
        backward, forward = self._pulls(state.x, state.z)
        # With dry friction, the place of rest is known only when the mass has stopped.
        if backward - forward > self.settled * self.structure.k * state.peak:
            return quiet_spans > 0 and abs(state.y) * self.period <= self.settled * state.peak
        return quiet_spans > 1

    def _pulls(self, x: float, z: float) -> Array:
        """The acceleration of a mass that creeps backward, and of one that creeps forward."""
        at = np.full(2, x)
        force = self.structure.raw_force(at, np.array([-CREEP, CREEP]))
        return force - self.structure.restoring_force(at, np.full(2, z))


def integrator_for(structure: Structure, ground: Array, dt: float) -> Integrator:
    pga, duration = float(np.abs(ground).max()), dt * ground.size + structure.period
    terms = affine_terms(structure, pga / structure.k or structure.b)
    load = terms[0] if terms else structure.force_at(np.zeros(1), np.zeros(1)).item()
    push = pga + abs(load) or structure.k * structure.b
    reach = push * duration**2
    if terms:
        return Exact(structure, reach, pga, terms)
    return Stepped(structure, reach, push * min(dt, structure.period), push * duration)
