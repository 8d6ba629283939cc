"""The expectation of one observable as a function of the start."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bepo.accuracy.approximation import Approximation
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.errors import InputError, UnsupportedError
from bepo.files import Where
from bepo.files.vtu import write_values
from bepo.frames import Frame, frame_of
from bepo.laws.discretization import Discretization
from bepo.model.task import Task
from bepo.plots.layout import Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.studies import field_map
from bepo.plots.style import Figure
from bepo.results.result import OscillatorResult
from bepo.results.tables import Displayed, echoed, figure_rows

OfStates = Callable[[Array], Array]
"""A function of states, which come as an array of shape (3, n)."""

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
    """A function given by its values on a discretization's points.

    Called with states in an array of shape (3, n), it interpolates, and returns n values.

    Parameters
    ----------
    discretization : Discretization
        It has the points, and interpolates between them.
    values : ndarray
        One for each of its points, in their shape.
    """

    discretization: Discretization
    values: Array

    def __call__(self, states: Array) -> Array:
        return self.discretization.interpolate(self.values, states)


class Field(OscillatorResult[OfStates], Displayed):
    """The mean of an observable as a function of the start.

    `resolvent` makes it for λu_λ, the mean after an exponential time of rate λ, and `expectation` for ψ,
    the mean at a given time.

    Parameters
    ----------
    task : Task
        What the first solve covers.
    method : str
        The name of the method that answered.
    compute : callable
        From a task to an `Approximation` of functions of the states. It is called again for a start
        outside the mesh.
    size : float
        The typical size of the observable, beside which errors are judged.

    Attributes
    ----------
    oscillator : Oscillator
        The structure and the noise that shakes it.
    typical_size : float
        The same as `size`.
    settings : dict
        What the method chose or was told, such as the size of its mesh.
    warnings : list of str
        Every warning so far. A new question can add one.

    Examples
    --------
    >>> import bepo
    >>> from bepo_spectral import SpectralElement
    >>> field = bepo.resolvent(bepo.PAPER_CASE, "x^2", 0.5, SpectralElement(rtol=0.01))
    >>> field.at([0, 1], 0, 0).value.round(1)
    array([0.3, 0.8])
    """

    def __init__(
        self,
        task: Task,
        method: str,
        compute: Callable[[Task], Approximation[OfStates]],
        size: float,
    ) -> None:
        super().__init__(task.oscillator, method, compute(task))
        self.typical_size, self._compute = size, compute
        self._usual, self._widest = (task, self.approximation), (task, self.approximation)

    def at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Estimate:
        """The value at a start, or at arrays of starts.

        A far-off start costs a solve on a wider mesh. With simulation, each start costs a run.

        Parameters
        ----------
        x, y, z : float or array_like
            The displacement, velocity and elastic deformation. They broadcast against each other.

        Returns
        -------
        Estimate
            In their common shape, and in the observable's units.

        Raises
        ------
        InputError
            If a coordinate is not finite, ``|z|`` exceeds b, or the method cannot reach the start.
        """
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

    def _read(self, functions: Approximation[OfStates], states: Array) -> Estimate:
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
        by_delta = NEIGHBOURS[0, :, None] * scales.delta_deviation
        by_y = NEIGHBOURS[1, :, None] * np.minimum(np.abs(y), scales.y_deviation)
        swing = scales.y_deviation / scales.frequency
        by_z = NEIGHBOURS[2, :, None] * np.minimum(self.oscillator.b - np.abs(z), swing)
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
        """The values on `points`: an (I, J, K) array for finite differences.

        Raises
        ------
        UnsupportedError
            If the method has no mesh, as with simulation.
        """
        return self._nodal.values

    @property
    def points(self) -> tuple[Array, ...]:
        """The x, y and z of `values`, each in the same shape.

        Raises
        ------
        UnsupportedError
            If the method has no mesh, as with simulation.
        """
        return tuple(np.broadcast_arrays(*self._nodal.discretization.points))

    def plot(self, z: float = 0.0, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the field over likely x and y.

        Parameters
        ----------
        z : float, default 0
            The elastic deformation at the start, between −b and b.
        ax : matplotlib.axes.Axes, optional
            Where to draw, in place of a new figure.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            Filled contours.

        Raises
        ------
        UnsupportedError
            If the method has no mesh, as with simulation.
        """
        task, nodal = self._usual[0], self._nodal
        x, y = z + np.linspace(*task.span("delta", 3), 41), np.linspace(*task.span("y", 3), 41)
        values = nodal(self.oscillator.states(x[:, None], y, z).reshape(3, -1))
        part = partial(field_map, x, y, values.reshape(x.size, y.size), self.oscillator.b)
        return drawn({"field": part}, None, ax, label, subject_of(self.oscillator, z=z, method=self.method))

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, then the value from rest. Simulation has none until `at` is asked.
        """
        is_solved = isinstance(self.approximation.best, NodalValues)
        return figure_rows("start", {"rest": self.silent().at(0, 0, 0)} if is_solved else {})

    def to_frame(self) -> Frame:
        """The `values` at the `points` as a table. For errors, ask `at`. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each node, with "x", "y", "z" and "value".
        """
        return frame_of(
            dict(zip(["x", "y", "z", "value"], map(np.ravel, [*self.points, self.values]), strict=True))
        )

    def _title(self) -> str:
        return f"A mean by start, by '{self.method}', for {echoed(self.oscillator)}"

    def to_vtu(self, path: Where) -> None:
        """Write the values on their mesh, for ParaView.

        Parameters
        ----------
        path : str or path-like
            The file, usually with the ending .vtu.

        Raises
        ------
        InputError
            If the file cannot be written, or one of another kind has its name.
        UnsupportedError
            If the method has no mesh, as with simulation.
        """
        write_values(path, self._nodal.discretization, self.values)

    @property
    def _nodal(self) -> NodalValues:
        if not isinstance(self.approximation.best, NodalValues):
            raise UnsupportedError(f"The method '{self.method}' has no grid of values; use 'at'.")
        return self.approximation.best
