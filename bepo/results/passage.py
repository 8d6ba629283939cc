"""First passage of the permanent deformation over a level."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import xlog1py

from bepo.accuracy.approximation import MESH, Approximation, Budget
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.model.oscillator import Oscillator
from bepo.results.result import DOUBTFUL, NEGLIGIBLE_IN_TIME, Result
from bepo.results.tables import html_table, text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FirstPassage(Result[Array]):
    """`probability` that |Δ| has passed `level` by each of the `times`, and the `mean_time` to do so."""

    def __init__(
        self,
        oscillator: Oscillator,
        method: str,
        level: float,
        times: Array,
        chances: Approximation[Array],
        mean: Approximation[Any] | Callable[[], Approximation[Any]],
    ) -> None:
        super().__init__(oscillator, method, chances)
        self.level, self.times, self._mean = level, times, mean
        budget = replace(chances, floor=0.0).budget(np.asarray, "passage", size=1.0)
        causes = dict(budget.causes)
        if chances.floor:
            # A mesh errs in the hazard −ln(1 − p), so a passage that is all but certain is also accurate.
            chance = np.clip(budget.value, 0, 1)
            least = chances.floor * np.abs(xlog1py(1 - chance, -chance))
            causes[MESH] = np.maximum(causes.get(MESH, 0.0), least)
        exact = {cause: size * (times > 0) for cause, size in causes.items()}
        self.probability = self._estimate(
            "the passage probability",
            Budget(budget.value, exact),
            times,
            max(chances.negligible, NEGLIGIBLE_IN_TIME) / DOUBTFUL,
        )

    @cached_property
    def mean_time(self) -> Estimate:
        """The mean time until |Δ| passes the level. It is solved, on a mesh of its own, when first read."""
        mean = self._mean() if callable(self._mean) else self._mean
        waiting = Result(self.oscillator, self.method, mean, silent=True)
        found = waiting._estimate("the mean passage time", mean.budget(np.asarray))
        for text in waiting.warnings:
            self._warn(text)
        return found

    def plot(self) -> "Figure":
        from bepo.plots.history import passage_alone

        return passage_alone(self)

    def __repr__(self) -> str:
        return f"{self._title}\n{text_table(self.rows())}"

    def _repr_html_(self) -> str:
        return html_table(self.rows(), self._title, self.warnings)

    def rows(self) -> list[list[str]]:
        rows = [
            [f"{time:g}", repr(chance)] for time, chance in zip(self.times, self.probability, strict=True)
        ]
        return [["time", f"P(|Δ| has passed {self.level:g})"], *rows]

    @property
    def _title(self) -> str:
        mean = f": mean time {self.mean_time}" if "mean_time" in vars(self) else ""
        return f"First passage by '{self.method}'{mean}"
