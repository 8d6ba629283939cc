"""Small steps for any force, by the L-stable diagonally implicit Runge–Kutta rule of order two.

Each stage is one equation for the velocity. So dry friction sticks, and a damper that is stiff near rest,
such as a fractional power of the velocity, needs no smaller steps.
"""

import math
from collections.abc import Callable

import numpy as np

from bepo.arrays import Array
from bepo.records.compiled import kernel, logged, unlogged_steps
from bepo.records.forces import CREEP, NUMBER, OPERATIONS, X, Y

GAMMA = 1 - math.sqrt(0.5)
TICKS, SPLIT = 256, 4
"""A step with a turn, a stop or a first yield is split in four, repeatedly, down to one tick."""
MOST_ITERATIONS = 100
SHARP = 1e-11
"""Of the velocity's scale: the tolerance of a stage."""
STILL = 1e4
"""A reversal within so many of those tolerances is not worth locating."""

Force = tuple[Array, Array, Callable[[float, float], float]]
"""A formula's program and a stack for it, and the function to call if the program is empty."""

ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MINIMUM, MAXIMUM, LESS, LESS_EQUAL, GREATER, GREATER_EQUAL = range(11)
POSITIVE, NEGATIVE, ABS, SIGN, SQRT, EXP, LOG, SIN, COS, TAN, SINH, COSH, TANH, _ = range(11, len(OPERATIONS))


@kernel()
def force_at(force: Force, x: float, y: float) -> float:
    program, stack, function = force
    if not len(program):
        return function(x, y)
    depth = -1
    for row in range(len(program)):
        op = int(program[row, 0])
        depth += 1 if op < 0 else -1 if op <= GREATER_EQUAL else 0
        a, b = stack[depth], stack[depth + 1]
        if op < 0:
            a = program[row, 1] if op == NUMBER else x if op == X else y if op == Y else np.nan
        elif op <= DIVIDE:
            a = a + b if op == ADD else a - b if op == SUBTRACT else a * b if op == MULTIPLY else a / b
        elif op <= MAXIMUM:
            a = a**b if op == POWER else min(a, b) if op == MINIMUM else max(a, b)
        elif op <= GREATER_EQUAL:
            a = 1.0 * (
                a < b if op == LESS else a <= b if op == LESS_EQUAL else a > b if op == GREATER else a >= b
            )
        elif op <= SIGN:
            a = a if op == POSITIVE else -a if op == NEGATIVE else abs(a) if op == ABS else np.sign(a)
        elif op <= LOG:
            a = math.sqrt(a) if op == SQRT else math.exp(a) if op == EXP else math.log(a)
        elif op <= TAN:
            a = math.sin(a) if op == SIN else math.cos(a) if op == COS else math.tan(a)
        elif op <= COSH:
            a = math.sinh(a) if op == SINH else math.cosh(a)
        else:
            a = math.tanh(a) if op == TANH else math.atan(a)
        stack[depth] = a
    return stack[0]


@kernel()
def stage_velocity(
    model: tuple[float, ...], force: Force, x: float, z: float, free: float, h: float, guess: float
) -> float:
    """The v with v = free + h·β(x + h·v, v, z + h·v), or NaN, by secants within a bracket.

    The search never passes 0 without looking at both sides of it, since dry friction may hold the mass there.
    """
    b, x_stiffness, z_stiffness, _, _, speed = model
    low, high, v, slope = -np.inf, np.inf, guess if guess else CREEP, 1.0
    last = last_excess = np.nan
    for iteration in range(MOST_ITERATIONS):
        spring = x_stiffness * (x + h * v) + z_stiffness * min(max(z + h * v, -b), b)
        excess = v - free - h * (force_at(force, x + h * v, v) - spring)
        if not math.isfinite(excess):
            break
        low, high = (low, v) if excess > 0 else (v, high)
        tolerance = SHARP * (speed + abs(v))
        if low == -CREEP and high == CREEP:
            return 0.0
        if abs(excess) <= tolerance or high - low <= tolerance:
            return v
        secant = (excess - last_excess) / (v - last)
        if v * last > 0 and 0 < secant < np.inf:
            slope = secant
        last, last_excess, v = v, excess, v - excess / slope
        if math.isfinite(high - low) and (not low < v < high or iteration % 4 == 3):
            v = (low + high) / 2
        if v / last <= 0:
            v = math.copysign(CREEP, -last if abs(last) == CREEP else last)
    return np.nan


@kernel()
def advance(
    model: tuple[float, ...],
    force: Force,
    ground: Array,
    dt: float,
    substeps: int,
    state: tuple[float, ...],
    log: Array,
) -> tuple[tuple[float, ...], int]:
    """The state after these samples of the ground, on passing the limit or on failing; and the log's rows."""
    b, _, _, limit, spacing, speed = model
    start, x, y, z, flow, peak = state
    ticks, rows, a = substeps * TICKS, 0, 0.0
    stride = TICKS * (unlogged_steps(spacing, dt / substeps) + 1)
    for sample in range(ground.size - 1):
        slope, done, size = (ground[sample + 1] - ground[sample]) / dt, 0, TICKS
        while done < ticks:
            t, h = dt * done / ticks, dt * size / ticks
            free = y - GAMMA * h * (ground[sample] + slope * (t + GAMMA * h))
            first = stage_velocity(model, force, x, z, free, GAMMA * h, y + GAMMA * h * a if y else 0.0)
            u, change = (1 - GAMMA) * h * first, (first - y) / GAMMA
            free = y + (1 - GAMMA) * change - GAMMA * h * (ground[sample] + slope * (t + h))
            v = stage_velocity(model, force, x + u, z + u, free, GAMMA * h, y + change if first else 0.0)
            u += GAMMA * h * v
            yields = abs(z) < b < abs(z + u)
            turns = min(y * first, y * v) <= 0 and abs(y) + abs(v) > STILL * SHARP * speed
            if size > 1 and (turns or yields or math.isnan(v)):
                size //= SPLIT
                continue
            if math.isnan(v) or abs(x) >= limit:
                return (start + sample * dt + t, x, y, z, flow, np.inf), rows
            held = min(max(z + u, -b), b)
            x, y, z, flow, a, done = x + u, v, held, flow + abs(z + u - held), (v - y) / h, done + size
            peak = max(peak, abs(x))
            while size < TICKS and done % (size * SPLIT) == 0:
                size *= SPLIT
            if turns or yields or done % stride == 0 or done == ticks:
                rows = logged(log, rows, start + sample * dt + t + h, x, y, z)
    return (start + (ground.size - 1) * dt, x, y, z, flow, peak), rows
