"""The expectation of one observable as a function of the start."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bepo.accuracy.approximation import Approximation
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.errors import InputError, UnsupportedError
from bepo.laws.discretization import Discretization
from bepo.model.task import Task
from bepo.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEIGHBOURS = np.array(
    [
        [0, 0, -0.4, 0.4, -0.6, 0.2, -0.2, 0.6, -0.7],
        [0, -0.27, 0.27, -0.62, -0.09, 0.44, -0.44, 0.09, 0.62],
        [0, -0.54, -0.18, 0.18, 0.54, -0.83, -0.47, -0.11, 0.25],
    ]
)
"""Steps in Δ, y and z, in deviations: Halton points across about an element. Two fields cross somewhere in
every element, and these neighbours keep the error from vanishing there."""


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
        # Simulation has no elements for the error to swing in, and each start costs it a run.
        best = functions.best
        nearby = self._with_neighbours(best, flat) if isinstance(best, NodalValues) else flat[:, None]
        budget = functions.budget(
            lambda function: function(nearby.reshape(3, -1)).reshape(-1, *states.shape[1:]),
            "field",
            size,
            nearby=True,
            relative=False,
        )
        for text in functions.warnings:
            self._warn(text)
        return self._estimate("the field", budget, size=size)

    def _with_neighbours(self, function: NodalValues, states: Array) -> Array:
        """By coordinate, neighbour and start. At the very end of the mesh, a start is its own neighbours."""
        (x, y, z), scales = states, self._usual[0].scales
        # Elements shrink toward y = 0 and toward the faces, and so do the steps.
        by_delta, by_y, by_z = (
            NEIGHBOURS[:, :, None]
            * np.array(
                [
                    np.full(x.shape, scales.delta_deviation),
                    np.minimum(np.abs(y), scales.y_deviation),
                    np.minimum(self.oscillator.b - np.abs(z), scales.y_deviation / scales.frequency),
                ]
            )[:, None]
        )
        nearby = np.array([x + by_delta + by_z, y + by_y, z + by_z])
        with suppress(InputError):
            function(nearby.reshape(3, -1))
            return nearby
        for index in range(x.size):
            try:
                function(nearby[:, :, index])
            except InputError:
                nearby[:, :, index] = states[:, index, None]
        return nearby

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
