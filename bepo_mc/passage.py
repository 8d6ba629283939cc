"""The first passage of ``|Δ|`` over the task's barrier: its probability by fixed times, and its mean time."""

from functools import partial

import numpy as np

from bepo.extend import Approximation, Array
from bepo_mc.block import BLOCK_PATHS, Block, Ensemble
from bepo_mc.execution import run_blocks
from bepo_mc.finite_time import ensemble_until, stops
from bepo_mc.plan import LONGER, PATH_OVERHEAD, Plan
from bepo_mc.tally import BATCHES

PILOT_BLOCKS = 2
"""They find the mean time to a few percent, which is enough to size the run."""
WAITING_PATHS = 1024
"""In a block at its start. It thins out as paths pass, so a narrower one would soon be inefficient."""
TIME_LIMIT = 30
"""In mean times. Of an exponential law, e⁻³⁰ lies beyond; a lower limit cuts off heavier tails."""
FIRST_PAIRS, STEPS_PER_EXTRA_PAIR = 50, 20
"""Passed paths are dropped every 100 steps plus a tenth of those done. Sooner costs calls; later, steps."""
CENSORED_SHARE = 0.01
"""Of the time waited. If paths that never passed account for more, the mean counts as extrapolated."""


def passage_by(plan: Plan, times: Array) -> Approximation[Array]:
    """The share of paths that have passed by each time."""
    ensemble, shares = ensemble_until(plan, times[-1]), np.zeros((2, BATCHES, times.size))
    for index, passed in enumerate(run_blocks(ensemble, partial(_passed, times))):
        shares[:, index % BATCHES] += passed / (ensemble.blocks // BATCHES)
    best, coarse = shares.mean(axis=1)
    return plan.approximation(best, coarse, shares[0], resolution={"passage": 1 / ensemble.size})


def _passed(times: Array, block: Block) -> Array:
    """By twin and time."""
    return np.transpose([[1 - paths.inside.mean() for paths in block.twins] for _ in stops(block, times)])


def mean_passage_time(plan: Plan) -> Approximation[float]:
    """A few paths find the scale, and the rest of the budget goes on as many as it then allows."""

    def wait(blocks: int, paths: int, limit: float) -> Array:
        steps = plan.duration / plan.dt / (blocks * paths)
        ensemble = Ensemble(plan, plan.task.first_state, blocks, paths, steps)
        return sum(run_blocks(ensemble, partial(_wait, limit)), np.zeros(()))

    count = PILOT_BLOCKS * BLOCK_PATHS
    totals = wait(PILOT_BLOCKS, BLOCK_PATHS, limit := plan.duration / count)
    waited, passed = totals[0].sum(axis=1)
    if blocks := int(plan.duration * passed / max(waited, PATH_OVERHEAD * plan.dt * passed) / WAITING_PATHS):
        # From a fast start most paths pass at once, and the rest may wait far longer than the mean.
        limit = max(TIME_LIMIT * waited / passed, limit)
        totals, count = wait(blocks, WAITING_PATHS, limit), blocks * WAITING_PATHS
    (waited, passed), (mean, coarse) = totals[0], (censored_mean(*twin) for twin in totals)
    # The ratio, linearized about its value.
    batches = mean + (waited - mean * passed) * BATCHES / max(passed.sum(), 1)
    warnings: tuple[str, ...] = ()
    if not passed.any():
        # A scatter that makes the error about as large as the value.
        batches = mean * (1 + np.sqrt(BATCHES) * (-1.0) ** np.arange(BATCHES))
        warnings = (f"No path passed the level, so the mean passage time is only a lower bound; {LONGER}.",)
    elif (count - passed.sum()) * limit > CENSORED_SHARE * waited.sum():
        warnings = (
            f"Only {passed.sum():.0f} of {count} paths passed, so the mean time is extrapolated; {LONGER}.",
        )
    return plan.approximation(mean, coarse, batches, warnings=warnings)


def censored_mean(waited: Array, passed: Array) -> float:
    """Time waited over passages seen: exact if all have passed, and else it assumes a constant hazard."""
    return waited.sum() / max(passed.sum(), 1)


def _wait(limit: float, block: Block) -> Array:
    """Follow paths until they pass, or to the limit. By twin, the time waited and the passages, by batch."""
    active, done = np.arange(block.ensemble.paths), 0
    totals = np.zeros((2, 2, active.size))
    while active.size and done * block.plan.dt < limit:
        steps = 2 * (FIRST_PAIRS + done // STEPS_PER_EXTRA_PAIR)
        block.advance(steps, block.plan.dt)
        totals[..., active] = [(paths.time_inside, 1 - paths.inside) for paths in block.twins]
        block.keep(waiting := np.any([paths.inside for paths in block.twins], axis=0))
        active, done = active[waiting], done + steps
    return totals.reshape(2, 2, BATCHES, -1).sum(axis=3)
