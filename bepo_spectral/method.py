"""The method's options."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from bepo import InputError
from bepo.extend import Approximation, Discretization, Law, PdeMethod, Task, checks
from bepo_spectral.frozen import RAREST_SHARE, held_law, with_delta_in_doubt
from bepo_spectral.layout import Layout
from bepo_spectral.ranges import find_layout, mass_at_the_ends
from bepo_spectral.refinement import DEEPEST_LEVEL, refine

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class SpectralElement(PdeMethod):
    """Refines until moments and common probabilities meet `rtol`, or `max_unknowns` would be exceeded.

    `level` fixes the mesh instead, for convergence studies: one integer, or three for Δ, y and z.
    Two levels halve the elements.
    """

    rtol: float = 2e-4
    max_unknowns: int = 5_000_000
    level: int | tuple[int, int, int] | None = None

    order = 4
    honours_barrier = True

    def __post_init__(self) -> None:
        if not 1e-10 <= checks.positive("rtol", self.rtol) < 1:
            raise InputError(f"'rtol' must lie between 1e-10 and 1, not {self.rtol:g}.")
        object.__setattr__(self, "max_unknowns", int(checks.positive("max_unknowns", self.max_unknowns)))
        self._levels()

    def coarsened(self, task: Task, halvings: int, direction: str | None = None) -> "SpectralElement":
        levels = zip("xyz", self._levels() or (2, 2, 2), strict=True)
        first, second, third = (level - 2 * halvings * (direction in (None, axis)) for axis, level in levels)
        return replace(self, level=(first, second, third))

    def discretize(self, task: Task) -> Approximation[Discretization]:
        """The first meshes. `run` goes on to refine them in the light of the answers."""
        return refine(
            find_layout(_with_faces_in_reach(task), False),
            lambda mesh: mesh,
            self._levels() or (1, 1, 1),
            None,
            self.max_unknowns,
        )

    def run(self, task: Task, solve: Callable[[Discretization], Answer]) -> Approximation[Answer]:
        return self._refined(find_layout(_with_faces_in_reach(task), False), solve, stationary=False)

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
        return replace(laws, rounding=max(laws.rounding, mass_at_the_ends(laws.best)))

    def _refined(
        self, layout: Layout, solve: Callable[[Discretization], Answer], stationary: bool = True
    ) -> Approximation[Answer]:
        fixed = self._levels()
        # A solve that keeps its factors needs far more memory per unknown, and a march more time too.
        budget = self.max_unknowns // (1 if stationary else 8 if layout.task.marching else 4)
        answers = refine(
            layout, solve, fixed or self._first_levels(layout.task), None if fixed else self.rtol, budget
        )
        chosen = {"level": list(fixed)} if fixed else {"rtol": self.rtol}
        return replace(answers, settings={**chosen, **answers.settings})

    def _first_levels(self, task: Task) -> tuple[int, int, int]:
        if task.barrier is not None:
            return -1, 1, 0  # A rare passage is decided in the tail of the velocity.
        return (1, 1, 1) if self.rtol < 1e-3 and task.start is None and not task.marching else (0, 0, 0)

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
