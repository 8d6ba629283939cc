"""Standard normal numbers from one SFC64 stream per path, in loops that vectorize.

NumPy's generator takes longer than the rest of a step, and libm does not vectorize, so the logarithm and
the sine are series.
"""

from math import factorial
from typing import NamedTuple

import numpy as np
from numba import float32, int32, uint64

from bepo.extend import Array
from bepo_mc.jit import aligned, inlined, kernel

LOGARITHM = np.array([2 / n for n in (9, 7, 5, 3, 1)], np.float32)
"""Of log((1 + r)/(1 − r))/r in powers of r², highest first: enough for single precision at ``|r|`` < 0.18."""
SINE = np.array([(-1) ** n / factorial(2 * n + 1) for n in range(6, -1, -1)], np.float32)
"""Of sin(a)/a in powers of a², highest first: enough for single precision at ``|a|`` ≤ π/2."""
COSINE = np.array([(-1) ** n / factorial(2 * n) for n in range(6, -1, -1)], np.float32)
"""Of cos(a), likewise."""
SQRT_HALF_BITS = 0x3F3504F3
"""√½ in single precision, read as an integer."""


class Streams(NamedTuple):
    """By path, the four 64-bit words of the generator's state, and its latest draw."""

    a: Array
    b: Array
    c: Array
    counter: Array
    normals: Array
    """Shape (2, paths), in single precision: a row for each step of a pair."""


def streams_from(words: Array) -> Streams:
    """With a copy of these states, which have shape (4, paths)."""
    a, b, c, counter = state = aligned(words.shape, np.uint64)
    state[:] = words
    return Streams(a, b, c, counter, aligned((2, a.size), np.float32))


@kernel(fastmath=True)
def draw_normals(streams: Streams) -> None:
    """Two normal numbers for each path, by Box–Muller from 64 bits. The radius reaches 6.66."""
    a, b, c, counter, normals = streams
    # One step of SFC64, whose definition has these shifts. The top 31 bits go to the radius, the low 32 to
    # the angle, and both wait in `normals`.
    for p in range(a.size):
        bits = a[p] + b[p] + counter[p]
        rotated = (c[p] << uint64(24)) | (c[p] >> uint64(40))
        a[p], b[p], c[p] = b[p] ^ (b[p] >> uint64(11)), c[p] + (c[p] << uint64(3)), rotated + bits
        counter[p] += uint64(1)
        normals[0, p], normals[1, p] = float32(int32(bits >> uint64(33))) + float32(0.5), int32(bits)
    words = normals[0].view(np.int32)
    for p in range(words.size):
        radius = np.sqrt(max(float32(-2) * _log_uniform(words[p]), float32(0)))
        half_angle = normals[1, p] * float32(np.pi / 2**32)
        sine, cosine = half_angle * _horner(half_angle**2, SINE), _horner(half_angle**2, COSINE)
        normals[0, p] = radius * (cosine * cosine - sine * sine)
        normals[1, p] = float32(2) * radius * sine * cosine


@inlined
def _log_uniform(word: int) -> float:
    """log(v/2³¹) from the bits of v, which is split into 2^exponent and a mantissa between √½ and √2."""
    exponent = int32((word - int32(SQRT_HALF_BITS)) >> 23)
    mantissa = np.int32(word - (exponent << 23)).view(np.float32)
    ratio = (mantissa - float32(1)) / (mantissa + float32(1))
    return ratio * _horner(ratio * ratio, LOGARITHM) + float32(int32(exponent - 31)) * float32(np.log(2))


@inlined
def _horner(argument: float, coefficients: Array) -> float:
    total = float32(0)
    for n in range(coefficients.size):
        total = total * argument + coefficients[n]
    return total
