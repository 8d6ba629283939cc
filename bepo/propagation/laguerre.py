"""e^(tL)·w as a Laguerre series in T = 2R − 1, for a law that still rings.

A vibration of frequency ν at time t sits in the terms near k = t·(λ² + ν²)/2λ. So a series that is faded
out at some k is a low-pass filter: it has all that is slower at time t, and need not follow the far faster
harmonics of a narrow law, which have died by then. A Krylov space would have to resolve them all.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from bepo.arrays import Array
from bepo.errors import ConvergenceError
from bepo.propagation.goal import Apply, Arrival, Goal
from bepo.runtime import require_memory

FADE, SHORTEST_FADE = 6.0, 48
"""The terms over which the series fades out, per root of their number and at least. Fewer let the start
leak through."""
FADE_REACH = 3.7
"""The fade is an error function cut off here, where it is within 10⁻⁷ of 1 and of 0."""
SLACK = 3
"""The shorter series may miss the tolerance by this factor, as the longer one is ten times better.
Their difference over the same factor is the error."""
CHUNK = 16
"""Terms that are summed by one matrix product. More are faster, and each is a whole state in memory."""
MOST_GROWTH = 1e12
"""Of the terms, which would stay bounded if the discrete generator were stable."""
MAX_TERMS = 200_000
"""Each is a solve. Beyond so many, the user is sent to simulation rather than kept waiting."""
FIRST_CUTOFF = 2.2
"""In units of the frequency: the shortest series passes the second harmonic, that of the variance."""
OVERSAMPLING, RADIUS_POWER = 8, 0.01
"""Of the circle for Cauchy's formula: its points per coefficient, and its radius to the power of their
number. The aliases are then 0.01⁸, which is rounding, and the last coefficient loses two digits."""


def laguerre_arrivals(
    apply: Apply, lam: float, state: Array, times: Array, goal: Goal, frequency: float
) -> list[Arrival]:
    """The state at each time, with at least two harmonics of the `frequency`, which may be 0."""
    keep, read = (goal.read, np.asarray) if goal.readings_suffice else (np.asarray, goal.read)
    size = keep(state).size
    require_memory(8 * (4 * times.size * size + CHUNK * state.size), f"The law at {times.size} 'times'")
    plain, earlier, terms = np.zeros((times.size, size)), None, map(keep, _terms(apply, state))
    for first, last, fade in series_lengths(lam, times[-1], frequency):
        coefficients = laguerre_coefficients(lam * times, last)
        fading = scipy.special.erfc(FADE_REACH * (2 * (np.arange(last) - last) / fade + 1)) / 2
        faded = plain.copy()
        for chunk in np.array_split(np.arange(first, last), math.ceil((last - first) / CHUNK)):
            block = np.fromiter(terms, (float, size), chunk.size)
            faded += (coefficients * fading)[:, chunk] @ block
            plain += coefficients[:, chunk] @ block
        # T leaves the stationary law alone, so the coefficients must sum to 1, and nearly do.
        faded /= (coefficients @ np.where(np.arange(last) < first, 1, fading))[:, None]
        if earlier is not None:
            readings, before = (np.array([*map(read, states)]) for states in (faded, earlier))
            noise = np.array([*map(read, -np.minimum(faded, 0) * goal.of_laws)])
            if goal.errors(readings, readings - before, noise).max() <= SLACK * goal.tolerance:
                return [*map(Arrival, faded, faded + (earlier - faded) / SLACK, [not frequency] * times.size)]
        earlier = faded
    raise ConvergenceError(
        f"The propagation to t = {times[-1]:.4g} needs over {MAX_TERMS:,} solves; use 'mc'."
    )


def _terms(apply: Apply, state: Array) -> Iterator[Array]:
    """The powers of T = 2R − 1 on the state."""
    limit = MOST_GROWTH * np.abs(state).max()
    for count in range(MAX_TERMS):
        yield state
        state = 2 * apply(state) - state
        if count % CHUNK == 0 and not np.abs(state).max() <= limit:
            raise ConvergenceError(
                "The propagation in time is unstable on this mesh, which is too coarse for so narrow a law; "
                "use the method 'mc'."
            )


def series_lengths(lam: float, time: float, frequency: float) -> Iterator[tuple[int, int, int]]:
    """The first and last term and the fade of ever longer series. Each takes in another harmonic."""
    first, cutoff = 0, FIRST_CUTOFF * frequency
    while first < MAX_TERMS:
        whole = max(first, math.ceil(time * (lam**2 + cutoff**2) / (2 * lam)))
        fade = max(round(FADE * math.sqrt(whole)), SHORTEST_FADE)
        if whole + fade < MAX_TERMS:
            yield first, whole + fade, fade
        first, cutoff = whole + fade, math.sqrt(2 * lam * whole / time - lam**2) + frequency


def laguerre_coefficients(products: Array, count: int) -> Array:
    """By λ·t, the Taylor coefficients of exp(λt·(T − 1)/(T + 1)). Laguerre's recurrence would overflow."""
    points = scipy.fft.next_fast_len(OVERSAMPLING * count)
    radius = RADIUS_POWER ** (1 / count)
    circle = radius * np.exp(2j * np.pi * np.arange(points) / points)
    sums = [scipy.fft.fft(np.exp(product * (circle - 1) / (circle + 1)))[:count].real for product in products]
    return np.array(sums) / (points * radius ** np.arange(count))
