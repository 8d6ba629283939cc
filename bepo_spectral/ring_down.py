"""Passage after the motion has ended. Without noise the equation is pure transport, which ripples on a mesh,
so its characteristics are followed instead.
"""

import math

import numpy as np

from bepo.extend import Array, report_progress
from bepo_spectral.envelope import Envelope
from bepo_spectral.moments import STEP, advanced, fastest_rate
from bepo_spectral.system import System
from bepo_spectral.vigour import FURTHEST

RADIANS = 5
"""A step is this over the number of nodes in y. It shrinks with the mesh, whose error then covers it."""


def passing_chances(envelope: Envelope, system: System) -> Array:
    """By point, the share of its weight whose free vibration exceeds the level."""
    y_axis, level = system.mesh.y, envelope.level
    x, y, z = np.broadcast_arrays(*system.points)
    length = float(envelope.vigour.times[-1]) - envelope.shaking.duration
    steps = math.ceil(length * fastest_rate(envelope.box, x, y) / min(STEP, RADIANS / y_axis.nodes.size))
    peaks, bound = np.abs(x), FURTHEST * level
    for step in range(steps):
        report_progress("the ring-down", step / steps)
        x, y, z = advanced(system.oscillator, (x, y, z), length / steps, np.zeros(1))
        sizes = np.abs(x)
        peaks, x, y = np.maximum(peaks, sizes), x.clip(-bound, bound), y * (sizes < bound)
    # The peak is continuous, so it is interpolated along y before it is cut at the level.
    points, shares = y_axis.weighted_rule
    cardinal = y_axis.cardinal(points)
    masses = shares * cardinal.T
    return masses / masses.sum(axis=1, keepdims=True) @ (cardinal @ peaks > level)
