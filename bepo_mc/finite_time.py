"""The law at fixed times, from independent paths."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bepo.extend import Approximation, Array, Comparison, Law, require_memory
from bepo_mc.block import Block, Ensemble
from bepo_mc.execution import run_blocks
from bepo_mc.plan import FEWEST_STEPS, LONGER, Plan
from bepo_mc.snapshot import Levels
from bepo_mc.tally import BATCHES, Tally

FEWEST_PER_BATCH = 16
"""Paths that are run, and states that are kept. With fewer, a batch says too little for a standard error."""
MOST_PER_BLOCK = 4096
"""Paths. A wide block spreads the cost of counting at each time, but outgrows the processor's cache."""
KEPT_STATES = 2**21
"""Over all times together, 50 MB for each twin. More make later expectations and densities more accurate."""
BYTES_PER_TIME = 1e7
"""A round figure for the curves of all batches, twins and laws at one time."""
PILOT_PATHS = 512
"""They find where to count, for which a spread that is right to a few percent will do."""
WINDOW = "window in which crossings are counted"
WINDOW_FACTOR = 0.5
"""The bias is a third of the change from doubling the window, or all of it where the rate has a kink."""


def laws_at(plan: Plan, times: Array) -> Approximation[list[Law]]:
    """The laws at increasing times, with errors from sampling, the time step and the crossings' window."""
    task, ensemble = plan.task, ensemble_until(plan, times[-1])
    require_memory(BYTES_PER_TIME * times.size, f"Keeping the law at {times.size} 'times'")
    # The stream after the last of the run's own, so that the levels owe nothing to the paths they count.
    pilot = Block(replace(ensemble, paths=min(PILOT_PATHS, ensemble.size)), ensemble.blocks)
    levels = [Levels.fitted(task, pilot.states[0], ensemble.size) for _ in stops(pilot, times)]
    batches = np.empty((2, BATCHES, times.size), object)
    for index, tallies in enumerate(run_blocks(ensemble, partial(_tallies, times, levels))):
        earlier, batch = divmod(index, BATCHES)
        for (time, twin), tally in np.ndenumerate(tallies):
            place = twin, batch, time
            batches[place] = Tally.pooled((batches[place], tally), (earlier, 1)) if earlier else tally
    best, coarse = ([*map(Tally.pooled, twin.T)] for twin in batches)
    one = 1 / ensemble.size
    resolution = {
        "crossing_rate": one / (2 * min(each.window for each in levels)),
        "exceedance": one,
        "plastic_probability": one,
        "plastic_flow_rate": one * task.scales.y_deviation,
        "mean_delta2": one * task.scales.delta_deviation**2,
    }
    doubled = [replace(tally, crossings=tally.crossings[1:]) for tally in best]
    window = Comparison(WINDOW, best, doubled, WINDOW_FACTOR)
    found = plan.approximation(
        best, coarse, batches[0], window, resolution=resolution, remedies={WINDOW: LONGER}
    )
    return found.map(lambda at_times: [*map(Levels.law, levels, at_times)])


def ensemble_until(plan: Plan, horizon: float) -> Ensemble:
    """As many paths as the duration allows. Block i belongs to batch i mod `BATCHES`."""
    per_batch = max(plan.duration / horizon / BATCHES, FEWEST_PER_BATCH)
    rounds = math.ceil(per_batch / MOST_PER_BLOCK)
    return Ensemble(
        plan, plan.task.first_state, rounds * BATCHES, round(per_batch / rounds), horizon / plan.dt
    )


def stops(block: Block, times: Array) -> Iterator[int]:
    """Advance the block exactly to each time in turn, and yield that time's index."""
    for index, interval in enumerate(np.diff(times, prepend=0)):
        pairs = interval / (2 * min(block.plan.dt, times[index] / FEWEST_STEPS))
        steps = 2 * math.ceil(pairs * (1 - 1e-12))  # Rounding must not add a pair.
        block.advance(steps, interval / steps)
        yield index


def _tallies(times: Array, levels: list[Levels], block: Block) -> list[list[Tally]]:
    """By time and twin. Only the first block of a batch keeps states."""
    kept = max(KEPT_STATES // (BATCHES * times.size), FEWEST_PER_BATCH) * (block.index < BATCHES)
    return [[levels[time].tally(states, kept) for states in block.states] for time in stops(block, times)]
