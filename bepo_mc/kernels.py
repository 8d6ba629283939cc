"""The compiled time steps. Inner loops run over paths, so that they fill vector registers."""

from math import factorial
from typing import Any, NamedTuple

import numpy as np
from numba import float32, int32, njit, uint64

from bepo.extend import Array, cached_njit

compiled = cached_njit(nogil=True, error_model="numpy", fastmath={"contract"})
# Without reference counts, which cost more than the arithmetic in calls this short. They cannot allocate.
uncounted = cached_njit(nogil=True, error_model="numpy", fastmath={"contract"}, _nrt=False)

# fmt: off
OPERATIONS = (
    "number", "x", "y", "add", "subtract", "multiply", "divide", "power", "minimum", "maximum", "less",
    "less_equal", "greater", "greater_equal", "square", "cube", "positive", "negative", "absolute", "sign",
    "sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "arctan",
)
(
    NUMBER, X, Y, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MINIMUM, MAXIMUM, LESS,
    LESS_EQUAL, GREATER, GREATER_EQUAL, SQUARE, CUBE, POSITIVE, NEGATIVE, ABSOLUTE, SIGN,
    SQRT, EXP, LOG, SIN, COS, TAN, SINH, COSH, TANH, ARCTAN,
) = range(len(OPERATIONS))
# fmt: on

LOGARITHM = np.array([2 / n for n in (9, 7, 5, 3, 1)], np.float32)
SINE = np.array([(-1) ** n / factorial(2 * n + 1) for n in range(6, -1, -1)], np.float32)
COSINE = np.array([(-1) ** n / factorial(2 * n) for n in range(6, -1, -1)], np.float32)


class Dynamics(NamedTuple):
    """β = load − x_stiffness·x − z_stiffness·z − damping·y, plus the force if it is not affine."""

    b: float
    load: float
    x_stiffness: float
    z_stiffness: float
    damping: float
    euler: bool
    program: Array
    """Rows of an operation and its number, in postfix order."""
    calls_back: bool
    callback: Any
    """A Python force as a C function of the addresses of x, y and the values, and of their count."""


class Counts(NamedTuple):
    """What is counted for each batch of paths. Histograms have a last bin for what lies beyond."""

    batch: Array
    """The batch of each path."""
    sums: Array
    """By path: x, x², y², z², Δ² and being on a face, over the sampled steps; then the total of |dΔ|."""
    turns: Array
    """Maxima less minima of X, by bin."""
    deltas: Array
    """Sampled values of |Δ|, by bin."""
    kept: Array
    """Shape (3, legs + 1, paths): the state at the end of each leg."""
    x_low: float
    x_step: float
    delta_step: float


@njit(inline="always")
def _binary(operation: int, left: float, right: float) -> float:
    if operation == DIVIDE:
        return left / right
    if operation == POWER:
        return left**right
    if operation in (MINIMUM, MAXIMUM):
        return min(left, right) if operation == MINIMUM else max(left, right)
    if operation in (LESS, LESS_EQUAL):
        return 1.0 if left < right or (operation == LESS_EQUAL and left == right) else 0.0
    return 1.0 if left > right or (operation == GREATER_EQUAL and left == right) else 0.0


@njit(inline="always")
def _unary(operation: int, value: float) -> float:
    if operation in (SQRT, EXP, LOG):
        return np.sqrt(value) if operation == SQRT else np.exp(value) if operation == EXP else np.log(value)
    if operation in (SIN, COS, TAN):
        return np.sin(value) if operation == SIN else np.cos(value) if operation == COS else np.tan(value)
    if operation in (SINH, COSH, TANH):
        return (
            np.sinh(value) if operation == SINH else np.cosh(value) if operation == COSH else np.tanh(value)
        )
    return np.arctan(value) if operation == ARCTAN else np.sign(value) if operation == SIGN else value


@uncounted
def evaluate(program: Array, x: Array, y: Array, stack: Array) -> None:
    """Run a force's program on all paths at once, leaving the values in the stack's first row.

    Interpreting costs little per path, and no formula is ever compiled or run as Python.
    """
    top, paths = -1, x.size
    for step in range(len(program)):
        operation, number = int(program[step, 0]), program[step, 1]
        top += 1 if operation <= Y else -1 if operation <= GREATER_EQUAL else 0
        # The common operations have loops of their own, which vectorize.
        if operation == NUMBER:
            for p in range(paths):
                stack[top, p] = number
        elif operation <= Y:
            for p in range(paths):
                stack[top, p] = x[p] if operation == X else y[p]
        elif operation in (ADD, SUBTRACT):
            sign = 1.0 if operation == ADD else -1.0
            for p in range(paths):
                stack[top, p] += sign * stack[top + 1, p]
        elif operation == MULTIPLY:
            for p in range(paths):
                stack[top, p] *= stack[top + 1, p]
        elif operation <= GREATER_EQUAL:
            for p in range(paths):
                stack[top, p] = _binary(operation, stack[top, p], stack[top + 1, p])
        elif operation in (SQUARE, CUBE):
            for p in range(paths):
                stack[top, p] *= stack[top, p] * (stack[top, p] if operation == CUBE else 1.0)
        elif operation in (NEGATIVE, ABSOLUTE):
            for p in range(paths):
                stack[top, p] = -stack[top, p] if operation == NEGATIVE else abs(stack[top, p])
        else:
            for p in range(paths):
                stack[top, p] = _unary(operation, stack[top, p])


@njit(inline="always")
def _force(dynamics: Dynamics, x: Array, y: Array, stack: Array) -> None:
    if dynamics.calls_back:
        dynamics.callback(x.ctypes.data, y.ctypes.data, stack.ctypes.data, x.size)
    else:
        evaluate(dynamics.program, x, y, stack)


@njit(inline="always")
def _move(x: Array, y: Array, z: Array, time: Array, b: float, flow: Array) -> None:
    """Drift for each path's time. Z is clamped to [−b, b], and what is cut off is plastic flow."""
    for p in range(x.size):
        distance = time[p] * y[p]
        free = z[p] + distance
        clamped = min(max(free, -b), b)
        x[p] += distance
        z[p] = clamped
        flow[p] += abs(free - clamped)


@njit(inline="always")
def _kick(
    dynamics: Dynamics, x: Array, y: Array, z: Array, noise: Array, gains: Array, stack: Array, kicked: Array
) -> None:
    """The new velocity at fixed x and z: exact for an affine force, and else predicted and corrected."""
    load, x_stiffness, z_stiffness = dynamics.load, dynamics.x_stiffness, dynamics.z_stiffness
    for p in range(x.size):
        push = load - x_stiffness * x[p] - z_stiffness * z[p]
        kicked[p] = gains[1, p] * y[p] + gains[2, p] * push + gains[3, p] * noise[p]
    if len(dynamics.program) or dynamics.calls_back:
        _force(dynamics, x, y, stack)
        for p in range(x.size):
            stack[-1, p] = stack[0, p]
            kicked[p] += gains[2, p] * stack[-1, p]
        if not dynamics.euler:
            _force(dynamics, x, kicked, stack)
            for p in range(x.size):
                kicked[p] += gains[2, p] * (stack[0, p] - stack[-1, p]) / 2


@njit(inline="always")
def _count_turns(x: Array, before: Array, after: Array, counts: Counts, turned: Array) -> None:
    """X is a broken line between the kicks, so its turning points fix the crossings of every level."""
    for p in range(x.size):
        turned[0, p] = int32(before[p] > 0) - int32(after[p] > 0)
    found = uint64(0)
    for p in range(x.size):
        turned[1, found] = p
        found += uint64(turned[0, p] & 1)
    turns, batch, scale, last = counts.turns, counts.batch, 1 / counts.x_step, counts.turns.shape[1] - 1.0
    for n in range(found):
        p = uint64(turned[1, n])
        place = (x[p] - counts.x_low) * scale + 1
        turns[batch[p], uint64(min(place, last) if place > 0 else 0.0)] += turned[0, p]


@uncounted
def sample(state: Array, b: float, counts: Counts) -> None:
    """Add the present state to the sums and to the histogram of |Δ|."""
    x, y, z, sums, deltas = state[0], state[1], state[2], counts.sums, counts.deltas
    for p in range(x.size):
        sums[0, p] += x[p]
        sums[1, p] += x[p] ** 2
        sums[2, p] += y[p] ** 2
        sums[3, p] += z[p] ** 2
        sums[4, p] += (x[p] - z[p]) ** 2
        sums[5, p] += abs(z[p]) >= b
        place = abs(x[p] - z[p]) / counts.delta_step
        deltas[counts.batch[p], uint64(place if place < deltas.shape[1] - 1 else deltas.shape[1] - 1)] += 1


@njit(inline="always")
def _series(argument: Any, coefficients: Array) -> Any:
    total = float32(0)
    for n in range(coefficients.size):
        total = total * argument + coefficients[n]
    return total


@cached_njit(nogil=True, error_model="numpy", fastmath=True, _nrt=False)
def draw_normals(streams: Array, noise: Array) -> None:
    """Two normal numbers for each path, by Box–Muller from 64 bits of the path's own SFC64 stream.

    NumPy's generator takes longer than the rest of the step, and libm does not vectorize, so the
    logarithm and the sine are series, good to single precision. The radius reaches 6.6 deviations.
    """
    for p in range(streams.shape[1]):
        first, second, third, count = streams[0, p], streams[1, p], streams[2, p], streams[3, p]
        bits = first + second + count
        streams[0, p], streams[1, p] = second ^ (second >> uint64(11)), third + (third << uint64(3))
        streams[2, p], streams[3, p] = (
            ((third << uint64(24)) | (third >> uint64(40))) + bits,
            count + uint64(1),
        )
        noise[0, p], noise[1, p] = float32(int32(bits >> uint64(33))) + float32(0.5), int32(bits)
    words = noise[0].view(np.int32)
    for p in range(words.size):
        # The uniform number is 2^exponent × mantissa, with the mantissa near 1.
        exponent = int32((words[p] - int32(0x3F3504F3)) >> 23)
        mantissa = np.int32(words[p] - (exponent << 23)).view(np.float32)
        ratio = (mantissa - float32(1)) / (mantissa + float32(1))
        logarithm = ratio * _series(ratio * ratio, LOGARITHM) + float32(int32(exponent - 31)) * float32(
            np.log(2)
        )
        radius = np.sqrt(max(float32(-2) * logarithm, float32(0)))
        half_angle = noise[1, p] * float32(np.pi / 2**32)
        sine, cosine = half_angle * _series(half_angle**2, SINE), _series(half_angle**2, COSINE)
        noise[0, p], noise[1, p] = (
            radius * (cosine * cosine - sine * sine),
            float32(2) * radius * sine * cosine,
        )


@uncounted
def _step(
    dynamics: Dynamics,
    state: Array,
    gains: Array,
    noise: Array,
    counts: Counts,
    counting: bool,
    scratch: Array,
    turned: Array,
) -> None:
    """Half a drift, a kick and half a drift; or for Euler, a kick and a drift that both see the old state."""
    x, y, z, time, flow, kicked = state[0], state[1], state[2], gains[0], counts.sums[6], scratch[-1]
    if not dynamics.euler:
        _move(x, y, z, time, dynamics.b, flow)
    _kick(dynamics, x, y, z, noise, gains, scratch[:-1], kicked)
    if dynamics.euler:
        _move(x, y, z, time, dynamics.b, flow)
    if counting:
        _count_turns(x, y, kicked, counts, turned)
    for p in range(y.size):
        y[p] = kicked[p]
    if not dynamics.euler:
        _move(x, y, z, time, dynamics.b, flow)


@uncounted
def _watch(states: Array, barrier: float, drift_time: Array, drifts: float, survival: Array) -> None:
    """After a pair of steps: who is still within the barrier? One who just passed is given half the time."""
    for twin in range(2):
        for p in range(states.shape[2]):
            before = survival[twin, 0, p]
            after = before if abs(states[twin, 0, p] - states[twin, 2, p]) <= barrier else 0.0
            survival[twin, 0, p] = after
            survival[twin, 1, p] += drifts * drift_time[p] * (before + after) / 2


@compiled
def advance(
    dynamics: Dynamics,
    states: Array,
    gains: Array,
    streams: Array,
    steps: tuple[int, int],
    counts: tuple[Counts, Counts],
    interval: int,
    leg: int,
    barrier: float,
    survival: Array,
) -> None:
    """Take the range of steps in pairs, and with each pair one step of the twins on the same noise.

    By path, `gains` holds the time of one drift and the kick's weights of velocity, force and noise.
    With an `interval`, count the turns, sample that often, and keep the state after each `leg`.
    """
    paths = states.shape[2]
    scratch, turned = np.empty((len(dynamics.program) + 3, paths)), np.empty((2, paths + 1), np.int32)
    noise = np.empty((2, paths), np.float32)
    for step in range(steps[0] + 2, steps[1] + 1, 2):
        draw_normals(streams, noise)
        for row in range(2):
            _step(dynamics, states[0], gains[0], noise[row], counts[0], interval > 0, scratch, turned)
        for p in range(paths):
            noise[0, p] = (noise[0, p] + noise[1, p]) * float32(np.sqrt(0.5))
        _step(dynamics, states[1], gains[1], noise[0], counts[1], interval > 0, scratch, turned)
        if barrier < np.inf:
            _watch(states, barrier, gains[1, 0], 1.0 if dynamics.euler else 2.0, survival)
        if interval and step % interval == 0:
            for twin in range(2):
                sample(states[twin], dynamics.b, counts[twin])
                if step % leg == 0:
                    for variable, p in np.ndindex(3, paths):
                        counts[twin].kept[variable, step // leg, p] = states[twin, variable, p]
