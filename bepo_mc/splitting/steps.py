"""The compiled steps of a tile of paths, under noise that may be filtered and modulated.

They are those of `bepo_mc.stepping`, with the half drifts between two kicks joined and all in one loop.
"""

from typing import NamedTuple

import numpy as np

from bepo.extend import Array
from bepo_mc.dynamics import Dynamics
from bepo_mc.jit import inlined, kernel
from bepo_mc.random_numbers import Streams, draw_normals
from bepo_mc.stepping import evaluate_force

DELTA, Y, Z, FLOW, PEAK, COUNTED, FILTER, FIELDS = 0, 1, 2, 3, 4, 5, 6, 10
"""The rows of a twin: the state, the total of ``|dΔ|``, the peak now and when last counted, the filter."""
CREEP = 1e-300
"""A velocity that stands in for 0, so that dry friction has a direction."""


class Stretch(NamedTuple):
    """A span of time with equal steps. The arrays are by twin: the fine one first, then coarse ones."""

    pairs: int
    """Of fine steps, in one leg."""
    legs: int
    dt: Array
    velocity_gain: Array
    force_gain: Array
    excitation_gain: Array
    """By twin and step, with σ and the envelope."""
    filters: Array
    """By twin, four rows of the transition, the gains of the noise and of the output. Empty if white."""
    friction: float
    """Half the jump of the force at y = 0."""


@kernel()
def advance_tile(
    dynamics: Dynamics, stretch: Stretch, leg: int, tile: Array, streams: Streams, scratch: Array
) -> None:
    """Take a tile, of shape (twins, fields, paths), through one leg."""
    push, twins = scratch[0], tile.shape[0]
    push.fill(0.0)
    for twin in range(twins):
        _kick_and_drift(dynamics, tile[twin], push, 1.0, 0.0, stretch.dt[twin] / 2)
    last = (leg + 1) * stretch.pairs - 1
    for pair in range(leg * stretch.pairs, last + 1):
        draw_normals(streams)
        for move in range(twins + 1):  # Two of the fine twin, and one of each other.
            twin, normals = max(move - 1, 0), streams.normals[min(move, 1)]
            if move == 2:
                for p in range(push.size):
                    normals[p] = (normals[p] + streams.normals[0, p]) * np.float32(np.sqrt(0.5))
            paths, gain = tile[twin], stretch.excitation_gain[twin, pair if twin else 2 * pair + move]
            if stretch.filters.size:
                filter_step(stretch.filters[twin], paths[FILTER:], normals, gain, push)
            else:
                for p in range(push.size):
                    push[p] = gain * normals[p]
            if dynamics.program.size or dynamics.calls_back:
                _add_force(dynamics, paths, stretch.dt[twin], stretch.friction, scratch)
            gains = stretch.velocity_gain[twin], stretch.force_gain[twin]
            drift_time = stretch.dt[twin] * (0.5 if pair == last and move else 1.0)
            _kick_and_drift(dynamics, paths, push, gains[0], gains[1], drift_time)


@inlined
def _kick_and_drift(
    dynamics: Dynamics, paths: Array, push: Array, keep: float, gain: float, time: float
) -> None:
    delta, y, z, flow, peak = paths[DELTA], paths[Y], paths[Z], paths[FLOW], paths[PEAK]
    load, by_delta = gain * dynamics.load, gain * dynamics.x_stiffness
    by_z = by_delta + gain * dynamics.z_stiffness
    for p in range(push.size):
        velocity = keep * y[p] + push[p] + load - by_delta * delta[p] - by_z * z[p]
        trial = z[p] + time * velocity
        projected = clipped(trial, dynamics.b)
        moved = delta[p] + (trial - projected)
        delta[p], y[p], z[p], peak[p] = moved, velocity, projected, larger_size(peak[p], moved + projected)
        flow[p] += abs(trial - projected)


@inlined
def clipped(value: float, bound: float) -> float:
    """In the form that becomes one instruction for each side."""
    value = value if value < bound else bound
    return value if value > -bound else -bound


@inlined
def larger_size(peak: float, value: float) -> float:
    """A plain maximum with what is stored becomes a masked store, which some processors take very slowly."""
    return abs(value) if abs(value) > abs(peak) else abs(peak)


@inlined
def filter_step(table: Array, states: Array, normals: Array, gain: float, push: Array) -> None:
    """Put out the filter's acceleration, and step it. The soil's pair does not depend on the high-pass's."""
    u, du, v, dv = states[0], states[1], states[2], states[3]
    a, b, c, d = _row(table, 0), _row(table, 1), _row(table, 2), _row(table, 3)
    noise, output = _row(table, 4), _row(table, 5)
    for p in range(push.size):
        state, normal = (u[p], du[p], v[p], dv[p]), np.float64(normals[p])
        push[p] = gain * _dot(output, state)
        u[p] = a[0] * state[0] + a[1] * state[1] + noise[0] * normal
        du[p] = b[0] * state[0] + b[1] * state[1] + noise[1] * normal
        v[p] = _dot(c, state) + noise[2] * normal
        dv[p] = _dot(d, state) + noise[3] * normal


@inlined
def _row(table: Array, index: int) -> tuple[float, ...]:
    """As plain numbers, which a loop need not read again after each of its writes."""
    return table[index, 0], table[index, 1], table[index, 2], table[index, 3]


@inlined
def _dot(first: tuple[float, ...], second: tuple[float, ...]) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2] + first[3] * second[3]


@kernel()
def _add_force(dynamics: Dynamics, paths: Array, dt: float, friction: float, scratch: Array) -> None:
    """Add to the push a force that is not affine, by Heun's rule.

    Dry friction is taken out of it and solved exactly: it takes up to its own size off the velocity.
    Otherwise a mass that should stick would chatter, and creep.
    """
    push, x, trial, free, smooth, stack = (
        scratch[0],
        scratch[1],
        scratch[2],
        scratch[3],
        scratch[4],
        scratch[5:],
    )
    y, z, force = paths[Y], paths[Z], stack[0]
    for p in range(push.size):
        x[p], trial[p], smooth[p] = paths[DELTA, p] + z[p], y[p], 0.0
    for p in range(push.size):
        free[p] = y[p] + push[p] - dt * (dynamics.x_stiffness * x[p] + dynamics.z_stiffness * z[p])
    for stage in (1.0, 2.0):
        for p in range(push.size):
            trial[p] += CREEP
        evaluate_force(dynamics, x, trial, stack)
        weight = dt / stage
        for p in range(push.size):
            smooth[p] += force[p] + (friction if trial[p] > 0 else -friction)
            velocity = free[p] + weight * smooth[p]
            trial[p] = velocity - clipped(velocity, dt * friction)
    for p in range(push.size):
        push[p] += trial[p] - free[p]
