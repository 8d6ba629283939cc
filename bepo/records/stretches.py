"""The exact motion under an affine force: elastic and plastic stretches, and the times between them.

Within a stretch and a step, the advance u obeys ü + c·u̇ + K·u = F + q·t. Its closed form is summed as a
power series, which has no special cases for critical damping, or for a stiffness that is zero or negative.
"""

from bepo.arrays import Array
from bepo.records.compiled import kernel, logged, unlogged_steps

TERMS = 20
"""With (√|K| + |c|)·t at most 1, the next is below rounding."""
MOST_PIECES = 12
"""Of one step. It has at most a few events, but rounding can repeat one where the motion only grazes."""
MOST_ITERATIONS, SHARP = 60, 1e-14
"""A switching time is found to this share of the step, by bisection if need be."""
ADVANCE, VELOCITY, ACCELERATION = 0, 1, 2

Stretch = tuple[float, float, float, float, float]
"""K, c, the velocity at the start, F and q."""


@kernel()
def flight(stretch: Stretch, t: float) -> tuple[float, float, float, float]:
    """u and its first three derivatives, a time t into the stretch."""
    stiffness, damping, y, force, slope = stretch
    lower = force - damping * y
    upper = slope - damping * lower - stiffness * y
    u, v, power = y * t, y, t
    for order in range(2, TERMS):
        v += lower * power
        power *= t / order
        u += lower * power
        lower, upper = upper, -damping * upper - stiffness * lower
    a = force + slope * t - damping * v - stiffness * u
    return u, v, a, slope - damping * a - stiffness * v


@kernel()
def crossing(stretch: Stretch, derivative: int, level: float, sense: float, end: float) -> float:
    """When this derivative of u passes the level, which it does once before `end`, in this sense."""
    low, high, t = 0.0, end, end / 2
    for _ in range(MOST_ITERATIONS):
        values = flight(stretch, t)
        excess = values[derivative] - level
        low, high = (low, t) if excess * sense > 0 else (t, high)
        newton = t - excess / values[derivative + 1]
        if abs(newton - t) <= SHARP * end or high - low <= SHARP * end:
            break
        t = newton if low < newton < high else (low + high) / 2
    return t


@kernel()
def next_event(stretch: Stretch, heading: float, room: float, end: float) -> tuple[float, bool, bool]:
    """The time until the mass turns, or has used its room and yields, or else `end`; and which it does.

    The acceleration is a free vibration, with at most one zero in a step. So no brief reversal is missed.
    """
    u, v, a, _ = flight(stretch, end)
    if (stretch[3] - stretch[1] * stretch[2]) * heading < 0 < a * heading:
        slowest = crossing(stretch, ACCELERATION, 0.0, heading, end)
        least = flight(stretch, slowest)[VELOCITY]
        if least * heading < 0:
            end, v = slowest, least
    turns = v * heading < 0
    if turns:
        end = crossing(stretch, VELOCITY, 0.0, -heading, end)
        u = flight(stretch, end)[ADVANCE]
    if u * heading > room > 0:
        return crossing(stretch, ADVANCE, heading * room, heading, end), False, True
    return end, turns, False


@kernel()
def whole_step(stiffness: float, damping: float, h: float) -> tuple[float, ...]:
    """u, and then u̇, after a step: per unit of the starting velocity, of F and of q."""
    by_y = flight((stiffness, damping, 1.0, 0.0, 0.0), h)
    by_force = flight((stiffness, damping, 0.0, 1.0, 0.0), h)
    by_slope = flight((stiffness, damping, 0.0, 0.0, 1.0), h)
    return by_y[0], by_force[0], by_slope[0], by_y[1], by_force[1], by_slope[1]


@kernel()
def advance(
    model: tuple[float, ...], ground: Array, dt: float, substeps: int, state: tuple[float, ...], log: Array
) -> tuple[tuple[float, ...], int]:
    """The state after these samples of the ground, or on passing the limit; and the rows for the log."""
    b, x_stiffness, z_stiffness, limit, spacing, load, damping = model
    start, x, y, z, flow, peak = state
    h, rows, elastic = dt / substeps, 0, x_stiffness + z_stiffness
    elastic_step, plastic_step = whole_step(elastic, damping, h), whole_step(x_stiffness, damping, h)
    skipped = unlogged_steps(spacing, h)
    for sample in range(ground.size - 1):
        slope = (ground[sample] - ground[sample + 1]) / dt
        for substep in range(substeps):
            t, push = start + sample * dt + substep * h, load - ground[sample] + slope * substep * h
            force = push - x_stiffness * x - z_stiffness * z
            is_plastic = abs(z) >= b and y * z > 0
            step = plastic_step if is_plastic else elastic_step
            u = step[0] * y + step[2] * slope + step[1] * force
            v = step[3] * y + step[5] * slope + step[4] * force
            may_turn = y * v <= 0 or y * y <= -h * y * (force - damping * y)
            if not may_turn and (is_plastic or abs(z + u) < b):
                x, y, z, flow = (x + u, v, z, flow + abs(u)) if is_plastic else (x + u, v, z + u, flow)
            else:
                done = 0.0
                for piece in range(MOST_PIECES):
                    force = push + slope * done - x_stiffness * x - z_stiffness * z
                    heading = 1.0 if (y if y else force if force else slope) > 0 else -1.0
                    room = b - heading * z
                    stretch = (elastic if room > 0 else x_stiffness), damping, y, force, slope
                    time, turns, yields = h - done, False, False
                    if piece < MOST_PIECES - 1:
                        time, turns, yields = next_event(stretch, heading, room, time)
                    u, v, _, _ = flight(stretch, time)
                    x, y, done = x + u, 0.0 if turns else v, done + time
                    z = heading * b if yields or room <= 0 else min(max(z + u, -b), b)
                    flow, peak = flow + abs(u) * (room <= 0), max(peak, abs(x))
                    if not (turns or yields):
                        break
                    rows = logged(log, rows, t + done, x, y, z)
            if substep == substeps - 1 or substep & skipped == skipped:
                rows = logged(log, rows, t + h, x, y, z)
            if not abs(x) < limit:
                return (t + h, x, y, z, flow, abs(x)), rows
    return (start + (ground.size - 1) * dt, x, y, z, flow, max(peak, abs(x))), rows
