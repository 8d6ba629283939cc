"""The stationary law, from time averages along long paths."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from bepo.extend import STATISTICS, Approximation, Array, Comparison, Law, SampledLaw, Task
from bepo_mc.block import BLOCK_PATHS, WIDE_BLOCK_PATHS, Block, Ensemble
from bepo_mc.counting import Bins, Counts, Schedule
from bepo_mc.dynamics import calls_python
from bepo_mc.execution import run_blocks
from bepo_mc.plan import BURN_IN, LONGER, Plan
from bepo_mc.snapshot import Levels
from bepo_mc.tally import BATCHES, Tally, counted_range

ENOUGH_PATHS = 512
"""Two full blocks. With fewer, each step of a path costs more."""
PATH_LENGTH, SHORT_PATH_LENGTH = 10, 2.5
"""In burn-ins, which every path pays for. The shorter is accepted in order to have `ENOUGH_PATHS`."""
PATH_COUNTS = 128, 8192
"""The fewest, which is four to a batch, and the most, beyond which longer paths serve better."""
SAMPLE_PHASE = 0.3
"""Radians of vibration between samples. Closer ones cost time and say little that is new."""
FEWEST_SAMPLES = 8
"""On a whole path, burn-in included. A very short path is sampled more often to have about this many."""
SAMPLES_PER_LEG = 32
"""About a period and a half. States that are kept closer together take memory and are much alike."""
FEWEST_LEGS = 4
"""With fewer, the kept states would not show how Δ decorrelates or how Var X grows."""
KEPT_STATES = 2**18
"""For later expectations and densities, whatever the duration. More trade memory for their accuracy."""
COMPARED_STATES = 2**16
"""About how many of them size the burn-in's error. More take longer to sort."""
BINS = 8192
"""Of each histogram. Fewer blur the curves between levels, and more cost memory in every batch."""
VELOCITY_MEMORY = 4
"""In rough mixing times, the lag at which Var X is taken to grow linearly. Less is biased; more scatters."""
FROZEN = 1e-9
"""A deviation of Δ, relative to b, that is taken for rounding: no path has yielded."""
DECORRELATED = 0.5
"""Δ's decay is read once its correlation is down to this. Earlier, fast modes bias it; later, scatter."""
CORRELATION_RANGE = 1e-2, 1 - 1e-12
"""Below, a correlation is mostly scatter; above, its logarithm could vanish."""
UNMIXED_SHARE = 0.02
"""If more of the start is left in the averages, a warning says so. Less is only counted as error."""


def stationary_law(plan: Plan) -> Approximation[Law]:
    """The law, with errors from sampling, the time step and the burn-in."""
    task, (ensemble, schedule) = plan.task, _layout(plan)
    scales, bins, path_time = task.scales, schedule.bins, schedule.steps * plan.dt
    by_twin = zip(*run_blocks(ensemble, partial(_tallies, schedule)), strict=True)
    fine, coarse = (
        [Tally.pooled(np.ravel(blocks)[n::BATCHES].tolist()) for n in range(BATCHES)] for blocks in by_twin
    )
    edges = np.arange(bins.size + 1)
    grids = bins.x_low + bins.x_step * edges, bins.delta_step * edges
    best, twin, *batches = (
        tally.law(task.oscillator.b, *grids) for tally in (Tally.pooled(fine), Tally.pooled(coarse), *fine)
    )
    burn_in, total = schedule.burn_in * plan.dt, path_time * ensemble.size
    measured = 0 if task.oscillator.drifts_freely else mixing_time(fine, schedule.legs, path_time, best.b)
    mixing = min(max(measured, 1 / scales.damping), 1e300)  # Finite, since inf·0 is undefined.
    left = share_of_start(burn_in, path_time, mixing)
    unmixed = (
        f"Δ has not mixed: the paths remember their start after the burn-in of {burn_in:.3g}, so figures "
        f"that depend on X or Δ are biased; {LONGER} or use a PDE method."
    )
    # What one more event would add: a cycle's crossings, an excursion of Δ, or a radian of yielding.
    event = 1 / (scales.frequency * total)
    resolution = {
        "crossing_rate": 2 / total,
        "exceedance": min(mixing, path_time) / total,
        "plastic_probability": event,
        "plastic_flow_rate": event * scales.y_deviation,
    }
    spent = max(plan.duration, float(f"{ensemble.size * ensemble.steps * plan.dt:.1e}"))
    settings = {"paths": ensemble.size, "burn_in": burn_in, "duration": spent}
    start = _against_start(task, best, left)
    warnings = (unmixed,) if left > UNMIXED_SHARE else ()
    return plan.approximation(
        best, twin, batches, start, resolution=resolution, warnings=warnings, settings=settings
    )


def _layout(plan: Plan) -> tuple[Ensemble, Schedule]:
    """Share the duration among a power of 2 of paths, and each path among its burn-in and its legs."""
    task, scales, dt = plan.task, plan.task.scales, plan.dt
    settling = BURN_IN * scales.mixing_time
    long, short = (plan.duration / (length * settling) for length in (PATH_LENGTH, SHORT_PATH_LENGTH))
    paths = 2 ** int(np.log2(np.clip(max(long, min(short, ENOUGH_PATHS)), *PATH_COUNTS)))
    width = min(paths, WIDE_BLOCK_PATHS) if calls_python(task.oscillator) else min(paths // 2, BLOCK_PATHS)
    blocks, time = paths // width, plan.duration / paths
    burn_in = min(settling, time / 2)
    interval = 2 * max(1, round(min(SAMPLE_PHASE / scales.frequency, time / FEWEST_SAMPLES) / (2 * dt)))
    samples = max(FEWEST_LEGS, math.ceil((time - burn_in) / (dt * interval)))
    legs = max(FEWEST_LEGS, min(KEPT_STATES // paths, samples // SAMPLES_PER_LEG))
    leg, batches = interval * round(samples / legs), max(1, BATCHES // blocks)
    schedule = Schedule(2 * math.ceil(burn_in / dt / 2), interval, leg, legs, batches, _bins(task))
    start, steps = (scales.delta_mean, 0.0, 0.0), schedule.burn_in + schedule.steps
    return Ensemble(plan, start, blocks, width, steps), schedule


def _bins(task: Task) -> Bins:
    low, high, delta_high = counted_range(task)
    if task.oscillator.drifts_freely and task.is_stationary:  # X and Δ then have no law to count.
        return Bins(low, high - low, high - low)
    return Bins(low, (high - low) / BINS, delta_high / BINS, BINS)


def _tallies(schedule: Schedule, block: Block) -> list[list[Tally]]:
    """By twin and batch."""
    by_twin = block.record(schedule, block.plan.dt)
    return [[time_averages(block.plan, counts, n) for n in range(schedule.batches)] for counts in by_twin]


def time_averages(plan: Plan, counts: Counts, batch: int) -> Tally:
    """The means over one batch of a block's paths, and over their recorded time."""
    schedule, chosen = counts.schedule, counts.batch == batch
    kept, path_time = counts.kept[..., chosen], schedule.steps * plan.dt
    totals = counts.sums[chosen].view((float, len(STATISTICS))).mean(axis=0)
    sampled, flow = totals[:-1], totals[-1]
    statistics = np.append(sampled * schedule.interval / schedule.steps, flow / path_time)
    if plan.task.oscillator.drifts_freely:
        memory = VELOCITY_MEMORY * plan.task.scales.mixing_time
        statistics = np.append(statistics, variance_rate(kept[0], path_time / schedule.legs, memory))
    rates = crossings(counts.turns[batch], kept, schedule.bins) / (path_time * kept.shape[2])
    beyond = np.cumsum(counts.deltas[batch, ::-1])[::-1]
    return Tally(statistics, rates[None], beyond / beyond[0], kept[:, 1:].reshape(3, -1))


def crossings(turns: Array, kept: Array, bins: Bins) -> Array:
    """How often each edge of the bins was crossed: twice the turns above it, with a path's ends as halves."""
    turns = turns.copy()
    for (x, y, _), sign in ((kept[:, 0], -0.5), (kept[:, -1], 0.5)):
        places = np.clip((x - bins.x_low) / bins.x_step + 1, 0, turns.size - 1).astype(int)
        np.add.at(turns, places, np.where(y > 0, sign, -sign))
    return 2 * np.cumsum(turns[::-1])[-2::-1]


def variance_rate(x: Array, leg_time: float, memory: float) -> float:
    """The slope of Var X(t) between one lag and two, which leaves out the constant in it."""
    lag = min(math.ceil(memory / leg_time), (len(x) - 1) // 2)
    return float(np.var(x[2 * lag :] - x[: -2 * lag]) - np.var(x[lag:] - x[:-lag])) / (lag * leg_time)


def mixing_time(tallies: list[Tally], legs: int, path_time: float, b: float) -> float:
    """The correlation time of Δ, from the kept states."""
    x, _, z = np.concatenate([tally.states.reshape(3, legs, -1) for tally in tallies], axis=2)
    delta, lag = x - z - np.mean(x - z), 1
    if (variance := np.mean(delta**2)) <= (FROZEN * b) ** 2:
        return math.inf
    while (correlation := np.mean(delta[lag:] * delta[:-lag]) / variance) > DECORRELATED and 2 * lag < legs:
        lag *= 2
    return lag * path_time / legs / -math.log(np.clip(correlation, *CORRELATION_RANGE))


def share_of_start(burn_in: float, path_time: float, mixing: float) -> float:
    """The mean of exp(−t/mixing) over the recorded time."""
    return math.exp(-burn_in / mixing) * -math.expm1(-path_time / mixing) * mixing / path_time


def _against_start(task: Task, law: SampledLaw, share: float) -> Comparison[Law]:
    """Kept states against the same with Δ put back to its start, where a short burn-in leaves it."""
    count = law.states.shape[1]
    levels = Levels.fitted(task, law.states, count)
    x, y, z = law.states[:, :: max(1, count // COMPARED_STATES)]
    laws = (levels.law(levels.tally(np.array([at, y, z]), z.size)) for at in (x, task.scales.delta_mean + z))
    mixed, unmixed = (replace(each, known={**law.known, **each.known}) for each in laws)
    return Comparison("burn-in", mixed, unmixed, share)
