"""Samples of a random ground motion."""

import math

import numpy as np
import scipy

from bepo.arrays import Array
from bepo.model.shaking import Shaking, Soil
from bepo.runtime import require_memory

BYTES_PER_SAMPLE = 64
"""Four random numbers, the acceleration, and their temporaries."""


def sample_accelerograms(shaking: Shaking, count: int, dt: float, seed: int) -> tuple[Array, Array]:
    """The times, and a row of accelerations for each motion. A row does not depend on how many follow."""
    steps = round(shaking.duration / dt, 6)
    require_memory(BYTES_PER_SAMPLE * count * (steps + 1), f"A 'count' of {count} at 'dt' = {dt:g}")
    times = np.minimum(dt * np.arange(math.floor(steps) + 1), shaking.duration)
    random = np.random.default_rng(seed)
    if shaking.soil is None:
        stationary = random.standard_normal((count, times.size)) / math.sqrt(dt)
    else:
        normals = random.standard_normal((count, times.size, len(shaking.soil.covariance)))
        stationary = _filtered(shaking.soil, dt, normals)
    return times, shaking.sigma * shaking.modulation(times) * stationary


def _filtered(soil: Soil, dt: float, normals: Array) -> Array:
    """The filter's output, stepped exactly from its stationary law."""
    drift, _, output = soil.system
    step = scipy.linalg.expm(dt * drift)
    states = normals @ _root(soil.covariance - step @ soil.covariance @ step.T).T
    states[:, 0] = normals[:, 0] @ _root(soil.covariance).T
    for index in range(1, normals.shape[1]):
        states[:, index] += states[:, index - 1] @ step.T
    return states @ output


def _root(covariance: Array) -> Array:
    """The symmetric one. Cholesky's would fail, since one step's covariance is singular up to rounding."""
    variances, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
