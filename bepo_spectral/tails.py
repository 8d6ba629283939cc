"""The tails of a discrete law: where they become negligible, and how much a range has cut off.

The depth of a tail is −log of its mass.
"""

import math

import numpy as np

from bepo.extend import Array, Axis, GridLaw
from bepo_spectral.mesh import ROUNDOFF, TINY, Interval

NEGLIGIBLE = 2e-11
"""The mass that a range may leave out in each tail: 0.2% of the 10⁻⁸ to which tails are followed."""
LEAK = 1e-14
"""The mass that rounding loses or makes up in a radian of vibration."""
TRUST = 2.5
"""The most that one pilot may widen a range or change a scale. Less takes more pilots; more follows noise."""
READ_SHARE, READINGS = 0.9, 120
"""A tail is read over this share of its range, short of what piles up at the end, and at so many levels."""
FLAT, FULLEST = 1e-3, 0.99
"""A tail that rises by this share has met the noise. None is read as fuller, so that depths are above 0."""
RARE_START = 2.0
"""A tail that starts deeper lies beside an atom. Without one, the depth at the median is log 2."""
RESOLVED_DEPTH = 13.0
"""A coarse mesh should resolve a tail down to e⁻¹³, about 10⁻⁶."""
LEAST_WANTED, LEAST_RESOLVED = RESOLVED_DEPTH / 2, RESOLVED_DEPTH / 3
"""However deep a tail starts, the range holds so much of its fall, and the fit uses so much."""
CLEAN_SHARE, NOISY_SHARE = 0.7, 0.6
"""Of the depth at which noise sets in, the share that is believed. If that is under the second share of what
a pilot should resolve, the pilot is noisy. Both trade a longer extrapolation against a fit to noise."""
POWERS = 1, 4
"""Bounds on the power of the distance with which depth grows: an exponential tail, and a cubic spring's."""
LEAKY = 1e-3
"""A loss of mass through open ends that no error of the propagation explains."""
OUTERMOST, SLOWEST_FALL = 0.04, 1e-3
"""A share of a tail's range, over which it should fall by about half, and the least relative fall that is
assumed there, so that the geometric series converges."""


def y_reach(law: GridLaw, core: float, least: Interval, negligible: float = NEGLIGIBLE) -> float:
    """The speed beyond which the law is negligible. Its tails start at ±core."""
    ends, _ = tail_ends(law.y, law.weights.sum(axis=(0, 2)), (-core, core), least, negligible)
    return max(map(abs, ends))


def tail_ends(
    axis: Axis, masses: Array, centres: Interval, least: Interval, negligible: float = NEGLIGIBLE
) -> tuple[Interval, bool]:
    """Where the two tails become negligible, at least as far out as `least`, and whether noise hid them.

    From as far as the pilot resolves it, the depth is continued as a power of the distance from its centre.
    """
    ends, noisy = [], False
    for side, centre, edge in zip((-1, 1), centres, axis.edges[[0, -1]], strict=True):
        distances = np.linspace(0, READ_SHARE * abs(edge - centre), READINGS)[1:]
        tail = axis.basis("below" if side < 0 else "above")(centre + side * distances) @ masses
        # Where the tail stops falling, or falls through zero, it has met the mesh's noise.
        sound = np.logical_and.accumulate((tail > 0) & (np.diff(tail, prepend=1) < FLAT * tail))
        if sound.sum() < 2:
            ends.append(centre)
            continue
        depth = np.maximum.accumulate(-np.log(tail[sound].clip(max=FULLEST)))
        # If few paths have yielded at all, the tail of Δ starts deep, and only its fall says anything.
        rarity = depth[0] if depth[0] > RARE_START else 0.0
        depth, wanted = depth - rarity, max(-math.log(negligible) - rarity, LEAST_WANTED)
        resolvable = max(RESOLVED_DEPTH - rarity, LEAST_RESOLVED)
        deepest = min(depth[-1] if sound.all() else CLEAN_SHARE * depth[-1], resolvable) + ROUNDOFF
        noisy |= not sound.all() and deepest < NOISY_SHARE * resolvable
        near, far = np.interp([deepest / 2, deepest], depth, distances[sound])
        power = np.clip(np.log(2) / max(np.log(far / near), ROUNDOFF), *POWERS)
        ends.append(centre + side * min(far * (wanted / deepest) ** (1 / power), TRUST * abs(edge - centre)))
    return (min(ends[0], least[0]), max(ends[1], least[1])), noisy


def truncated_mass(law: GridLaw, open_ends: bool = False) -> float:
    """What the ranges cut off: the mass on the walls in y, and in the end elements of Δ, where it piles up.

    At open ends the tail is continued as a geometric series. That is sharper than the mass that has gone,
    which carries the propagation's error.
    """
    axis, along_delta, along_y = law.u, law.weights.sum(axis=(1, 2)), law.weights.sum(axis=(0, 2))
    cut = np.abs(along_delta[axis.element_nodes[[0, -1]]].sum(axis=1)).sum() if along_delta.size > 1 else 0
    if open_ends:
        ends, atom = axis.edges[[0, -1]], axis.atoms[0]
        low, high = (end + OUTERMOST * np.array([1, 2]) * (atom - end) for end in ends)
        below, above = axis.basis("below")(low), axis.basis("above")(high)
        outer, both = abs(below @ along_delta) + abs(above @ along_delta)
        beyond, lost = outer**2 / max(both - 2 * outer, SLOWEST_FALL * outer, TINY), abs(1 - along_y.sum())
        cut = lost if lost > LEAKY else max(outer, min(beyond, lost))
    return float(cut + np.abs(along_y[[0, -1]]).sum())
