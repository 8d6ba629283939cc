"""Several methods on one oscillator."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from bepo.arrays import Observable, State
from bepo.errors import InputError, UnsupportedError
from bepo.files.reports import figures_of, measure_report
from bepo.methods.method import Method
from bepo.methods.registry import as_method, method_names, name_of
from bepo.methods.solving import resolvent, solve
from bepo.model.oscillator import Oscillator
from bepo.results.estimate import Estimate
from bepo.results.field import Field
from bepo.results.measure import Measure
from bepo.results.tables import html_table, text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Methods = Iterable[str | Method] | None


@dataclass(frozen=True)
class CrossCheck:
    """Two figures agree if they are within three times the sum of their errors, as both errors promise."""

    results: Mapping[str, Any]
    """By method: its `Measure`, or its `Field`."""
    figures: Mapping[str, Mapping[str, Estimate]]
    """By method, then by figure."""
    seconds: Mapping[str, float]
    skipped: Mapping[str, str]
    """The methods that cannot solve this oscillator, with their reasons."""

    @property
    def disagreements(self) -> list[tuple[str, str, str]]:
        """A figure and two methods, wherever they differ."""
        return [
            (figure, first, second)
            for (first, ours), (second, theirs) in combinations(self.figures.items(), 2)
            for figure in ours
            if abs(ours[figure].value - theirs[figure].value)
            > 3 * (ours[figure].error + theirs[figure].error)
        ]

    @property
    def agree(self) -> bool:
        return not self.disagreements

    @property
    def verdict(self) -> str:
        if len(self.results) < 2:
            return "Only one method answered, so there is nothing to compare."
        if self.agree:
            return "The methods agree within their errors" + (
                ", but see the warnings." if self.warnings else "."
            )
        figure, first, second = self.disagreements[0]
        return (
            f"The methods DISAGREE {len(self.disagreements)} times, first {first} and {second} on {figure}."
        )

    @property
    def warnings(self) -> list[str]:
        own = [f"{name}: {text}" for name, result in self.results.items() for text in result.warnings]
        return [*(f"{name} was left out: {reason}" for name, reason in self.skipped.items()), *own]

    def rows(self) -> list[list[str]]:
        """A table with a header: a row for each figure, and a column for each method."""
        differing = {figure for figure, _, _ in self.disagreements}
        body = [
            [
                figure,
                *(repr(own[figure]) for own in self.figures.values()),
                "NO" if figure in differing else "yes",
            ]
            for figure in next(iter(self.figures.values()))
        ]
        times = ["seconds", *(f"{seconds:.2f}" for seconds in self.seconds.values()), ""]
        return [["figure", *self.figures, "agree"], *body, times]

    def __repr__(self) -> str:
        return f"{text_table(self.rows())}\n{self.verdict}"

    def _repr_html_(self) -> str:
        return html_table(self.rows(), self.verdict, self.warnings)

    def plot(self) -> "Figure":
        """The methods' curves on top of each other, or their values of λu_λ side by side."""
        from bepo.plots import curves, studies

        if isinstance(next(iter(self.results.values())), Measure):
            return curves.overlay(self.results)
        return studies.side_by_side({name: own["λu_λ"] for name, own in self.figures.items()})


def compare(
    oscillator: Oscillator,
    methods: Methods = None,
    crossing: ArrayLike = (),
    serviceability: ArrayLike = (),
    *,
    skip_unsupported: bool = False,
) -> CrossCheck:
    """The stationary law by several methods, by default all that are installed."""

    def ask(method: Method) -> tuple[Measure, dict[str, Estimate]]:
        measure = solve(oscillator, method)
        return measure, figures_of(measure_report(measure, crossing, serviceability))

    return _cross_check(methods, ask, skip_unsupported or methods is None)


def compare_resolvents(
    oscillator: Oscillator, g: str | Observable, lam: float, start: State = (0, 0, 0), methods: Methods = None
) -> CrossCheck:
    """λu_λ at one start by several methods."""
    state = oscillator.start(start)

    def ask(method: Method) -> tuple[Field, dict[str, Estimate]]:
        field = resolvent(oscillator, g, lam, method)
        return field, {"λu_λ": field.at(*state)}

    return _cross_check(methods, ask)


def _cross_check(
    methods: Methods, ask: Callable[[Method], tuple[Any, dict[str, Estimate]]], skip: bool = False
) -> CrossCheck:
    chosen = [as_method(method) for method in (method_names() if methods is None else methods)]
    results, figures, seconds, skipped = {}, {}, {}, {}
    for index, method in enumerate(chosen, 1):
        name, began = name_of(method), time.perf_counter()
        name += f" ({index})" * (name in results)
        try:
            results[name], figures[name] = ask(method)
            seconds[name] = time.perf_counter() - began
        except UnsupportedError as refusal:
            if not skip:
                raise
            skipped[name] = str(refusal)
    if not results:
        raise InputError("There are no 'methods' to compare.")
    return CrossCheck(results, figures, seconds, skipped)
