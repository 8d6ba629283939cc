"""The law of the oscillator, and the questions that users put to it."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from operator import methodcaller
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.approximation import JUMP, MESH, RANGE, Approximation, Budget
from bepo.accuracy.estimate import Estimate, rounded
from bepo.arrays import Array, Observable
from bepo.errors import InputError
from bepo.laws.law import STATISTICS, Law
from bepo.model.functions import as_observable, has_jump
from bepo.model.oscillator import Oscillator
from bepo.results.density import Density, read_density, variable_names
from bepo.results.result import DOUBTFUL, NEGLIGIBLE_IN_TIME, Result, at_levels
from bepo.results.tables import describe, html_table, text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEIGHBOURS = np.array([0, -0.5, -0.25, 0.25, 0.5])
"""The levels whose errors count toward that of a level, in steps of a standard deviation."""
STEEPEST_STEP = 5.0
"""The most e-folds in a step. Further up a steep tail the error is far smaller, and would say nothing."""
OF_DISPLACEMENT = ("mean_x", "mean_x2", "mean_delta2")


class Measure(Result[Law]):
    """The law of (X, Y, Z), in the long run or, if `time` is given, at that time."""

    def __init__(
        self,
        oscillator: Oscillator,
        method: str,
        laws: Approximation[Law],
        time: float | None = None,
        *,
        silent: bool = False,
    ) -> None:
        super().__init__(oscillator, method, laws, silent=silent)
        self.time = time
        self.has_displacement = "variance_rate" not in laws.best.known
        names = [name for name in STATISTICS if self.has_displacement or name not in OF_DISPLACEMENT]
        names += ["variance_rate"] * (not self.has_displacement)
        self.statistics = self._statistics(names)
        if self.negative_mass > 0.01:
            self._warn(
                f"{self.negative_mass:.1%} of the mass is negative, so the discretization is too coarse for "
                f"this law and the errors may be too small; {self._remedy(MESH)}."
            )

    @cached_property
    def negative_mass(self) -> float:
        """The total of the negative weights, which are never clipped."""
        return abs(float(np.minimum(self.approximation.best.weights, 0).sum()))

    def crossing_rate(self, levels: ArrayLike) -> Estimate:
        """How often X crosses each level per unit time, in both directions (Rice's formula)."""
        levels = checks.levels("crossing levels", levels)
        self._require_displacement("crossing rate")
        size = self.approximation.best.statistic("mean_y2") ** 0.5 / self._deviations["x"]
        budget = self._curve("crossing_rate", "x", levels, abs(size))
        return self._estimate("crossing_rate", budget, levels, abs(size) * self._negligible / DOUBTFUL)

    def exceedance(self, levels: ArrayLike) -> Estimate:
        """P(|Δ| > level), summed over the tail."""
        levels = checks.levels("serviceability levels", levels, signed=False)
        return self._estimate("exceedance", self._tail(levels), levels, self._negligible / DOUBTFUL)

    def serviceability(self, levels: ArrayLike) -> Estimate:
        """P(|Δ| ≤ level)."""
        levels = checks.levels("serviceability levels", levels, signed=False)
        tail = self._tail(levels)
        return self._estimate("serviceability", replace(tail, value=1 - tail.value), levels, size=0.5)

    def expect(self, g: str | Observable) -> Estimate:
        """E[g], for a function of the arrays (x, y, z) or a formula in x, y, z and delta."""
        observable = as_observable(g)
        x, y, z, _ = self.approximation.best.support
        if not self.has_displacement and not np.allclose(
            observable(x, y, z), observable(x + self.oscillator.b, y, z), 1e-9, 0
        ):
            self._require_displacement("expectation of a function of x")
        size = abs(self.approximation.best.expect(lambda x, y, z: np.abs(observable(x, y, z))))
        budget = self.approximation.budget(lambda law: law.expect(observable), size=size)
        if has_jump(observable, x, y, z):
            # Two meshes can misplace a jump alike, so comparing them is not enough.
            rough = np.asarray(self.approximation.best.mass_at_jumps(observable) / 3)
            budget = replace(budget, causes={**budget.causes, JUMP: rough})
        return self._estimate(f"E[{g if isinstance(g, str) else 'g'}]", budget, size=size)

    def density(self, *variables: str) -> Density:
        """The density of one or two of "x", "y", "z" and "delta"."""
        names = variable_names(variables)
        if "x" in names or "delta" in names:
            self._require_displacement("density of x or delta")
        return read_density(self.approximation, names, self.oscillator.b)

    def plot(self) -> "Figure":
        """The two curves with their error bands, and the densities of Δ and Z."""
        from bepo.plots.densities import overview

        return overview(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file from which `bepo.load` answers new questions without solving again."""
        from bepo.files.archive import save

        save(self, path)

    def to_vtu(self, path: str | os.PathLike[str]) -> None:
        """Write the density, in the volume and on the plastic faces, for ParaView."""
        from bepo.files.vtu import write_density

        self._require_displacement("density of x")
        write_density(path, self.approximation.best)

    def typical_levels(self, question: str, count: int = 121) -> Array:
        """Levels for "crossing_rate" or "exceedance" that span the law, short of the end of its range."""
        self._require_displacement(question)
        variable = "x" if question == "crossing_rate" else "delta"
        (low, high), (mean, _) = self._trusted(variable), self.approximation.best.spread(variable)
        extent = (4.5 if variable == "x" else 7.5) * self._deviations[variable]
        if variable == "x":
            return np.linspace(max(low, mean - extent), min(high, mean + extent), count)
        return np.linspace(0, max(min(high, abs(mean) + extent), 0), count)

    def __repr__(self) -> str:
        return f"{self._title}\n{text_table(self._rows)}"

    def _repr_html_(self) -> str:
        return html_table(self._rows, self._title, self.warnings)

    @property
    def _title(self) -> str:
        when = "Stationary law" if self.time is None else f"Law at t = {self.time:g}"
        return f"{when} by '{self.method}', for {describe(self.oscillator.to_dict())}"

    @property
    def _rows(self) -> list[list[str]]:
        rows = [[name, *rounded(figure.value, figure.error)] for name, figure in self.statistics.items()]
        return [["statistic", "value", "error"], *rows]

    @cached_property
    def _deviations(self) -> dict[str, float]:
        least = 1e-9 * min(self.oscillator.lengths)
        return {name: max(self.approximation.best.spread(name)[1], least) for name in ("x", "delta")}

    def _statistics(self, names: list[str]) -> dict[str, Estimate]:
        laws = self.approximation
        spreads = {name: abs(laws.best.statistic(name)) ** 0.5 for name in ("mean_x2", "mean_y2")}
        kinds = {
            "mean_x": spreads["mean_x2"],
            "plastic_probability": 1.0,
            "plastic_flow_rate": spreads["mean_y2"],
        }
        budgets = [laws.budget(methodcaller("statistic", name), name, kinds.get(name, 0.0)) for name in names]
        floors = {"mean_x": kinds["mean_x"]}
        if self.time is not None:
            # Before yielding sets in these are practically zero, and a relative error means nothing.
            natural = {"mean_delta2": self.oscillator.b**2, **kinds}
            floors = {name: 1e-4 * size for name, size in natural.items()} | floors
        for name in ("plastic_probability", "plastic_flow_rate"):
            floors[name] = max(floors.get(name, 0.0), kinds[name] * laws.negligible / DOUBTFUL)
        sizes = [floors.get(name, 0.0) for name in names]
        return dict(
            zip(names, self._estimate("", Budget.stacked(budgets), np.array(names), sizes), strict=True)
        )

    def _require_displacement(self, question: str) -> None:
        if not self.has_displacement:
            raise no_displacement_law(question)

    @property
    def _negligible(self) -> float:
        """Simulation's errors shrink with the run, so there the user is always told."""
        in_time = self.time and not self.approximation.replicas
        return max(self.approximation.negligible, NEGLIGIBLE_IN_TIME if in_time else 0.0)

    @property
    def _least_delta2(self) -> float:
        return 0.0 if self.time is None else 1e-4 * self.oscillator.b**2

    def _tail(self, levels: Array) -> Budget:
        self._require_displacement("serviceability")
        if caution := self.approximation.cautions.get("exceedance"):
            self._warn(caution)
        spread = self.statistics["mean_delta2"]
        if (
            spread.error > 2 * DOUBTFUL * max(abs(spread.value), self._least_delta2)
            and not self.approximation.replicas
        ):
            self._doubt(
                "The law of Δ is poorly resolved (see the error of mean_delta2), so serviceability and "
                f"exceedance may be further off than their errors say; {self._remedy(MESH)}."
            )
        return self._curve("exceedance", "delta", levels, 1.0)

    def _trusted(self, variable: str, margin: float = 0.05) -> tuple[float, float]:
        """The levels of X or of |Δ| that keep clear of the ends of the computed range."""
        low, high = self.approximation.best.reach(variable)
        inset = margin * (high - low)
        return (low + inset, high - inset) if variable == "x" else (-np.inf, max(-low, high) - inset)

    def _curve(self, question: str, variable: str, levels: Array, size: float) -> Budget:
        """A figure by level. Levels that the discretization hardly covers get a warning and a bound."""

        def ask(at: Array) -> Callable[[Law], Array]:
            return lambda law: getattr(law, question)(at.clip(-1e100, 1e100).ravel()).reshape(at.shape)

        step = np.full(levels.shape, self._deviations[variable])
        if variable == "delta":
            step = np.minimum(step, levels)
        beside = np.abs(ask(levels + np.multiply.outer([-0.1, 0.1], step))(self.approximation.best))
        e_folds = np.abs(np.diff(np.log(beside + 1e-300), axis=0))[0] / 0.2
        step = step / np.clip(e_folds / STEEPEST_STEP, 1, 10)
        nearby = levels + np.multiply.outer(NEIGHBOURS, step)
        budget = self.approximation.budget(ask(nearby), question, size, nearby=True)
        inside = np.clip(levels, *self._trusted(variable, self.approximation.margin))
        if (outside := inside != levels).any():
            low, high = self._trusted(variable, margin=0)
            bound = np.abs(ask(inside)(self.approximation.best)) * ((levels <= low) | (levels >= high))
            budget = Budget(
                budget.value,
                {**budget.causes, RANGE: np.maximum(budget.causes.get(RANGE, 0), bound)},
                outside,
            )
            if (cut := outside & (np.abs(budget.value) + budget.error >= self._negligible * size)).any():
                self._doubt(
                    f"The level of {at_levels(question, levels, cut)} is near or beyond the end of the "
                    f"computed range, which cuts the tail; {self._remedy(RANGE)}."
                )
        if (negative := ~outside & (budget.value < -np.maximum(budget.error, self._negligible * size))).any():
            self._doubt(f"The {at_levels(question, levels, negative)} is negative; {self._remedy(MESH)}.")
        return budget


def no_displacement_law(question: str) -> InputError:
    return InputError(
        f"There is no long-run {question} with 'alpha' = 0 and a force free of x, because X and Δ "
        "wander without bound (see variance_rate); ask at a finite time instead."
    )
