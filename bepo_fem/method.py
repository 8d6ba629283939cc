"""The method's options, its default mesh, and the meshes that measure its error."""

import math
import os
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path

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
from bepo_fem.mesh import Grid, Mesh, box_grid, sheared_grid
from bepo_fem.mesh_file import read_hexahedra, read_mesh
from bepo_fem.reading import with_reading_error
from bepo_fem.system import System, require_memory_for

Shape = tuple[int, int, int]

BUILT_IN = ("sheared", "box")
PILOT_SHAPE = (13, 41, 17)
SAFE_ORDER = 1.6
"""The order that errors allow for: the corners y = 0, z = ±b keep some figures below 2."""


@dataclass(frozen=True)
class FiniteElement(PdeMethod):
    """`mesh` is "sheared" (the default), the paper's "box", or a file that meshio reads.

    `shape` counts the nodes of a built-in mesh. The sheared one reaches `deviations` standard deviations
    in Δ and y; the box reaches `x_max` and `y_max`. `stabilization` scales τ, and 0 is plain Galerkin.
    `lam` stands in for the limit λ → 0, which the default takes exactly.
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
            checks.node_counts("shape", self.shape, least=5)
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
        if self.mesh not in BUILT_IN:
            raise UnsupportedError("A 'mesh' from a file cannot be coarsened.")
        return replace(self, shape=coarsened_shape(self._shape(task), halvings, direction))

    def input_digest(self) -> str:
        """Of the mesh as it is read, since a file may include others."""
        if self.mesh in BUILT_IN:
            return ""
        return " ".join(sha256(array.tobytes()).hexdigest() for array in read_hexahedra(Path(self.mesh)))

    def stationary(self, task: Task) -> Approximation[Law]:
        return with_reading_error(super().stationary(task))

    def history(self, oscillator: Oscillator, start: State, times: Array) -> list[Approximation[Law]]:
        return [*map(with_reading_error, super().history(oscillator, start, times))]

    def discretize(self, task: Task) -> Approximation[Discretization]:
        if self.mesh in BUILT_IN:
            return self._built_in(task)
        mesh = read_mesh(Path(self.mesh), task.oscillator.b)
        require_memory_for(len(mesh.points), mesh.is_layered)
        # An unstructured mesh cannot be coarsened, and refining it costs fifty times its solve. So the
        # sheared mesh judges it, and passes on its own error too.
        judge = FiniteElement()._built_in(task)
        own = self._system(task, mesh)
        remedy = "refine the mesh or widen it"
        return Approximation(
            own,
            (
                Comparison(MESH, own, judge.best),
                *(replace(c, cause="reference mesh") for c in judge.comparisons),
            ),
            remedies={MESH: remedy, RANGE: "use a wider mesh"},
            settings=self._settings(own) | {"cells": len(mesh.cells)},
            rounding=judge.rounding,
        )

    def _built_in(self, task: Task) -> Approximation[Discretization]:
        shape = self._shape(task)
        require_memory_for(math.prod(shape), self.mesh == "sheared")
        task = self._with_measured_scales(task) if self.mesh == "sheared" and task.is_stationary else task
        halvings = 1 if min(shape) >= 9 else -1  # A mesh too coarse to halve is compared with a finer one.
        fine, other = self._grid(task, shape), self._grid(task, coarsened_shape(shape, halvings, None))
        best, compared, wide = (self._system(task, grid.mesh()) for grid in (fine, other, _widened(other)))
        # plastic_probability converges like the root of the last cell's height.
        heights = [grid.axes[2][-1] - grid.axes[2][-2] for grid in (fine, other)]
        slow = {
            "plastic_probability": richardson_factor(heights[1] / heights[0], 0.5),
            "plastic_flow_rate": 1.0,
        }
        comparisons: list[Comparison[Discretization]] = [
            Comparison(MESH, best, compared, richardson_factor(2**halvings, SAFE_ORDER), slow),
            Comparison(RANGE, compared, wide),
        ]
        if min(shape) >= 17:
            # A second pair of meshes guards against a chance agreement of the first, except in tails.
            quartered = self._system(task, self._grid(task, coarsened_shape(shape, 2, None)).mesh())
            guard = {"crossing_rate": 0.0, "exceedance": 0.0}
            comparisons.append(
                Comparison(MESH, compared, quartered, richardson_factor(2, self.order) / 4, guard)
            )
        if self.lam and task.is_stationary:
            comparisons.append(Comparison("finite λ", compared, replace(compared, lam=0.0)))
        widen = "raise 'deviations'" if self.mesh == "sheared" else "raise 'x_max' and 'y_max'"
        return Approximation(
            best,
            tuple(comparisons),
            rounding=1e-9,
            remedies={MESH: "raise 'shape' or use another method", RANGE: widen, "finite λ": "lower 'lam'"},
            settings=self._settings(best) | {"shape": list(shape)},
        )

    def _shape(self, task: Task) -> Shape:
        if self.shape is not None:
            return checks.node_counts("shape", self.shape, least=5)
        if self.mesh == "box":
            return 33, 33, 17
        # Rare yielding is decided in the tail of the velocity, which then needs more nodes.
        return 37, 89 if task.scales.yield_share > 0.03 else 137, 41

    def _grid(self, task: Task, shape: Shape) -> Grid:
        b = task.oscillator.b
        if self.mesh == "box":
            x_max = self.x_max or max(map(abs, task.span("x", 4.5)))
            return box_grid(shape, x_max, self.y_max or task.span("y", 5)[1], b)
        return sheared_grid(
            shape, task.span("delta", self.deviations), task.span("y", 0.85 * self.deviations)[1], b
        )

    def _system(self, task: Task, mesh: Mesh) -> System:
        return System(task.oscillator, mesh, self.stabilization, self.lam, task.scales.delta_mean)

    def _with_measured_scales(self, task: Task) -> Task:
        """The task with the deviations of a coarse solve, where they are believable."""
        pilot = FiniteElement()
        system = pilot._system(task, pilot._grid(task, PILOT_SHAPE).mesh())
        return task.rescaled(system.stationary_law(self.origin(task)).spread, trust=2)

    def _settings(self, system: System) -> dict[str, object]:
        return {
            "mesh": str(self.mesh),
            "unknowns": len(system.unknowns.points),
            "stabilization": self.stabilization,
            "lam": self.lam,
        }


def _widened(grid: Grid) -> Grid:
    return replace(grid, axes=(widened(grid.axes[0]), widened(grid.axes[1]), grid.axes[2]))
