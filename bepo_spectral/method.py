"""The method's options."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from bepo import InputError
from bepo.extend import (
    Approximation,
    Covariance,
    Discretization,
    GridLaw,
    Law,
    Observable,
    PdeMethod,
    Task,
    checks,
    covariances,
    mean_passage_time,
    spectrum_on,
)
from bepo_spectral.convergence import CUT_MOMENTS, without_corners
from bepo_spectral.frozen import (
    RAREST_SHARE,
    held_law,
    held_spectrum,
    with_creep_in_doubt,
    with_delta_in_doubt,
)
from bepo_spectral.layout import Layout
from bepo_spectral.ranges import (
    find_field_layout,
    find_layout,
    find_transient_layout,
    find_waiting_layout,
    mass_at_the_ends,
)
from bepo_spectral.refinement import DEEPEST_LEVEL, refine
from bepo_spectral.transient_layout import TransientLayout

Answer = TypeVar("Answer")

LEAK = 1e-14
"""The mass that rounding loses or makes up in a radian of vibration."""
LONGEST_WAIT = 1e12
"""In radians: the longest mean passage time that is solved for. The leak is 1% of the outflow by then."""
END_MARGIN = 0.025
"""In the long run. Against nine closed forms, the mass at the ends covered the cut to within 1% of an end."""
RARE_YIELDING = 2.3, 3.7
"""Deviations between the law and the yield limit, for each of which the mesh in Δ starts a level lower."""
SINGLE_SWINGS, LIGHT_DAMPING = (1.55, 2.0), 0.3
"""Within these deviations, and below this damping per radian, single great swings make the far tail of Δ,
and the mesh in y starts a level higher."""


@dataclass(frozen=True)
class SpectralElement(PdeMethod):
    """Refines until moments and common probabilities meet `rtol`, or `max_unknowns` would be exceeded.

    Tails keep a relative accuracy. With `atol`, probabilities, and rates as a share of their peak, need be no
    better than that.

    `level` fixes the mesh instead, for convergence studies: one integer, or three for Δ, y and z.
    Two levels halve the elements.
    """

    rtol: float = 2e-4
    max_unknowns: int = 5_000_000
    level: int | tuple[int, int, int] | None = None
    atol: float = 0.0

    order = 4
    honours_barrier = True
    rarest_share = RAREST_SHARE
    declared_limits = ("Refinement stopped",)

    def __post_init__(self) -> None:
        if not 1e-10 <= checks.positive("rtol", self.rtol) < 1:
            raise InputError(f"'rtol' must lie between 1e-10 and 1, not {self.rtol:g}.")
        object.__setattr__(self, "max_unknowns", int(checks.positive("max_unknowns", self.max_unknowns)))
        if checks.non_negative("atol", self.atol) >= 1:
            raise InputError(f"'atol' is a probability and must lie below 1, not {self.atol:g}.")
        self._levels()

    def coarsened(self, task: Task, halvings: int, direction: str | None = None) -> "SpectralElement":
        levels = zip("xyz", self._levels() or (2, 2, 2), strict=True)
        first, second, third = (level - 2 * halvings * (direction in (None, axis)) for axis, level in levels)
        return replace(self, level=(first, second, third))

    def discretize(self, task: Task) -> Approximation[Discretization]:
        """The first meshes. `run` goes on to refine them in the light of the answers."""
        return refine(
            find_field_layout(_with_faces_in_reach(task)),
            lambda mesh: mesh,
            self._levels() or (1, 1, 1),
            None,
            self.max_unknowns,
        )

    def run(self, task: Task, solve: Callable[[Discretization], Answer]) -> Approximation[Answer]:
        near = _with_faces_in_reach(task)
        if not task.times:
            return self._refined(find_field_layout(near), solve, stationary=False)
        layout = find_transient_layout(near)
        found: Any = self._refined(layout, solve, stationary=False)
        laws = [law for law in getattr(found.best, "answers", ()) if isinstance(law, GridLaw)]
        cut_off = (mass_at_the_ends(law, layout.absorbing) for law in laws)
        leak = LEAK * task.horizon * task.scales.frequency * layout.absorbing
        return replace(found, rounding=max(found.rounding, leak, *cut_off))

    def mean_passage(self, task: Task) -> Approximation[float]:
        longest = LONGEST_WAIT / task.scales.frequency
        layout, wait = find_waiting_layout(task, longest)
        if not 0 < wait < longest:
            warning = (
                f"Passage is too rare to resolve, so the mean passage time is only known to exceed about "
                f"{longest:.1e}; ask for the probability by a finite time instead."
            )
            return Approximation(longest, rounding=1.0, warnings=(warning,))
        found = self._refined(layout, partial(mean_passage_time, layout.task), stationary=False)
        return replace(found, rounding=max(found.rounding, LEAK * wait * task.scales.frequency))

    def correlation(self, task: Task, g: Observable) -> Approximation[Covariance]:
        if task.scales.yield_share >= RAREST_SHARE:
            layout = find_layout(task, single_slice=task.oscillator.drifts_freely)
            solve = partial(spectrum_on, layout.task, g, self.time_tolerance)
            spectra, slopes = self._refined(layout, solve, stationary=False), task.slopes(g)
            if task.oscillator.alpha == 1 and slopes is not None and not slopes[2]:
                spectra = without_corners(spectra)
            return covariances(replace(spectra, floor=max(spectra.floor, CUT_MOMENTS)))
        near = _with_faces_in_reach(task)
        solve = partial(held_spectrum, near, g, self.time_tolerance)
        held = covariances(self._refined(Layout(near, None, task.span("y", 8)[1]), solve, stationary=False))
        return with_creep_in_doubt(held, task, g)

    def stationary(self, task: Task) -> Approximation[Law]:
        if task.scales.yield_share < RAREST_SHARE:
            near = _with_faces_in_reach(task)
            held: Any = self._refined(
                Layout(near, None, task.span("y", 8)[1]), lambda mesh: held_law(mesh, near)
            )
            # The rough scales take the response for Gaussian, but friction gives it heavier tails.
            share = held.best.statistic("plastic_flow_rate") / held.best.statistic("mean_y2") ** 0.5
            if share < RAREST_SHARE:
                return with_delta_in_doubt(held, task)
            task = replace(task, measured=replace(task.scales, yield_share=share))
        layout = find_layout(task, single_slice=task.oscillator.drifts_freely)
        laws: Any = self._refined(layout, lambda mesh: mesh.stationary_law(self.origin(task)))
        return replace(laws, rounding=max(laws.rounding, mass_at_the_ends(laws.best)), margin=END_MARGIN)

    def _refined(
        self, layout: Layout, solve: Callable[[Discretization], Answer], stationary: bool = True
    ) -> Approximation[Answer]:
        fixed = self._levels()
        # A solve that keeps its factors needs far more memory per unknown, and a propagation more again.
        budget = self.max_unknowns // (1 if stationary else 6 if layout.task.marching else 4)
        answers = refine(
            layout,
            solve,
            fixed or self._first_levels(layout),
            None if fixed else self.rtol,
            budget,
            self.atol,
        )
        chosen = {} if fixed else {"rtol": self.rtol} | ({"atol": self.atol} if self.atol else {})
        return replace(answers, settings={**chosen, **answers.settings})

    def _first_levels(self, layout: Layout) -> tuple[int, int, int]:
        """Where refinement most often ends, since each level beyond costs a solve of its own."""
        task, is_exacting = layout.task, self.rtol < 1e-3 and self.atol < 1e-5
        if isinstance(layout, TransientLayout):
            # Rare yielding leaves Δ a short exponential tail, and passage asks only for the outflow.
            level = 1 - sum(layout.rarity > rarity for rarity in RARE_YIELDING)
            level = max(min(level, int(is_exacting)) - (task.barrier is not None), -1)
            is_light = task.scales.damping < LIGHT_DAMPING * task.scales.frequency
            by_speed = (
                is_light and task.barrier is None and SINGLE_SWINGS[0] < layout.rarity < SINGLE_SWINGS[1]
            )
            return level, int(is_exacting and by_speed), 0
        if task.barrier is not None:
            return -1, 1, 0  # A rare passage is decided in the tail of the velocity.
        return (1, 1, 1) if is_exacting and task.start is None and not task.marching else (0, 0, 0)

    def _levels(self) -> tuple[int, int, int] | None:
        if self.level is None:
            return None
        first, second, third = (checks.whole("level", n, least=-8) for n in checks.three("level", self.level))
        if max(first, second, third) > DEEPEST_LEVEL:
            raise InputError(f"'level' must be at most {DEEPEST_LEVEL}, not {self.level}.")
        return first, second, third


def _with_faces_in_reach(task: Task) -> Task:
    """Faces that the response cannot come near are moved in: elements out there would only add noise."""
    starts = max(abs(start[2]) for start in (task.first_state, *task.other_starts))
    reach = starts + 3 * task.span("y", 10)[1] / task.scales.frequency
    if task.oscillator.b <= reach:
        return task
    return replace(task, oscillator=replace(task.oscillator, b=reach), measured=task.scales)
