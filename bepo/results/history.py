"""The law at a series of times."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bepo.accuracy.approximation import Approximation
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array, Observable, State
from bepo.errors import InputError
from bepo.laws.law import Law
from bepo.model.oscillator import Oscillator
from bepo.results.measure import Measure
from bepo.results.passage import FirstPassage
from bepo.results.result import shortlist
from bepo.results.tables import describe, html_table, text_table
from bepo.runtime import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class History:
    """A `Measure` for each time: `history[i]` or `history.at(t)`. Its own answers have time as first axis."""

    def __init__(
        self,
        oscillator: Oscillator,
        method: str,
        start: State,
        times: Array,
        laws: Sequence[Approximation[Law]],
        first_passage: FirstPassage | None,
        limits: Callable[[], dict[str, Estimate]],
    ) -> None:
        self.oscillator, self.method, self.start, self.times = oscillator, method, start, times
        self.first_passage, self._limits = first_passage, limits
        pairs = zip(laws, times.tolist(), strict=True)
        self.measures = [Measure(oscillator, method, law, time, silent=True) for law, time in pairs]
        self.settings = self.measures[int(times.argmax())].settings
        self._announced = set(first_passage.warnings if first_passage else oscillator.doubts)
        self.statistics = {name: self._statistic(name) for name in self.measures[0].statistics}

    @property
    def warnings(self) -> list[str]:
        """Every warning so far, each once, with the times that it concerns."""
        times = defaultdict(list)
        for measure in self.measures:
            for text in measure.warnings:
                times[text].append(measure.time)
        doubts = self.oscillator.doubts
        own = [
            text if text in doubts else f"At t = {shortlist(when)}: {text}" for text, when in times.items()
        ]
        return list(dict.fromkeys(own + (self.first_passage.warnings if self.first_passage else [])))

    def __len__(self) -> int:
        return len(self.measures)

    def __getitem__(self, index: int) -> Measure:
        return self.measures[index].aloud()

    def at(self, time: float) -> Measure:
        matches = np.flatnonzero(np.isclose(self.times, time, rtol=1e-9, atol=0))
        if not matches.size:
            raise InputError(f"The 'time' {time:g} is not among those computed: {shortlist(self.times)}.")
        return self[matches[0]]

    def crossing_rate(self, levels: ArrayLike) -> Estimate:
        return self._ask(lambda measure: measure.crossing_rate(levels))

    def exceedance(self, levels: ArrayLike) -> Estimate:
        return self._ask(lambda measure: measure.exceedance(levels))

    def serviceability(self, levels: ArrayLike) -> Estimate:
        return self._ask(lambda measure: measure.serviceability(levels))

    def expect(self, g: str | Observable) -> Estimate:
        return self._ask(lambda measure: measure.expect(g))

    def plot(self) -> "Figure":
        """Against time, with the stationary values and the Lyapunov bound where they apply."""
        from bepo.plots.history import against_time

        return against_time(self, self._limits())

    def rows(self) -> list[list[str]]:
        body = [[f"{m.time:g}", *map(repr, m.statistics.values())] for m in self.measures]
        return [["time", *self.statistics], *body]

    def __repr__(self) -> str:
        return f"{self._title}\n{text_table(self.rows())}"

    def _repr_html_(self) -> str:
        return html_table(self.rows(), self._title, self.warnings)

    @property
    def _title(self) -> str:
        return f"From {self.start} by '{self.method}', for {describe(self.oscillator.to_dict())}"

    def _statistic(self, name: str) -> Estimate:
        return self._ask(lambda measure: measure.statistics[name])

    def _ask(self, question: Callable[[Measure], Estimate]) -> Estimate:
        answers = [question(measure) for measure in self.measures]
        for text in self.warnings:
            if text not in self._announced:
                self._announced.add(text)
                warn(text)
        return Estimate([answer.value for answer in answers], [answer.error for answer in answers])
