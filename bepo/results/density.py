"""Marginal and joint densities, with the mass on the plastic faces apart."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bepo.accuracy.approximation import Approximation
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.errors import InputError, unknown_name
from bepo.frames import Frame, frame_of
from bepo.laws.law import Law, Phase
from bepo.plots import densities
from bepo.plots.layout import Target, drawn
from bepo.plots.style import Axes, Figure
from bepo.results.tables import Displayed, figure_rows

VARIABLES = ("x", "y", "z", "delta")
FACES: tuple[Phase, Phase] = ("lower", "upper")
POINTS = {1: 201, 2: 81}
"""Along each axis, by the number of variables. More give smoother curves, and take longer to read."""
EXTENT = 5.5
"""Of a grid, in deviations from the mean. A Gaussian density falls to 3·10⁻⁷ of its peak there."""


@dataclass(frozen=True, eq=False, repr=False)
class Density(Displayed):
    """The density of one or two variables, as `Measure.density` gives it.

    The law has mass on the plastic faces z = ±b. Where `face_variables` are the same as `variables`,
    `value` includes it. Where the variables fix z, the faces are points or lines with no density, and
    `value` is the elastic part alone.

    Parameters
    ----------
    variables : tuple of str
        One or two of "x", "y", "z" and "delta".
    grids : tuple of ndarray
        The points along each variable.
    value, error : ndarray
        The density and its error on the product of the grids, per unit of each variable.
    face_variables : tuple of str
        The variables that are still free on a face.
    faces : tuple of Estimate
        The densities of the mass at z = −b and at z = b, over `face_variables`.
    face_mass : Estimate
        The probabilities of z = −b and of z = b.
    unyielded : float
        The probability that Δ is still at its start, where the method keeps that out of densities of Δ.
    b : float
        The elastic limit, in units of length.
    subject : mapping, optional
        The keys that name the oscillator in a plot.
    """

    variables: tuple[str, ...]
    grids: tuple[Array, ...]
    value: Array
    error: Array
    face_variables: tuple[str, ...]
    faces: tuple[Estimate, Estimate]
    face_mass: Estimate
    unyielded: float
    b: float
    subject: Mapping[str, object] = field(default_factory=dict)

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, then the highest density on the grid and the mass on each plastic face.
        """
        top = self.value.argmax()
        figures = {"highest density": Estimate(self.value.flat[top], self.error.flat[top])}
        return figure_rows(
            "figure", figures | {"P(z = −b)": self.face_mass[0], "P(z = b)": self.face_mass[1]}
        )

    def to_frame(self) -> Frame:
        """The density as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each point of the grid, with the `variables`, "value" and "error".
        """
        points = dict(
            zip(self.variables, map(np.ravel, np.meshgrid(*self.grids, indexing="ij")), strict=True)
        )
        return frame_of(points | {"value": self.value.ravel(), "error": self.error.ravel()})

    def _title(self) -> str:
        spans = (
            f"{name} from {g[0]:.3g} to {g[-1]:.3g}"
            for name, g in zip(self.variables, self.grids, strict=True)
        )
        return f"Density of {' and '.join(spans)}, at {self.value.size:,} points"

    def plot(self, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the density, with the mass on the faces shown apart.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw, in place of a new figure.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            A curve for one variable, and filled contours for two.
        """
        return drawn({"density": self._panel}, None, ax, label, self.subject)

    def draw(self, axes: Axes) -> None:
        """Draw the same as `plot`, as part of another figure.

        Parameters
        ----------
        axes : matplotlib.axes.Axes
            Where to draw.
        """
        self.plot(ax=axes)

    def _panel(self, axes: Axes) -> None:
        grids, density = dict(zip(self.variables, self.grids, strict=True)), Estimate(self.value, self.error)
        if len(grids) == 2:
            is_elastic = self.face_variables != self.variables
            densities.joint(axes, grids, self.value, self.face_mass if is_elastic else None, self.b)
        elif "z" in grids:
            densities.elastic(axes, grids["z"], density, self.b, self.face_mass)
        else:
            densities.marginal(axes, *grids.popitem(), density, self.faces, self.unyielded, self.b)


def variable_names(variables: tuple[str, ...]) -> tuple[str, ...]:
    """One or two different variables, in their proper spelling."""
    names = tuple(str(name).lower().replace("δ", "delta") for name in variables)
    for name in names:
        if name not in VARIABLES:
            raise unknown_name("variable", name, VARIABLES)
    if len(names) not in (1, 2) or len(set(names)) != len(names):
        raise InputError(f"A density takes one or two different variables of {', '.join(VARIABLES)}.")
    return names


def read_density(laws: Approximation[Law], names: tuple[str, ...], b: float) -> Density:
    grids = {name: _grid(laws.best, name, b, POINTS[len(names)]) for name in names}
    on_faces = {name: grid for name, grid in grids.items() if name != "z"}
    if "x" in on_faces and "delta" in on_faces:
        del on_faces["delta"]

    def phases(law: Law) -> tuple[Array, Array, Array]:
        faces = np.array([law.density(on_faces, face) for face in FACES])
        total = law.density(grids, "elastic") + (faces.sum(axis=0) if len(on_faces) == len(grids) else 0)
        return total, faces, np.array([law.density({}, face) for face in FACES])

    parts = laws.map(phases)
    total = parts.budget(lambda part: part[0])
    lower, upper = parts.budget(lambda part: part[1], "plastic_probability").estimate
    mass = parts.budget(lambda part: part[2], "plastic_probability").estimate
    plastic = tuple(on_faces), (lower, upper), mass
    return Density(names, tuple(grids.values()), total.value, total.error, *plastic, laws.best.unyielded(), b)


def _grid(law: Law, name: str, b: float, count: int) -> Array:
    mean, deviation = law.spread(name)
    low, high = (-b, b) if name == "z" else law.reach(name)
    if not (deviation > 0 and low < mean < high):
        low, high, deviation = -np.inf, np.inf, b
    low, high = max(low, mean - EXTENT * deviation), min(high, mean + EXTENT * deviation)
    if name != "z":
        return np.linspace(low, high, count)
    # The elastic density is unbounded at z = ±b, so its points crowd toward the ends and stop short.
    return (low + high) / 2 - (high - low) / 2 * np.cos(np.pi * (np.arange(count) + 0.5) / count)
