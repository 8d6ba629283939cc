"""One run through a record and the free vibration after it, and the runs that measure its error."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.errors import InputError
from bepo.records.integrators import ROUNDING, Exact, Integrator, State
from bepo.runtime import report_progress

FIRST_SPAN = 1.3
"""In periods: a whole cycle, and then not at the same phase again."""
SLIDING = 1.5
"""A peak that still grows by this factor when the long ring-down is doubled grows without bound."""
MOST_STEPS = 2e8
"""Of an exact run: some seconds."""
MOST_FORMULA_STEPS, MOST_FUNCTION_STEPS = 1e7, 3e5
"""Small steps are halved no further than this, which takes some seconds too."""
FORMULA_RTOL, FUNCTION_RTOL = 1e-5, 1e-3
"""Of the peak, and of the energy. A Python function costs about fifty times as much as a formula."""
PARTED = 0.05
"""Of the peak. Two runs that are this far apart at some time say nothing of where the mass ends."""
STEPS_PER_CALL = 50_000
"""Between two calls of compiled code, a run can be interrupted."""
NO_LOG, STILL_GROUND = np.empty((0, 4)), np.zeros(2)
STILL_GROUND.flags.writeable = False  # As a record's samples are, so that one compilation serves both.


class Run(NamedTuple):
    figures: Array
    """The peak, the residual, and the total of ``|dΔ|``. They are infinite after a collapse."""
    drift: Array
    """What the last span of a ring-down changed in them, unless it is known to be over."""
    substeps: int
    spans: int
    rows: int
    """That a log needs."""
    trace: Sequence[float] = ()
    """The displacement at the checkpoints."""


def run(
    integrator: Integrator, ground: Array, dt: float, substeps: int, log: Array = NO_LOG, spans: int = 0
) -> Run:
    """The ring-down lasts until it has settled, or else for these `spans`."""
    state, rows, trace, steps = State(), 0, [], ground.size - 1
    checkpoints = {steps * (part + 1) // integrator.checkpoints for part in range(integrator.checkpoints)}
    for first, last in pairwise(sorted({*range(0, steps, max(STEPS_PER_CALL // substeps, 1)), *checkpoints})):
        report_progress("Response", first / steps)
        state, added = integrator.advance(state, ground[first : last + 1], dt, substeps, log[rows:])
        rows += added
        if math.isinf(state.peak):
            return _collapsed(state, substeps, 0, rows)
        trace += [state.x] * (last in checkpoints)
    step = integrator.longest_step * fewest_substeps(integrator, dt) / substeps
    after, drift, quiet = _figures(integrator, state), np.zeros(3), 0
    for span in range(spans or integrator.most_spans):
        if not spans and integrator.has_settled(state, quiet):
            return Run(after, drift * bool(quiet), substeps, span, rows, trace)
        time = FIRST_SPAN * integrator.period * 2**span
        state, added = integrator.advance(state, STILL_GROUND, time, _count(time / step), log[rows:])
        rows += added
        if math.isinf(state.peak):
            return _collapsed(state, substeps, span + 1, rows)
        before, after = after, _figures(integrator, state)
        drift = np.abs(after - before)
        quiet = quiet + 1 if drift.max() <= integrator.settled * state.peak else 0
    if not spans and after[0] > SLIDING * before[0]:
        return _collapsed(state, substeps, span + 1, rows)
    return Run(after, drift, substeps, span + 1, rows, trace)


def _figures(integrator: Integrator, state: State) -> Array:
    rest = integrator.at_rest(state)
    return np.array([state.peak, rest, state.flow if integrator.structure.alpha < 1 else 0.0])


def _collapsed(state: State, substeps: int, spans: int, rows: int) -> Run:
    return Run(
        np.array([math.inf, math.copysign(math.inf, state.x), math.inf]), np.zeros(3), substeps, spans, rows
    )


def _count(steps: float, most: float = MOST_STEPS) -> int:
    if steps > most:
        raise InputError(
            f"The structure is too stiff or too damped for this record, which would take {steps:.1g} steps."
        )
    return max(math.ceil(steps), 1)


def fewest_substeps(integrator: Integrator, dt: float) -> int:
    return _count(dt / integrator.longest_step)


def measured(integrator: Integrator, ground: Array, dt: float) -> tuple[Estimate[Array], Run]:
    """The figures with their errors, and the run that gave them."""
    substeps = fewest_substeps(integrator, dt)
    steps = _count(substeps * ground.size)
    if isinstance(integrator, Exact):
        # A step that differs in its last bits rounds otherwise, which shows how the motion amplifies that.
        best, other = (run(integrator, ground, step, substeps) for step in (dt, dt + 2 * math.ulp(dt)))
        error = _distance(best, other) + rounding(best, steps)
    else:
        best, error = _refined(integrator, ground, dt, substeps)
    return Estimate(best.figures, error + best.drift), best


def rounding(found: Run, steps: int) -> Array:
    """At worst, each step loses the last bit. A structure that never yields loses no energy at all."""
    peak, _, flow = found.figures
    if math.isinf(peak):
        return np.zeros(3)
    return (ROUNDING + np.finfo(float).eps * steps) * np.array([peak, peak, flow and peak + flow])


def _refined(integrator: Integrator, ground: Array, dt: float, substeps: int) -> tuple[Run, Array]:
    """Halve the steps until three runs agree. Two could do so by chance, since events fall anywhere."""
    is_slow = callable(integrator.structure.force)
    rtol, most = (FUNCTION_RTOL, MOST_FUNCTION_STEPS) if is_slow else (FORMULA_RTOL, MOST_FORMULA_STEPS)
    _count(4 * substeps * ground.size, MOST_STEPS / MOST_FORMULA_STEPS * most)
    runs = [run(integrator, ground, dt, count) for count in (substeps, 2 * substeps)]
    while True:
        runs.append(best := run(integrator, ground, dt, 2 * runs[-1].substeps))
        # This is the error at first order, as with a jump in the force, and three times it at second.
        error = np.maximum(_distance(best, runs[-2]), _distance(runs[-2], runs[-3]) / 4)
        peak, _, flow = best.figures
        # Paths that have parted can still come to rest in the same well, by chance.
        if best.trace and runs[-2].trace:
            gap = np.abs(np.subtract(best.trace, runs[-2].trace)).max()
            error[1] = max(error[1], gap * (gap > PARTED * peak))
        is_sharp = np.isfinite(error).all() and (error <= rtol * np.array([peak, peak, peak + flow])).all()
        if is_sharp or 2 * max(best.substeps * ground.size, best.rows) > most:
            return best, error + rounding(best, best.rows)


def _distance(first: Run, second: Run) -> Array:
    if math.isinf(first.figures[0]) and math.isinf(second.figures[0]):
        return np.zeros(3)
    return np.abs(first.figures - second.figures)
