"""Structure in a force that methods can exploit, found by evaluating it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bepo.arrays import Array

PROBES = 20_000
"""Enough to meet a bump in the force that is a few per cent wide."""
BELOW, ABOVE = 1e3, 1e4
"""The probes reach so far past the oscillator's lengths, since light damping or a kick takes it far out."""
SAME = 1e-12
"""Values that differ by less than this share differ by rounding alone."""


@dataclass(frozen=True)
class ForceTraits:
    affine: tuple[float, float, float] | None
    """(f₀, f₁, f₂) if the force is f₀ + f₁x + f₂y."""
    odd: bool
    free_of_x: bool


def probe_points(lengths: tuple[float, float], frequency: float) -> Array:
    """Points (x, y) from far below the oscillator's lengths to far above them."""
    random = np.random.default_rng(0)
    sizes = np.exp(random.uniform(np.log(min(lengths) / BELOW), np.log(max(lengths) * ABOVE), (2, PROBES)))
    return sizes * random.choice([-1.0, 1.0], sizes.shape) * [[1], [frequency]]


def probe_force(force: Callable[[Array, Array], Array], x: Array, y: Array) -> ForceTraits:
    values = force(x, y)

    def equals(other: Array, size: Array) -> bool:
        undefined = ~np.isfinite(values) & ~np.isfinite(other)
        return bool(np.all((np.abs(values - other) <= SAME * size) | undefined))

    with np.errstate(all="ignore"):
        far_x, far_y = 2.0 ** np.round(np.log2([np.abs(x).max(), np.abs(y).max()]))
        corners = force(np.array([0, far_x, 0]), np.array([0, 0, far_y])) + np.zeros(3)
        f0, f1, f2 = corners[0], (corners[1] - corners[0]) / far_x, (corners[2] - corners[0]) / far_y
        size = abs(f0) + abs(f1 * x) + abs(f2 * y)
        is_affine = np.isfinite(corners).all() and equals(f0 + f1 * x + f2 * y, size)
        return ForceTraits(
            affine=(float(f0), float(f1), float(f2)) if is_affine else None,
            odd=equals(-force(-x, -y), np.abs(values)),
            free_of_x=equals(force(0 * x, y), np.abs(values)),
        )
