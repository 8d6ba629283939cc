"""The stationary law with its errors: sampling, time step and burn-in."""

import math
from dataclasses import replace

import numpy as np

from bepo.extend import Approximation, Comparison, Law
from bepo_mc.dynamics import calls_python
from bepo_mc.execution import run_blocks
from bepo_mc.long_run import KEPT_STATES, LongRun
from bepo_mc.plan import LONGER, Plan
from bepo_mc.snapshot import Levels
from bepo_mc.tally import BATCHES, Bins, Tally

BURN_IN = 12
"""In units of the rough mixing time."""
FEWEST_PATHS = 512
"""Fewer do not fill the vector registers of several cores, but a short run may have to do with 128."""


def stationary_law(plan: Plan) -> Approximation[Law]:
    task, run = plan.task, _long_run(plan)
    by_twin = [
        [tally for block in blocks for tally in block] for blocks in zip(*run_blocks(run), strict=True)
    ]
    fine, coarse = (
        [Tally.pooled(tallies[batch::BATCHES]) for batch in range(BATCHES)] for tallies in by_twin
    )
    best, burn_in, total = (
        Tally.pooled(fine),
        run.burn_in * run.stepping.dt,
        run.path_time * run.blocks * run.paths,
    )
    mixing = min(
        max(0 if task.oscillator.drifts_freely else run.mixing_time(fine), 1 / task.scales.damping), 1e300
    )
    # What is left of the start, in the mean over the recorded time.
    left = math.exp(-burn_in / mixing) * -math.expm1(-run.path_time / mixing) * mixing / run.path_time
    unmixed = (
        f"Δ has not mixed: the paths remember their start after the burn-in of {burn_in:.3g}, so figures "
        f"that depend on X or Δ are biased; {LONGER} or use a PDE method."
    )
    event = 1 / (task.scales.frequency * total)
    resolution = {
        "crossing_rate": 2 / total,
        "exceedance": min(mixing, run.path_time) / total,
        "plastic_probability": event,
        "plastic_flow_rate": event * task.scales.y_deviation,
    }
    tallies = plan.approximation(
        best, Tally.pooled(coarse), fine, resolution=resolution, warnings=(unmixed,) * (left > 0.02)
    )
    laws: Approximation[Law] = tallies.map(lambda tally: tally.law(task.oscillator.b, run.bins, run.names))
    levels = Levels.fitted(task, best.states, best.states.shape[1])
    unspread, spread = (run.law_of_kept(best, levels, delta_at_start=held) for held in (True, False))
    return replace(
        laws,
        comparisons=(*laws.comparisons, Comparison("burn-in", spread, unspread, left)),
        settings={
            **laws.settings,
            "paths": run.blocks * run.paths,
            "burn_in": burn_in,
            "duration": max(plan.duration, float(f"{run.work * run.stepping.dt:.1e}")),
        },
    )


def _long_run(plan: Plan) -> LongRun:
    scales, dt, duration = plan.task.scales, plan.stepping.dt, plan.duration
    settling = BURN_IN * scales.mixing_time
    # More paths suit more cores, but every path pays for its own burn-in.
    roomy, tight = duration / (10 * settling), min(duration / (2.5 * settling), FEWEST_PATHS)
    paths = 2 ** int(np.clip(np.log2(max(roomy, tight)), 7, 13))
    width = min(paths, 2048) if calls_python(plan.task.oscillator) else min(paths // 2, 256)
    burn_in = min(settling, duration / paths / 2)
    interval = 2 * max(1, round(min(0.15 / scales.frequency, duration / paths / 16) / dt))
    samples = max(4, math.ceil((duration / paths - burn_in) / (dt * interval)))
    legs = max(4, min(KEPT_STATES // paths, samples // 32))
    return LongRun(
        plan.stepping,
        start=np.array([scales.delta_mean, 0.0, 0.0]),
        bins=Bins.covering(plan.task, 8192),
        blocks=paths // width,
        paths=width,
        burn_in=2 * math.ceil(burn_in / dt / 2),
        legs=legs,
        leg=interval * round(samples / legs),
        interval=interval,
        memory=4 * scales.mixing_time,
    )
