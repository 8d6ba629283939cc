"""When an envelope's energy comes, and where so fast that the usual legs would leave no time to split."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np

from bepo.extend import Array, Shaking

ENVELOPE_SAMPLES = 2**16
"""The envelope is averaged over at least so many intervals, so that a jump or a spike falls in its step."""
MOST_SHARE = 1 / 32
"""Of the whole energy, in one leg. A tail at 10⁻⁶ is then reached by splitting in two now and then."""
FINER, MOST_DEPTH = 4, 8
"""Legs with more are cut into so many, again and again, down to about the envelope's sampling."""

Span = tuple[float, float, float]
"""A beginning, an end, and the longest leg between them."""


def spans(shaking: Shaking, leg: float) -> list[Span]:
    """The whole motion, with shorter legs in its pulses."""
    times, shares = _supplied(shaking)

    def cut(begin: float, end: float, leg: float, depth: int) -> Iterator[Span]:
        edges = np.linspace(begin, end, int(np.ceil((end - begin) / leg)) + 1)
        is_heavy = np.diff(np.interp(edges, times, shares)) > MOST_SHARE
        changes = np.flatnonzero(np.diff(is_heavy)) + 1
        for first, last in pairwise([0, *changes, is_heavy.size]):
            if is_heavy[first] and depth < MOST_DEPTH:
                yield from cut(edges[first], edges[last], (edges[1] - edges[0]) / FINER, depth + 1)
            else:
                yield float(edges[first]), float(edges[last]), leg

    return list(cut(0.0, shaking.duration, leg, 0))


def share_by(shaking: Shaking, time: float) -> float:
    """Of the envelope's energy."""
    return float(np.interp(time, *_supplied(shaking)))


def envelope_integral(shaking: Shaking, times: Array) -> Array:
    """From 0 to each time, which may lie outside the motion."""
    edges, squares = _sampled(shaking)
    return np.interp(times, edges, np.r_[0, np.cumsum(np.sqrt(squares))] * edges[1])


def _supplied(shaking: Shaking) -> tuple[Array, Array]:
    edges, squares = _sampled(shaking)
    return edges, np.r_[0, np.cumsum(squares)] / (squares.sum() or 1)


@lru_cache(maxsize=1)
def _sampled(shaking: Shaking) -> tuple[Array, Array]:
    edges = np.linspace(0, shaking.duration, ENVELOPE_SAMPLES + 1)
    return edges, shaking.mean_squares(edges)
