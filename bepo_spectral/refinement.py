"""Refinement, one direction at a time, until the tolerance holds or the budget is spent.

Errors in Δ, y and z add up almost independently. So the change that the latest refinement of a
direction made stands for that direction's error, and every solve but the first improves the answer.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bepo import Oscillator
from bepo.extend import MESH, RANGE, Approximation, Array, Axis, Comparison, Discretization, thread_map
from bepo_spectral.drift import is_rough
from bepo_spectral.gauge import PASSAGE, TIME_SLACK, Reading, negative_mass, read, unyielded
from bepo_spectral.layout import Layout, Levels
from bepo_spectral.mesh import Mesh
from bepo_spectral.ranges import NEGLIGIBLE
from bepo_spectral.system import System

Answer = TypeVar("Answer")

CAUSES = ("mesh in Δ", "mesh in y", "mesh in z")
FACTOR = 0.35
"""The error that is left after one level, per unit of the change that the level made."""
FACTORS = {"plastic_probability": 1.0}
FIELD_FACTORS = 0.35, 0.6, 1.0
"""By direction, for a value at one point. A level hardly shrinks the graded elements in y and z. With these,
0.4% of 3,200 starts on eight oscillators were beyond three errors."""
ORDER = 4
"""That which `FACTOR` assumes."""
ROUGH_FACTOR = 1.0
"""In Δ and z, for a force with a kink in x. The law is then not smooth inside some elements."""
NOTICEABLE_ATOM = 0.01
"""Of paths that have not yielded. Their crossing rate is read at one point in z, and not integrated."""
FLOOR_SHARE = 0.5
"""Of the worst smooth statistic's relative error, which no figure is taken to beat."""
KINK_SHARE = 0.05
"""Likewise of the worst crossing rate's. The error that a kink makes in the bulk is small, but erratic."""
CUT_MOMENTS = 50 * NEGLIGIBLE
"""The ranges end some seven deviations out, so a second moment loses this much with the mass beyond."""
OF_MOTION = ("mean_x", "mean_x2", "mean_y2")
SIDE_BY_SIDE = {True: 430_000, False: 330_000}
"""By symmetry. Up to so many unknowns, memory lets a propagation's first meshes be solved two at a time."""
NEAR_MISS = 1.5
"""A tolerance that is missed by less than this factor is worth neither a warning nor a large propagation."""
MOST_NEGATIVE = 0.009
"""Just short of the negative mass that earns a warning."""
DEEPEST_LEVEL = 9
SMOOTH = ("mean_x2", "mean_y2", "mean_z2", "mean_delta2", "plastic_flow_rate")


class Attempt(NamedTuple):
    answer: Any
    reading: Reading
    mesh: Mesh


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
    steps = {direction: (solved[n], solved[n + 1]) for n, direction in enumerate(directions)}
    levels, latest = chain[-1], solved[-1]
    has_kink = is_rough(oscillator, latest.mesh)
    factors = (ROUGH_FACTOR, FACTOR, ROUGH_FACTOR) if has_kink else (FACTOR,) * 3
    missed: set[str] = set()
    cautions: dict[str, str] = {}
    while True:
        errors = {
            direction: _relative_errors(old.reading, new.reading, latest.reading, factors[direction])
            for direction, (old, new) in steps.items()
        }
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
        steps[worst] = previous, latest
    # Where convergence has stalled, a level gains less than it should.
    caution = 3 if missed else 1
    if missed == {"exceedance"}:  # Then the rest is sound, and only those who ask need to know.
        caution, cautions = 1, {"exceedance": warnings.pop()}
    comparisons = []
    for direction, (old, new) in steps.items():
        factor = factors[direction]
        own = {**FACTORS, "exceedance": factor, "field": max(factor, FIELD_FACTORS[direction])}
        if direction == 2 and unyielded(latest.answer) > NOTICEABLE_ATOM:
            own["crossing_rate"] = max(factor, _factor_inside_an_element(old.mesh.z, new.mesh.z))
        slow = {question: size * (3 if question in missed else caution) for question, size in own.items()}
        comparisons.append(Comparison(CAUSES[direction], new.answer, old.answer, caution * factor, slow))
    floor, floors = _floors(total, latest.reading.questions, oscillator, has_kink)
    remedy = "raise 'max_unknowns'" if warnings or cautions else "lower 'rtol'"
    return Approximation(
        latest.answer,
        tuple(comparisons),
        floor=floor,
        floors=floors,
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


def _relative_errors(old: Reading, new: Reading, best: Reading, factor: float) -> Any:
    factors = np.array([FACTORS.get(question, factor) for question in best.questions])
    return factors * np.abs(new.values - old.values) / best.sizes


def _factor_inside_an_element(old: Axis, new: Axis) -> float:
    """Elements come in whole numbers, so a level may leave the largest much as it was."""
    shrink = np.diff(old.edges).max() / np.diff(new.edges).max()
    return 1 / max(shrink**ORDER - 1, 1)


def _floors(
    errors: Array, questions: Array, oscillator: Oscillator, has_kink: bool
) -> tuple[float, dict[str, float]]:
    """One figure's changes can cancel by chance, but not those of all the smooth statistics at once."""

    def worst(*names: str) -> float:
        return errors[np.isin(questions, names)].max(initial=0)

    floor = FLOOR_SHARE * max(worst(*SMOOTH), TIME_SLACK * worst(PASSAGE))
    if has_kink:
        return max(floor, KINK_SHARE * worst("crossing_rate")), {}
    # At α = 1 the motion does not depend on Z, and is far more accurate than the plastic figures.
    own = max(FLOOR_SHARE * worst("mean_x2", "mean_y2"), CUT_MOMENTS)
    return floor, dict.fromkeys(OF_MOTION, own) if oscillator.alpha == 1 else {}
