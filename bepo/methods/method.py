"""The interface of a method, and the part of it that is the same for all PDE methods."""

import dataclasses
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from hashlib import sha256
from operator import itemgetter
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from bepo.accuracy.approximation import Answer, Approximation, concatenated
from bepo.arrays import Array, Observable, State
from bepo.errors import UnsupportedError
from bepo.laws.covariance import Covariance
from bepo.laws.discretization import Discretization
from bepo.laws.law import Law
from bepo.methods import evolution
from bepo.methods.evolution import Trajectory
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
NO_PASSAGE = "This 'method' cannot compute first passage; use 'spectral' or 'mc'."


class Method(ABC):
    """A frozen dataclass whose fields are the method's options, all with defaults."""

    declared_limits: ClassVar[tuple[str, ...]] = ()
    """Phrases from the method's own warnings about what it cannot resolve, besides those of its base classes.
    `verify` takes a figure with such a warning as inconclusive, however far off it is."""

    @property
    @abstractmethod
    def order(self) -> float:
        """The order of convergence that the method claims."""

    @abstractmethod
    def coarsened(self, task: Task, halvings: int, direction: str | None = None) -> "Method":
        """The method with steps 2^halvings times as long, along "x", "y" or "z" only if that is given."""

    @abstractmethod
    def stationary(self, task: Task) -> Approximation[Law]:
        """The stationary law."""

    @abstractmethod
    def discounted(self, task: Task, g: Observable, lam: float) -> Approximation[Callable[[Array], Array]]:
        """λu_λ, as a function of starts of shape (3, n)."""

    def input_digest(self) -> str:
        """Text that changes with the files that the method reads, so that a sweep knows its rows are stale.

        By default these are the files that the options name.
        """
        options = (getattr(self, field.name) for field in dataclasses.fields(self))  # type: ignore[arg-type]
        names = [
            name for value in options for name in (value if isinstance(value, tuple | list) else [value])
        ]
        files = [Path(name) for name in names if isinstance(name, str | os.PathLike) and os.path.isfile(name)]
        return " ".join(sha256(file.read_bytes()).hexdigest() for file in files)

    def evolve(self, task: Task, times: Array) -> Approximation[list[Law]]:
        """The law at increasing, positive times, from the task's start."""
        raise UnsupportedError("This 'method' does not compute finite times.")

    def history(self, oscillator: Oscillator, start: State, times: Array) -> list[Approximation[Law]]:
        """The same for times of any spread, by one `evolve` for each group of them."""
        return list(self._evolved(Task(oscillator, start=start), times))

    def _evolved(self, task: Task, times: Array) -> Iterator[Approximation[Law]]:
        for group in time_groups(task, times):
            laws = self.evolve(group, np.array(group.times))
            yield from (laws.map(itemgetter(index)) for index in range(len(group.times)))

    def expected(self, task: Task, g: Observable, time: float) -> Approximation[Callable[[Array], Array]]:
        """ψ at one time, as a function of starts of shape (3, n)."""
        raise UnsupportedError("This 'method' does not compute finite times.")

    def passage(self, task: Task, times: Array) -> Approximation[Array]:
        """The probability that |Δ| has passed the task's barrier by increasing, positive times."""
        raise UnsupportedError(NO_PASSAGE)

    def mean_passage(self, task: Task) -> Approximation[float]:
        raise UnsupportedError(NO_PASSAGE)

    def correlation(self, task: Task, g: Observable) -> Approximation[Covariance]:
        """The autocovariance of g in the long run."""
        raise UnsupportedError("This 'method' does not compute correlations.")


class PdeMethod(Method):
    """A method that discretizes the generator. It has only to say on which meshes."""

    lam: float | None = None
    """The option that stands in for the limit λ → 0, if there is one."""
    honours_barrier = False
    """Whether its meshes end at a task's barrier and let the mass out there."""
    rarest_share: ClassVar[float] = 1e-5
    """Below this share of plastic motion, a fixed mesh smears Δ faster than yielding moves it."""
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
        """The main discretization, and the others that its error estimate needs."""

    def run(self, task: Task, solve: Callable[[Discretization], Answer]) -> Approximation[Answer]:
        meshes = self.discretize(task)
        return meshes.map(solve, threaded=not meshes.best.uses_all_cores)

    def run_stationary(
        self, task: Task, solve: Callable[[Discretization], Answer], lam: float = 0.0
    ) -> Approximation[Answer]:
        """`run` for a question about the long run, for whose limit `lam` stands in."""
        if task.oscillator.drifts_freely:
            raise UnsupportedError(
                "With 'alpha' = 0 and a force free of x, X has no stationary law for this method's mesh to "
                "hold; the methods 'spectral' and 'mc' give the law of (Y, Z)."
            )
        answers = self.run(task, solve)
        return replace(answers, warnings=(*answers.warnings, *self._mixing_warnings(task, lam)))

    def origin(self, task: Task) -> State:
        """The start from which the stationary law is approached."""
        return task.first_state

    def stationary(self, task: Task) -> Approximation[Law]:
        return self.run_stationary(task, lambda mesh: mesh.stationary_law(self.origin(task)), self.lam or 0)

    def correlation(self, task: Task, g: Observable) -> Approximation[Covariance]:
        return covariances(self.run_stationary(task, partial(spectrum_on, task, g, self.time_tolerance)))

    def discounted(self, task: Task, g: Observable, lam: float) -> Approximation[Callable[[Array], Array]]:
        fields = self.run(task, lambda mesh: NodalValues(mesh, mesh.resolvent(lam).backward(mesh.sample(g))))
        # The smearing has 1/λ to act in, and is slow enough to be left out above this λ.
        if (
            task.scales.yield_share < self.rarest_share
            and lam < 100 * self.rarest_share * task.scales.frequency
        ):
            fields = replace(fields, warnings=(*fields.warnings, TOO_RARE + "raise 'lam'."))
        return _minding_jumps(fields, g)

    def history(self, oscillator: Oscillator, start: State, times: Array) -> list[Approximation[Law]]:
        youth = follow_youth(oscillator, start, times, self.time_tolerance)
        later = Task(oscillator, start=start, young=youth.last)
        return [*young_laws(youth), *map(minding_width, self._evolved(later, times[len(youth.laws) :]))]

    def evolve(self, task: Task, times: Array) -> Approximation[list[Law]]:
        task = task if task.times else replace(task, horizon=times[-1], times=tuple(times.tolist()))
        laws = self._propagated(task, partial(evolution.laws_in_time, times))
        unyielded = math.exp(-task.scales.yield_share * task.scales.frequency * times[0] / 3)
        if unyielded < 0.01 or laws.best[0].unyielded():
            return laws
        # Unyielded paths put a cusp into the crossing rate, which smearing rounds off at first order only.
        slower = (
            replace(c, factors={**c.factors, "crossing_rate": 2 * c.factors.get("crossing_rate", c.factor)})
            for c in laws.comparisons
        )
        return replace(laws, comparisons=tuple(slower), cautions={"exceedance": SMEARED})

    def expected(self, task: Task, g: Observable, time: float) -> Approximation[Callable[[Array], Array]]:
        return _minding_jumps(
            self._propagated(task, partial(evolution.field_in_time, g, time)).map(itemgetter(0)), g
        )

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
        elif lam * task.scales.mixing_time > 0.05:
            yield (
                f"Δ has not mixed: it takes about {task.scales.mixing_time:.2g} to forget its start, but the "
                f"time 1/λ is only {1 / lam:.2g}, so figures that depend on X or Δ are biased; lower 'lam'."
            )

    def _propagated(
        self, task: Task, solve: Callable[[float, Task, Discretization], Trajectory]
    ) -> Approximation[list[Any]]:
        solve_on = partial(solve, self.time_tolerance)
        return evolution.with_propagation_error(task, self.run(task, partial(solve_on, task)), solve_on)


def _minding_jumps(fields: Approximation[Any], g: Observable) -> Approximation[Any]:
    return (
        replace(fields, warnings=(*fields.warnings, JUMPS))
        if has_jump(g, *fields.best.discretization.points)
        else fields
    )


def coarsened_shape(
    shape: tuple[int, int, int], halvings: int, direction: str | None
) -> tuple[int, int, int]:
    """Odd node counts with the cells halved in number so many times, along one direction or all."""
    first, second, third = (
        max(2 * round((n - 1) / 2 ** (halvings + 1)) + 1, 3) if direction in (None, axis) else n
        for axis, n in zip("xyz", shape, strict=True)
    )
    return first, second, third


def richardson_factor(ratio: float, order: float) -> float:
    """The finer answer's error per unit of difference from one on a mesh `ratio` times as coarse."""
    return 1 / abs(math.pow(ratio, order) - 1)
