"""The method's options, its default mesh, and the meshes that measure its error."""

import math
import os
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path

import numpy as np

from bepo import InputError, Oscillator, UnsupportedError
from bepo.extend import (
    MESH,
    RANGE,
    Approximation,
    Array,
    Comparison,
    Discretization,
    Law,
    PdeMethod,
    State,
    Task,
    checks,
    coarsened_shape,
    richardson_factor,
    widened,
)
from bepo_fem.mesh import Grid, Mesh, Shape, box_grid, sheared_grid
from bepo_fem.mesh_file import read_hexahedra, read_mesh
from bepo_fem.reading import with_reading_error
from bepo_fem.system import System, require_memory_for

BUILT_IN = ("sheared", "box")
SHEARED_SHAPE, BOX_SHAPE = (37, 89, 41), (33, 33, 17)
"""The defaults, for a solve of seconds. The box has no layers, so its factors fill in far more."""
RARE_SHAPE, RARE_YIELDING = (37, 137, 41), 0.03
"""The default up to this share of plastic motion: rare yielding is decided in the tail of the velocity."""
PILOT_SHAPE = (13, 41, 17)
"""For the solve that measures the deviations. It has a twentieth of the default's cells."""
PILOT_TRUST = 2
"""So coarse a solve may correct a deviation by this factor at most."""
X_REACH, Y_REACH = 4.5, 5
"""Of the box, in deviations. Less cuts off more of the tails, and more makes the cells coarser."""
Y_SHARE = 0.85
"""Of `deviations`, for y, which has a lighter tail than Δ as a rule."""

SAFE_ORDER = 1.6
"""The order that errors allow for: the corners y = 0, z = ±b keep some figures below 2."""
LEAST_NODES = 5
"""Along a direction: two cells on either side of the centre. A mesh is not halved to fewer."""
ROUNDING = 1e-9
"""The relative error allowed for the sparse LU, whose pivoting favours sparsity over accuracy."""


@dataclass(frozen=True)
class FiniteElement(PdeMethod):
    """Trilinear hexahedra with SUPG, and bilinear unknowns of their own on the plastic faces.

    Its name is "fem". Errors are measured on coarser and wider meshes, and those of a mesh from a file
    against the default one.

    Parameters
    ----------
    mesh : str or path, default "sheared"
        "sheared" has layers of constant Δ, and "box" is the paper's uniform grid. Anything else is the path
        of a file of hexahedra in (x, y, z), which must span z from −b to b.
    shape : int or tuple of three int, optional
        The nodes of a built-in mesh along Δ or x, y and z, each odd and at least 5. One number serves all
        three. The default is (37, 89, 41), with 137 in y if yielding is rare, or (33, 33, 17) for the box.
    stabilization : float, default 0.5
        The factor on SUPG's τ; 0 is plain Galerkin. More gives less negative mass and larger errors.
    lam : float, default 0
        The λ that stands in for the limit λ → 0, in 1/time. 0 takes the limit exactly.
    deviations : float, default 6
        The reach of the sheared mesh in standard deviations of Δ. In y it reaches 85% as many.
    x_max : float, optional
        Half the box's width in x, a length. The default is about 4.5 standard deviations.
    y_max : float, optional
        Half its width in y, in length/time. The default is about five standard deviations.

    Attributes
    ----------
    order : int
        The order of convergence, 2.

    Raises
    ------
    InputError
        If an option is out of range, or does not apply to this `mesh`. A file is read only by a solve.

    Examples
    --------
    A coarse mesh, whose error covers the true E[Y²] of 0.469:

    >>> import bepo
    >>> from bepo_fem import FiniteElement
    >>> measure = bepo.solve(bepo.PAPER_CASE, FiniteElement(shape=(13, 25, 13)))
    >>> found = measure.statistics["mean_y2"]
    >>> print(f"{found.value:.2f}", abs(found.value - 0.469) < 3 * found.error)
    0.49 True
    """

    mesh: str | os.PathLike[str] = "sheared"
    shape: int | Shape | None = None
    stabilization: float = 0.5
    lam: float = 0.0
    deviations: float = 6.0
    x_max: float | None = None
    y_max: float | None = None

    order = 2

    def __post_init__(self) -> None:
        if self.mesh is None:
            object.__setattr__(self, "mesh", "sheared")
        if not isinstance(self.mesh, str | os.PathLike):
            raise InputError(f"'mesh' must be 'sheared', 'box' or a file's path, not '{self.mesh}'.")
        if self.shape is not None:
            checks.node_counts("shape", self.shape, LEAST_NODES)
            if self.mesh not in BUILT_IN:
                raise InputError("'shape' applies to the built-in meshes only, not to a file.")
        checks.non_negative("stabilization", self.stabilization)
        checks.non_negative("lam", self.lam)
        checks.positive("deviations", self.deviations)
        for name in ("x_max", "y_max"):
            if getattr(self, name) is None:
                continue
            checks.positive(name, getattr(self, name))
            if self.mesh != "box":
                raise InputError(f"'{name}' applies to mesh=box only; the sheared mesh takes 'deviations'.")

    def coarsened(self, task: Task, halvings: int, direction: str | None = None) -> "FiniteElement":
        """Give the same method on a coarser mesh.

        Parameters
        ----------
        task : Task
            It decides the default `shape`.
        halvings : int
            How often the number of cells is halved.
        direction : {"x", "y", "z"}, optional
            The only direction to coarsen; on the sheared mesh "x" stands for Δ. The default is all three.

        Returns
        -------
        FiniteElement
            With another `shape`.

        Raises
        ------
        UnsupportedError
            If the mesh comes from a file.
        """
        if self.mesh not in BUILT_IN:
            raise UnsupportedError("A 'mesh' from a file cannot be coarsened.")
        return replace(self, shape=coarsened_shape(self._shape(task), halvings, direction))

    def input_digest(self) -> str:
        """Identify a mesh file's content, so that a sweep knows when its rows are stale.

        Returns
        -------
        str
            A digest of the mesh as it is read, since a file may include others. Empty for a built-in mesh.

        Raises
        ------
        InputError
            If the file is missing or damaged.
        """
        if self.mesh in BUILT_IN:
            return ""
        return " ".join(sha256(array.tobytes()).hexdigest() for array in read_hexahedra(Path(self.mesh)))

    def stationary(self, task: Task) -> Approximation[Law]:
        """Solve for the stationary law.

        Parameters
        ----------
        task : Task
            The oscillator and its scales.

        Returns
        -------
        Approximation of Law
            With the comparisons of `discretize`, and one for reading a level between the nodes.

        Raises
        ------
        UnsupportedError
            If X has no stationary law: α = 0, with a force free of x.
        """
        return with_reading_error(super().stationary(task))

    def history(self, oscillator: Oscillator, start: State, times: Array) -> list[Approximation[Law]]:
        """Propagate the law to finite times.

        Parameters
        ----------
        oscillator : Oscillator
            The structure and its noise.
        start : tuple of three float
            The state (x, y, z) at time 0.
        times : ndarray
            Positive and increasing.

        Returns
        -------
        list of Approximation of Law
            One for each time, with a comparison for reading a level between the nodes.
        """
        return [*map(with_reading_error, super().history(oscillator, start, times))]

    def discretize(self, task: Task) -> Approximation[Discretization]:
        """Build or read the main mesh, and the meshes that measure its error.

        Parameters
        ----------
        task : Task
            It decides the ranges and the default `shape`.

        Returns
        -------
        Approximation of Discretization
            With comparisons for the mesh, its range, and a `lam` above 0.

        Raises
        ------
        InputError
            If a mesh file is damaged, or does not suit the oscillator.
        ResourceError
            If a file or a package is missing, or the factors would not fit in memory.
        """
        if self.mesh in BUILT_IN:
            return self._built_in(task)
        mesh = read_mesh(Path(self.mesh), task.oscillator.b)
        require_memory_for(len(mesh.points), mesh.is_layered)
        # An unstructured mesh cannot be coarsened, and refining it costs fifty times its solve. So the
        # sheared mesh judges it, and passes on its own error too.
        judge = FiniteElement()._built_in(task)
        own = self._system(task, mesh)
        passed_on = (replace(c, cause="reference mesh") for c in judge.comparisons)
        return Approximation(
            own,
            (Comparison(MESH, own, judge.best), *passed_on),
            remedies={MESH: "refine the mesh or widen it", RANGE: "use a wider mesh"},
            settings=self._settings(own) | {"cells": len(mesh.cells)},
            rounding=ROUNDING,
        )

    def _built_in(self, task: Task) -> Approximation[Discretization]:
        shape, is_sheared = self._shape(task), self.mesh == "sheared"
        require_memory_for(math.prod(shape), is_sheared)
        if is_sheared and task.is_stationary:
            task = self._with_measured_scales(task)
        spare = (min(shape) - 1) / (LEAST_NODES - 1)
        halvings = 1 if spare >= 2 else -1  # A mesh too coarse to halve is compared with a finer one.
        fine, other = self._grid(task, shape), self._grid(task, coarsened_shape(shape, halvings, None))
        best, compared, wide = (self._system(task, grid.mesh()) for grid in (fine, other, _widened(other)))
        # plastic_probability converges like the root of the last cell's height.
        ratio = np.diff(other.axes[2])[-1] / np.diff(fine.axes[2])[-1]
        slow = {"plastic_probability": richardson_factor(ratio, 0.5), "plastic_flow_rate": 1.0}
        comparisons: list[Comparison[Discretization]] = [
            Comparison(MESH, best, compared, richardson_factor(2**halvings, SAFE_ORDER), slow),
            Comparison(RANGE, compared, wide),
        ]
        if spare >= 4:
            # A second pair of meshes guards against a chance agreement of the first, except in tails.
            quartered = self._system(task, self._grid(task, coarsened_shape(shape, 2, None)).mesh())
            guard = {"crossing_rate": 0.0, "exceedance": 0.0}
            factor = richardson_factor(2, self.order) / 2**self.order
            comparisons.append(Comparison(MESH, compared, quartered, factor, guard))
        if self.lam and task.is_stationary:
            comparisons.append(Comparison("finite λ", compared, replace(compared, lam=0.0)))
        widen = "raise 'deviations'" if is_sheared else "raise 'x_max' and 'y_max'"
        return Approximation(
            best,
            tuple(comparisons),
            rounding=ROUNDING,
            remedies={MESH: "raise 'shape' or use another method", RANGE: widen, "finite λ": "lower 'lam'"},
            settings=self._settings(best) | {"shape": list(shape)},
        )

    def _shape(self, task: Task) -> Shape:
        if self.shape is not None:
            return checks.node_counts("shape", self.shape, LEAST_NODES)
        if self.mesh == "box":
            return BOX_SHAPE
        return SHEARED_SHAPE if task.scales.yield_share > RARE_YIELDING else RARE_SHAPE

    def _grid(self, task: Task, shape: Shape) -> Grid:
        b = task.oscillator.b
        if self.mesh == "box":
            x_max = self.x_max or max(map(abs, task.span("x", X_REACH)))
            return box_grid(shape, x_max, self.y_max or task.span("y", Y_REACH)[1], b)
        y_max = task.span("y", Y_SHARE * self.deviations)[1]
        return sheared_grid(shape, task.span("delta", self.deviations), y_max, b)

    def _system(self, task: Task, mesh: Mesh) -> System:
        return System(task.oscillator, mesh, self.stabilization, self.lam, task.scales.delta_mean)

    def _with_measured_scales(self, task: Task) -> Task:
        """The task with the deviations of a coarse solve, where they are believable."""
        pilot = FiniteElement()
        system = pilot._system(task, pilot._grid(task, PILOT_SHAPE).mesh())
        return task.rescaled(system.stationary_law(self.origin(task)).spread, PILOT_TRUST)

    def _settings(self, system: System) -> dict[str, object]:
        n = len(system.unknowns.points)
        return {"mesh": str(self.mesh), "unknowns": n, "stabilization": self.stabilization, "lam": self.lam}


def _widened(grid: Grid) -> Grid:
    u, y, z = grid.axes
    return replace(grid, axes=(widened(u), widened(y), z))
