"""The expectation of one observable as a function of the start."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bepo.arrays import Array
from bepo.errors import InputError, UnsupportedError
from bepo.laws.discretization import Discretization
from bepo.model.task import Task
from bepo.results.approximation import Approximation
from bepo.results.estimate import Estimate
from bepo.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class NodalValues:
    """A function given by its values on a discretization's points."""

    discretization: Discretization
    values: Array

    def __call__(self, states: Array) -> Array:
        return self.discretization.interpolate(self.values, states)


class Field(Result[Callable[[Array], Array]]):
    """λu_λ, or ψ at one time. `at` reads it anywhere."""

    def __init__(
        self,
        task: Task,
        method: str,
        compute: Callable[[Task], Approximation[Callable[[Array], Array]]],
        size: float,
    ) -> None:
        super().__init__(task.oscillator, method, compute(task))
        self.typical_size, self._compute = size, compute
        self._usual, self._widest = (task, self.approximation), (task, self.approximation)

    def at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Estimate:
        """The value at a start, or at arrays of starts. A far-off start costs a solve on a wider mesh."""
        states = self.oscillator.states(x, y, z)
        flat = states.reshape(3, -1)
        for task, functions in (self._usual, self._widest):
            # A method may have trimmed its mesh to less than the task covers, and then refuses the start.
            with suppress(InputError):
                if task.covers(flat):
                    return self._read(functions, states)
        delta = flat[0] - flat[2]
        extremes = flat[:, [delta.argmin(), delta.argmax(), *np.abs(flat[1:]).argmax(axis=1)]].T.tolist()
        task = replace(self._usual[0], other_starts=tuple(map(tuple, extremes)))
        self._widest = task, self._compute(task)
        return self._read(self._widest[1], states)

    def _read(self, functions: Approximation[Callable[[Array], Array]], states: Array) -> Estimate:
        flat, size = states.reshape(3, -1), self.typical_size
        budget = functions.budget(lambda function: function(flat).reshape(states.shape[1:]), size=size)
        for text in functions.warnings:
            self._warn(text)
        return self._estimate("the field", budget, size=size)

    @property
    def values(self) -> Array:
        """The values on `points`: an (I, J, K) array for finite differences."""
        return self._nodal.values

    @property
    def points(self) -> tuple[Array, ...]:
        """The x, y and z of `values`."""
        return tuple(np.broadcast_arrays(*self._nodal.discretization.points))

    def plot(self, z: float = 0.0) -> "Figure":
        """The field over likely x and y, at one z."""
        from bepo.plots.studies import field_map

        task, nodal = self._usual[0], self._nodal
        x, y = z + np.linspace(*task.span("delta", 3), 41), np.linspace(*task.span("y", 3), 41)
        values = nodal(self.oscillator.states(x[:, None], y, z).reshape(3, -1))
        return field_map(x, y, z, values.reshape(x.size, y.size))

    def to_vtu(self, path: str | os.PathLike[str]) -> None:
        """Write the values on their mesh, for ParaView."""
        from bepo.files.vtu import write_values

        write_values(path, self._nodal.discretization, self.values)

    @property
    def _nodal(self) -> NodalValues:
        if not isinstance(self.approximation.best, NodalValues):
            raise UnsupportedError(f"The method '{self.method}' has no grid of values; use 'at'.")
        return self.approximation.best
