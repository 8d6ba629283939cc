"""What is the same for all methods that discretize the generator."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import ClassVar

import numpy as np

from bepo.accuracy.approximation import Answer, Approximation, concatenated
from bepo.arrays import Array, Observable, State
from bepo.errors import UnsupportedError
from bepo.laws.covariance import Covariance
from bepo.laws.discretization import Discretization
from bepo.laws.law import Law
from bepo.methods import evolution
from bepo.methods.evolution import Trajectory
from bepo.methods.method import Method
from bepo.methods.passage import mean_passage_time, passage_in_time, with_vibration
from bepo.methods.spectrum import covariances, spectrum_on
from bepo.methods.time_groups import time_groups
from bepo.methods.youth import minding_width, young_laws
from bepo.model.functions import has_jump
from bepo.model.oscillator import Oscillator
from bepo.model.task import Task
from bepo.model.young import follow_youth
from bepo.results.field import NodalValues

JUMPS = (
    "The observable jumps, and a mesh both misplaces and smears a jump, so the errors may be too small; "
    "smooth it, or check with the method 'mc'."
)
SMEARED = (
    "This method smears the paths that have not yet yielded, so serviceability and exceedance may be "
    "further off than their errors say; use the method 'spectral' or 'mc'."
)
TOO_RARE = "Yielding is too rare for this method's mesh, so no figure that depends on X or Δ can be trusted; "
TIME_TOLERANCE = 2e-4
"""For a method without `rtol`: well below the error of any fixed mesh."""
TIGHTEST_IN_TIME = 1e-7
"""Rounding keeps the tails from meeting less."""
HARMLESS_LAM = 100
"""In `rarest_share` times ω. Above it, a mesh has too little of the time 1/λ to smear Δ by much."""
UNMIXED = 0.05
"""λ times the mixing time, which is about the relative bias from λ > 0. More earns a warning."""
RADIANS_PER_YIELD = 3
"""X turns about once in so many radians, and yields then with about its share of plastic motion."""
FEW_UNYIELDED = 0.01
"""Smearing less of the mass than this is within the error of a fixed mesh."""


class PdeMethod(Method):
    """A method that discretizes the generator. It has only to say on which meshes.

    A subclass implements `discretize`, `order` and `coarsened`. The stationary law, λu_λ, finite times
    and correlation follow from the meshes' resolvents.

    Attributes
    ----------
    lam : float or None
        The option that stands in for the limit λ → 0, if the method has one.
    honours_barrier : bool
        Whether its meshes end at a task's barrier and let the mass out there, which gives first passage
        too.
    rarest_share : float
        Below this share of plastic motion, the mesh smears Δ faster than yielding moves it, and results
        carry a warning.
    """

    lam: float | None = None
    honours_barrier = False
    rarest_share: ClassVar[float] = 1e-5
    declared_limits: ClassVar[tuple[str, ...]] = (
        JUMPS,
        SMEARED,
        "of the mass is negative",
        "too narrow for this mesh",
        "Yielding is too rare",
        "Δ has not mixed",
    )

    @property
    def time_tolerance(self) -> float:
        """The relative error allowed to the propagation in time. It follows an option `rtol`, if any."""
        return max(getattr(self, "rtol", None) or TIME_TOLERANCE, TIGHTEST_IN_TIME)

    @abstractmethod
    def discretize(self, task: Task) -> Approximation[Discretization]:
        """The meshes for a task.

        Parameters
        ----------
        task : Task
            The oscillator, and what the answer has to cover.

        Returns
        -------
        Approximation of Discretization
            The main one as ``best``, and in ``comparisons`` those that measure its error.
        """

    def run(self, task: Task, solve: Callable[[Discretization], Answer]) -> Approximation[Answer]:
        """Solve on each mesh. An adaptive method overrides this, to refine between the solves.

        Parameters
        ----------
        task : Task
            The oscillator, and what the answer has to cover.
        solve : callable
            It takes one `Discretization` and returns the answer on it.

        Returns
        -------
        Approximation
            Of what `solve` returns.
        """
        meshes = self.discretize(task)
        return meshes.map(solve, threaded=not meshes.best.uses_all_cores)

    def run_stationary(
        self, task: Task, solve: Callable[[Discretization], Answer], lam: float = 0.0
    ) -> Approximation[Answer]:
        """`run` for a question about the long run, with the warnings that no mesh can give.

        Parameters
        ----------
        task : Task
            The oscillator, and what the answer has to cover.
        solve : callable
            It takes one `Discretization` and returns the answer on it.
        lam : float, optional
            The λ that stands in for the limit, in 1/time.

        Returns
        -------
        Approximation
            Of what `solve` returns.

        Raises
        ------
        UnsupportedError
            If X has no stationary law, as with ``alpha`` = 0.
        """
        if task.oscillator.drifts_freely:
            raise UnsupportedError(
                "With 'alpha' = 0 and a force free of x, X has no stationary law for this method's mesh to "
                "hold; the methods 'spectral' and 'mc' give the law of (Y, Z)."
            )
        answers = self.run(task, solve)
        return replace(answers, warnings=(*answers.warnings, *self._mixing_warnings(task, lam)))

    def origin(self, task: Task) -> State:
        """The start from which the stationary law is approached.

        Parameters
        ----------
        task : Task
            The oscillator, and what the answer has to cover.

        Returns
        -------
        tuple of float
            A state (x, y, z) on every mesh of the task.
        """
        return task.first_state

    def stationary(self, task: Task) -> Approximation[Law]:
        return self.run_stationary(task, lambda mesh: mesh.stationary_law(self.origin(task)), self.lam or 0)

    def correlation(self, task: Task, g: Observable) -> Approximation[Covariance]:
        return covariances(self.run_stationary(task, partial(spectrum_on, task, g, self.time_tolerance)))

    def discounted(self, task: Task, g: Observable, lam: float) -> Approximation[Callable[[Array], Array]]:
        fields = self.run(task, lambda mesh: NodalValues(mesh, mesh.resolvent(lam).backward(mesh.sample(g))))
        scales, rarest = task.scales, self.rarest_share
        if scales.yield_share < rarest and lam < HARMLESS_LAM * rarest * scales.frequency:
            fields = replace(fields, warnings=(*fields.warnings, TOO_RARE + "raise 'lam'."))
        return _minding_jumps(fields, g)

    def history(self, oscillator: Oscillator, start: State, times: Array) -> list[Approximation[Law]]:
        youth = follow_youth(oscillator, start, times, self.time_tolerance)
        later = Task(oscillator, start=start, young=youth.last)
        return [*young_laws(youth), *map(minding_width, self._evolved(later, times[len(youth.laws) :]))]

    def evolve(self, task: Task, times: Array) -> Approximation[list[Law]]:
        task = task if task.times else replace(task, horizon=times[-1], times=tuple(times.tolist()))
        laws = self._propagated(task, partial(evolution.laws_in_time, times))
        unyielded = math.exp(-task.scales.yield_share * task.scales.frequency * times[0] / RADIANS_PER_YIELD)
        if unyielded < FEW_UNYIELDED or laws.best[0].unyielded():
            return laws
        # Unyielded paths put a cusp into the crossing rate, which smearing rounds off at first order only.
        slower = (
            replace(c, factors={**c.factors, "crossing_rate": 2 * c.factors.get("crossing_rate", c.factor)})
            for c in laws.comparisons
        )
        return replace(laws, comparisons=tuple(slower), cautions={"exceedance": SMEARED})

    def expected(self, task: Task, g: Observable, time: float) -> Approximation[Callable[[Array], Array]]:
        fields = self._propagated(task, partial(evolution.field_in_time, g, time))
        return _minding_jumps(fields.map(itemgetter(0)), g)

    def passage(self, task: Task, times: Array) -> Approximation[Array]:
        if not self.honours_barrier:
            return super().passage(task, times)
        youth = follow_youth(task.oscillator, task.first_state, times, self.time_tolerance)
        # While the law is young Δ has moved one way only, so whoever has passed is still beyond.
        parts = [laws.map(lambda law: law.exceedance(np.array([task.barrier]))) for laws in young_laws(youth)]
        for group in time_groups(replace(task, young=youth.last), times[len(youth.laws) :]):
            solve = partial(passage_in_time, np.array(group.times), self.time_tolerance)
            chances = with_vibration(self.time_tolerance, group, self.run(group, partial(solve, group)))
            parts.append(evolution.with_propagation_error(group, chances, solve).map(np.array))
        return concatenated(parts)

    def mean_passage(self, task: Task) -> Approximation[float]:
        if not self.honours_barrier:
            return super().mean_passage(task)
        return self.run(task, partial(mean_passage_time, task))

    def _mixing_warnings(self, task: Task, lam: float) -> Iterator[str]:
        """What no comparison of meshes can show, because all of them are wrong alike."""
        if task.scales.yield_share < self.rarest_share:
            yield TOO_RARE + "use the method 'spectral'."
        elif lam * task.scales.mixing_time > UNMIXED:
            yield (
                f"Δ has not mixed: it takes about {task.scales.mixing_time:.2g} to forget its start, but the "
                f"time 1/λ is only {1 / lam:.2g}, so figures that depend on X or Δ are biased; lower 'lam'."
            )

    def _propagated(
        self, task: Task, solve: Callable[[float, Task, Discretization], Trajectory[Answer]]
    ) -> Approximation[list[Answer]]:
        solve_on = partial(solve, self.time_tolerance)
        return evolution.with_propagation_error(task, self.run(task, partial(solve_on, task)), solve_on)


def _minding_jumps(
    fields: Approximation[NodalValues], g: Observable
) -> Approximation[Callable[[Array], Array]]:
    jumps = (JUMPS,) * has_jump(g, *fields.best.discretization.points)
    return replace(fields, warnings=(*fields.warnings, *jumps))
