"""The median peak ground acceleration."""

import math
from functools import partial

import numpy as np
import scipy

from bepo import UnsupportedError
from bepo.extend import SAMPLING, Approximation, Array, Shaking, report_progress, thread_map
from bepo_mc.jit import aligned, kernel
from bepo_mc.random_numbers import Streams, draw_normals, streams_from
from bepo_mc.splitting.course import padded_system
from bepo_mc.splitting.steps import filter_step, larger_size
from bepo_mc.tally import BATCHES

SAMPLING_INTERVAL = 0.01
"""In s. It is part of the definition, since the filtered noise is rough at all scales."""
PATHS = 128
"""In a block: as many as fit the first cache."""
MEDIAN_ERROR = math.sqrt(math.pi / 2)
"""The standard error of a median over that of a mean, in a Gaussian law."""
NEGLIGIBLE = 1e-6
"""A share of a state's variance in one step. Directions of the noise with less are left out."""


def median_ground_peak(shaking: Shaking, rtol: float, seed: int) -> Approximation[float]:
    """The filter is stepped exactly, so the only error is that of sampling."""
    if (soil := shaking.soil) is None:
        raise UnsupportedError("White noise has no 'pga'; give a 'soil'.")
    drift, _, output, root = padded_system(soil)
    transition, covariance = scipy.linalg.expm(drift * SAMPLING_INTERVAL), root @ root.T
    variances, axes = np.linalg.eigh(covariance - transition @ covariance @ transition.T)
    gains = (axes * np.sqrt(np.maximum(variances, 0))).T[::-1]
    gains = gains[(gains**2 > NEGLIGIBLE * (gains**2).sum(axis=0)).any(axis=1)]
    # The first direction enters with the transition, and each further one with a step that changes nothing.
    tables = np.array([[*(np.eye(4) if n else transition), gain, output] for n, gain in enumerate(gains)])
    times = np.arange(math.floor(shaking.duration / SAMPLING_INTERVAL + 1e-9) + 1) * SAMPLING_INTERVAL
    run = partial(
        _block, tables, root, shaking.sigma * shaking.modulation(np.minimum(times, shaking.duration)), seed
    )
    peaks = np.array(thread_map(run, range(BATCHES)))
    rounds = math.ceil((MEDIAN_ERROR * peaks.std() / (rtol * np.median(peaks))) ** 2 / peaks.size)
    peaks = np.vstack([peaks, *thread_map(run, range(BATCHES, rounds * BATCHES))])
    batches = np.median(peaks.reshape(BATCHES, -1), axis=1)
    return Approximation(float(np.median(peaks)), (), tuple(batches), remedies={SAMPLING: "lower 'rtol'"})


def _block(tables: Array, root: Array, envelope: Array, seed: int, index: int) -> Array:
    random = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(2, index))))
    rows = aligned((6, PATHS))
    rows[:4] = root @ random.standard_normal((4, PATHS))
    _shake(tables, envelope, streams_from(random.bit_generator.random_raw((4, PATHS))), rows)
    report_progress("intensity", 0)
    return rows[5]


@kernel()
def _shake(tables: Array, envelope: Array, streams: Streams, rows: Array) -> None:
    """`rows` are the filter's four states, the acceleration and its peak."""
    acceleration, peak, drawn = rows[4], rows[5], 0
    for size in envelope:
        for index in range(tables.shape[0]):
            if drawn % 2 == 0:
                draw_normals(streams)
            filter_step(tables[index], rows, streams.normals[drawn % 2], size, acceleration)
            drawn += 1
            for p in range(0 if index else peak.size):
                peak[p] = larger_size(peak[p], acceleration[p])
