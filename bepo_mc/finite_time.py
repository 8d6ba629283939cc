"""Laws at finite times and first passage, with their errors."""

from dataclasses import replace
from typing import Any

import numpy as np

from bepo.extend import Approximation, Array, Comparison, Law, require_memory
from bepo_mc.block import Block
from bepo_mc.execution import run_blocks
from bepo_mc.from_start import LawRun, PassageRun, RunToTimes, WaitingRun
from bepo_mc.plan import LONGER, Plan
from bepo_mc.snapshot import Levels, with_longer_window
from bepo_mc.tally import BATCHES, Tally

KEPT_STATES = 2**21
"""Over all times together."""
BYTES_PER_TIME = 1e7
PILOT_PATHS = 512
"""They find where to count."""
WINDOW, WINDOW_FACTOR = "window in which crossings are counted", 0.5
"""The bias is a third of the change from doubling the window, or all of it where the rate has a kink."""


def laws_at(plan: Plan, times: Array) -> Approximation[list[Law]]:
    task, (rounds, paths) = plan.task, _size(plan, times[-1])
    kept, count = min(paths, max(KEPT_STATES // (BATCHES * times.size), 16)), rounds * BATCHES * paths
    require_memory(BYTES_PER_TIME * times.size, f"Keeping the law at {times.size} 'times'")
    pilot = RunToTimes(plan.stepping, np.array(task.first_state), times, 1, min(PILOT_PATHS, count))
    # The stream after the last of the run's own, so that the levels owe nothing to the paths they count.
    stops = pilot.stops(Block(plan.stepping, rounds * BATCHES, pilot.start, pilot.paths), lambda steps: None)
    levels = [Levels.fitted(task, block.states[0], count) for block in stops]
    run = LawRun(plan.stepping, pilot.start, times, rounds * BATCHES, paths, levels, kept)
    batches: list[Any] = []
    for index, outcome in enumerate(run_blocks(run)):
        earlier, batch = divmod(index, BATCHES)
        if earlier:
            pairs = zip(batches[batch], outcome, strict=True)
            batches[batch] = [
                [Tally.pooled(both, (earlier, 1)) for both in zip(*pair, strict=True)] for pair in pairs
            ]
        else:
            batches.append(outcome)
    fine, coarse = ([[twins[twin] for twins in batch] for batch in batches] for twin in range(2))
    best, twin = (
        [Tally.pooled(at_time) for at_time in zip(*tallies, strict=True)] for tallies in (fine, coarse)
    )
    one, speed = 1 / count, task.scales.y_deviation
    resolution = {
        "crossing_rate": one / (2 * min(each.window for each in levels)),
        "exceedance": one,
        "plastic_probability": one,
        "plastic_flow_rate": one * speed,
        "mean_delta2": one * task.scales.delta_deviation**2,
    }
    tallies = plan.approximation(best, twin, fine, resolution=resolution)
    window = Comparison(WINDOW, best, [*map(with_longer_window, best)], WINDOW_FACTOR)
    tallies = replace(
        tallies, comparisons=(*tallies.comparisons, window), remedies={**tallies.remedies, WINDOW: LONGER}
    )
    return tallies.map(lambda at_times: [*map(Levels.law, levels, at_times)])


def passage_by(plan: Plan, times: Array, barrier: float) -> Approximation[Array]:
    rounds, paths = _size(plan, times[-1])
    run = PassageRun(plan.stepping, np.array(plan.task.first_state), times, rounds * BATCHES, paths, barrier)
    shares = np.zeros((BATCHES, 2, times.size))
    for index, outcome in enumerate(run_blocks(run)):
        shares[index % BATCHES] += outcome / rounds
    best, twin = shares.mean(axis=0)
    return plan.approximation(
        best, twin, list(shares[:, 0]), resolution={"passage": 1 / (run.blocks * paths)}
    )


def mean_passage_time(plan: Plan, barrier: float) -> Approximation[float]:
    """A few paths find the scale, and the rest of the budget goes on as many as it then allows."""
    start, work, few = np.array(plan.task.first_state), plan.duration / plan.stepping.dt, 256
    patience = plan.duration / (2 * few)
    pilot = WaitingRun(plan.stepping, start, barrier, patience, 2, few, work)
    totals, count = sum(run_blocks(pilot), np.zeros(())), 2 * few
    waited, passed = totals[0].sum(axis=1)
    if (blocks := int(plan.duration * passed / max(waited, 40 * plan.stepping.dt * passed) / 1024)) >= 1:
        # After a kick most paths pass at once, and the few that do not may wait far longer than the mean.
        patience = max(30 * waited / passed, patience)
        run = replace(pilot, patience=patience, blocks=blocks, paths=1024)
        totals, count = sum(run_blocks(run), np.zeros(())), 1024 * blocks
    (waited, passed), (twin_waited, twin_passed) = totals
    # Time waited over passages seen is exact if all have passed, and else assumes a constant hazard.
    seen = max(passed.sum(), 1)
    mean = waited.sum() / seen
    batches = mean + (waited - mean * passed) * BATCHES / seen
    warnings = []
    if not passed.any():
        batches = mean * (1 + np.sqrt(BATCHES) * (-1.0) ** np.arange(BATCHES))
        warnings.append(
            f"No path passed the level, so the mean passage time is only a lower bound; {LONGER}."
        )
    elif (count - passed.sum()) * patience > 0.01 * waited.sum():
        warnings.append(
            f"Only {passed.sum():.0f} of {count} paths passed, so the mean time is extrapolated; {LONGER}."
        )
    return plan.approximation(
        mean, twin_waited.sum() / max(twin_passed.sum(), 1), list(batches), warnings=tuple(warnings)
    )


def _size(plan: Plan, horizon: float) -> tuple[int, int]:
    """Blocks per batch, and paths per block."""
    per_batch = max(plan.duration / horizon / BATCHES, 16)
    rounds = int(np.ceil(per_batch / 4096))
    return rounds, round(per_batch / rounds)
