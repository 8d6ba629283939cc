"""Refinement, one direction at a time, until the tolerance holds or the budget is spent.

Errors in Δ, y and z add up almost independently. So the change that the latest refinement of a
direction made stands for that direction's error, and every solve but the first improves the answer.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import TypeVar

import numpy as np

from bepo.extend import MESH, RANGE, Approximation, Discretization, thread_map
from bepo_spectral.convergence import CAUSES, Attempt, Step, floors
from bepo_spectral.drift import is_rough
from bepo_spectral.gauge import negative_mass, read
from bepo_spectral.layout import Layout, Levels
from bepo_spectral.mesh import Mesh
from bepo_spectral.ranges import NEGLIGIBLE
from bepo_spectral.system import System

Answer = TypeVar("Answer")

SIDE_BY_SIDE = {True: 430_000, False: 330_000}
"""By symmetry. Up to so many unknowns, memory lets a propagation's first meshes be solved two at a time."""
NEAR_MISS = 1.5
"""A tolerance that is missed by less than this factor is worth neither a warning nor a large propagation."""
MOST_NEGATIVE = 0.009
"""Just short of the negative mass that earns a warning."""
DEEPEST_LEVEL = 9


def refine(
    layout: Layout,
    solve: Callable[[Discretization], Answer],
    start: Levels,
    rtol: float | None,
    budget: int,
    atol: float = 0.0,
) -> Approximation[Answer]:
    """Climb to the levels `start`, and with an `rtol` go on from there."""
    oscillator, mesh = layout.task.oscillator, cache(layout.mesh)
    directions = [2, 1] if layout.delta_range is None else [2, 1, 0]

    def attempt(levels: Levels) -> Attempt:
        answer = solve(System(oscillator, mesh(levels)))
        return Attempt(answer, read(answer, layout, rtol or 0.0).loosened(rtol or 1.0, atol), mesh(levels))

    def size(levels: Levels) -> int:
        return math.prod(mesh(levels).shape)

    def is_large(levels: Levels) -> bool:
        is_symmetric = mesh(levels).is_symmetric and oscillator.traits.odd
        return layout.task.marching and size(levels) > SIDE_BY_SIDE[is_symmetric]

    asked, warnings = start, []
    while size(start) > budget and max(start) > -3:
        start = _lowered(start)
    if rtol is None and start != asked:
        warnings.append(
            f"The 'level' {list(asked)} needs {size(asked):,} unknowns, but the budget for this question is "
            f"{budget:,}, so the level {list(start)} was used; raise 'max_unknowns'."
        )
    chain = [_lowered(start)]
    for direction in directions:
        chain.append(_raised(chain[-1], direction, mesh))
    solved = [*map(attempt, chain)] if is_large(chain[-1]) else thread_map(attempt, chain[::-1])[::-1]
    levels, latest = chain[-1], solved[-1]
    has_kink = is_rough(oscillator, latest.mesh)
    steps = {d: Step(d, solved[n], solved[n + 1], has_kink) for n, d in enumerate(directions)}
    missed: set[str] = set()
    while True:
        errors = {direction: step.relative_errors(latest.reading) for direction, step in steps.items()}
        total = np.sqrt(sum(error**2 for error in errors.values()))
        if rtol is None or (
            (is_met := total.max() <= rtol) and negative_mass(latest.answer) <= MOST_NEGATIVE
        ):
            break
        # What negative mass is left then sits in the corners, and falls with their elements in z.
        worst = 2 if is_met else max(errors, key=lambda direction: errors[direction][total.argmax()])
        finer = _raised(levels, worst, mesh)
        is_spent = size(finer) > budget or finer[worst] > DEEPEST_LEVEL or not np.isfinite(total).all()
        if total.max() <= NEAR_MISS * rtol and (is_spent or (is_large(finer) and not is_met)):
            break
        if is_spent:
            question = latest.reading.questions[total.argmax()]
            missed = {question, *latest.reading.questions[total > NEAR_MISS * rtol]}
            warnings.append(
                f"Refinement stopped at {size(levels):,} unknowns, with {question} at a tolerance of "
                f"{total.max():.1e} instead of {rtol:g}. Raise 'max_unknowns' or 'rtol'."
            )
            break
        levels, previous, latest = finer, latest, attempt(finer)
        steps[worst] = Step(worst, previous, latest, has_kink)
    # If only the tail of Δ is short of the tolerance, only those who ask about it need to know.
    cautions = {"exceedance": warnings.pop()} if missed == {"exceedance"} else {}
    is_stalled = bool(missed) and not cautions
    floor, own_floors = floors(total, latest.reading.questions, oscillator.alpha, has_kink)
    remedy = "raise 'max_unknowns'" if warnings or cautions else "lower 'rtol'"
    return Approximation(
        latest.answer,
        tuple(step.comparison(latest.answer, is_stalled, cautions) for step in steps.values()),
        floor=floor,
        floors=own_floors,
        cautions=cautions,
        rounding=5 * NEGLIGIBLE,
        negligible=atol,
        remedies=dict.fromkeys((MESH, *CAUSES), remedy)
        | {RANGE: "the figure is negligible there, and its error is an upper bound"},
        settings={
            "level": list(start if rtol is None else levels),
            "unknowns": size(levels),
            "shape": list(mesh(levels).shape),
        },
        warnings=tuple(warnings),
    )


def _lowered(levels: Levels) -> Levels:
    return levels[0] - 1, levels[1] - 1, levels[2] - 1


def _raised(levels: Levels, direction: int, mesh: Callable[[Levels], Mesh]) -> Levels:
    """The next level of one direction that has more elements."""
    raised = list(levels)
    while True:
        raised[direction] += 1
        finer = raised[0], raised[1], raised[2]
        if mesh(finer).shape != mesh(levels).shape or finer[direction] > DEEPEST_LEVEL:
            return finer
