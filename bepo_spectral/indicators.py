"""Error indicators: how much error is left after a level, judged by the change that the level made."""

from collections.abc import Collection
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from bepo.extend import Approximation, Array, Axis, Comparison, Spectrum
from bepo_spectral.functionals import PASSAGE, TIME_SLACK, Functionals, laws_of
from bepo_spectral.mesh import Mesh, Y, Z
from bepo_spectral.tails import NEGLIGIBLE

Answer = TypeVar("Answer")

CAUSES = ("mesh in Δ", "mesh in y", "mesh in z")
FACTOR, ORDER = 0.35, 4
"""The error that is left per unit of the change, and the order that this assumes: 1/(1.4⁴ − 1)."""
FACTORS = {"plastic_probability": 1.0}
"""By question, where that order is not reached. This one converges slowly, at the corners."""
FIELD_FACTORS = 0.35, 0.6, 1.0
"""By direction, for a value at one point. A level hardly shrinks the graded elements in y and z. With these,
0.4% of 3,200 starts on eight oscillators were beyond three errors."""
KINK_FACTOR = 1.0
"""In Δ and z, for a force with a kink in x. The law is then not smooth inside some elements."""
SMOOTH_FACTOR = 0.08
"""For the correlation of X or Y at α = 1, which has no corners and converges at the elements' full order."""
STALLED = 3
"""Where the budget ran out before the tolerance held, a level gains less than it should, by this factor."""
NOTICEABLE_ATOM = 0.01
"""Of paths that have not yielded. Their crossing rate is read at one point in z and not integrated, and so is
their flow onto the faces, which builds up Δ."""
SMOOTH = ("mean_x2", "mean_y2", "mean_z2", "mean_delta2", "plastic_flow_rate")
"""Statistics that integrate over the whole law, and converge steadily."""
FLOOR_SHARE = 0.5
"""Of the worst smooth statistic's relative error, which no figure is taken to beat."""
KINK_SHARE = 0.05
"""Likewise of the worst crossing rate's. The error that a kink makes in the bulk is small, but erratic."""
CUT_MOMENTS = 50 * NEGLIGIBLE
"""The ranges end some seven deviations out, so a second moment loses this much with the mass beyond."""


class Solution(NamedTuple, Generic[Answer]):
    """The answer on one mesh."""

    answer: Answer
    functionals: Functionals
    mesh: Mesh


class Indicator(NamedTuple, Generic[Answer]):
    """The error of one direction, from its latest refinement."""

    direction: int
    old: Solution[Answer]
    new: Solution[Answer]
    has_kink: bool

    @property
    def factor(self) -> float:
        return KINK_FACTOR if self.has_kink and self.direction != Y else FACTOR

    def relative_errors(self, best: Functionals) -> Array:
        """By functional, the error that is left, in units of the size to which `rtol` is relative."""
        factors = np.array([FACTORS.get(question, self.factor) for question in best.questions])
        return factors * np.abs(self.new.functionals.values - self.old.functionals.values) / best.sizes

    def comparison(self, best: Answer, is_stalled: bool, only: Collection[str] = ()) -> Comparison[Answer]:
        """Refinement has stalled for all questions, or for `only` some."""
        factor, caution = self.factor, STALLED if is_stalled else 1
        own = {**FACTORS, "field": max(factor, FIELD_FACTORS[self.direction])}
        if self.direction == Z and any(law.unyielded() > NOTICEABLE_ATOM for law in laws_of(best)):
            pointwise = max(factor, _factor_inside_an_element(self.old.mesh.z, self.new.mesh.z))
            own |= dict.fromkeys(("crossing_rate", "mean_delta2"), pointwise)
        factors = {question: caution * size for question, size in own.items()}
        factors |= {question: STALLED * own.get(question, factor) for question in only}
        return Comparison(CAUSES[self.direction], self.new.answer, self.old.answer, caution * factor, factors)


def floors(errors: Array, questions: Array, alpha: float, has_kink: bool) -> tuple[float, dict[str, float]]:
    """One figure's changes can cancel by chance, but not those of all the smooth statistics at once."""

    def worst(*names: str) -> float:
        return errors[np.isin(questions, names)].max(initial=0)

    floor = FLOOR_SHARE * max(worst(*SMOOTH), TIME_SLACK * worst(PASSAGE))
    if has_kink:
        return max(floor, KINK_SHARE * worst("crossing_rate")), {}
    # At α = 1 the motion does not depend on Z, and is far more accurate than the plastic figures.
    own = max(FLOOR_SHARE * worst("mean_x2", "mean_y2"), CUT_MOMENTS)
    return floor, dict.fromkeys(("mean_x", "mean_x2", "mean_y2"), own) if alpha == 1 else {}


def at_full_order(spectra: Approximation[Spectrum]) -> Approximation[Spectrum]:
    """The errors of a correlation that does not depend on Z, unless a kink or a stall has raised them."""
    if any(comparison.factor != FACTOR for comparison in spectra.comparisons):
        return spectra
    return replace(spectra, comparisons=tuple(replace(c, factor=SMOOTH_FACTOR) for c in spectra.comparisons))


def _factor_inside_an_element(old: Axis, new: Axis) -> float:
    """Elements come in whole numbers, so a level may leave the largest much as it was."""
    shrink = np.diff(old.edges).max() / np.diff(new.edges).max()
    return 1 / max(shrink**ORDER - 1, 1)
