"""Several methods on one oscillator."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Observable, State
from bepo.errors import InputError, UnsupportedError
from bepo.files.tabular import Tabular
from bepo.methods.method import Method
from bepo.methods.registry import Methods, labelled
from bepo.methods.solving import resolvent, solve
from bepo.model.oscillator import Oscillator
from bepo.reports.dictionaries import figures_of, measure_report
from bepo.results.field import Field
from bepo.results.measure import Measure
from bepo.results.result import DOUBTFUL
from bepo.results.tables import html_table, text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class CrossCheck(Tabular):
    """Two figures differ if they are further apart than three times the sum of their errors.

    If they do not, that says something only if the errors are under a tenth of the figure.
    """

    results: Mapping[str, Any]
    """By method: its `Measure`, or its `Field`."""
    figures: Mapping[str, Mapping[str, Estimate]]
    """By method, then by figure."""
    seconds: Mapping[str, float]
    skipped: Mapping[str, str]
    """The methods that cannot solve this oscillator, with their reasons."""
    sizes: Mapping[str, float] = field(default_factory=dict)
    """For figures that may well be zero, what their errors must be small beside."""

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
        """Whether no figures differ. See also `conclusive`."""
        return not self.disagreements

    @property
    def verdicts(self) -> dict[str, str]:
        """By figure: "agree", "disagree" or "inconclusive"."""
        differing = {figure for figure, _, _ in self.disagreements}
        return {
            figure: "disagree"
            if figure in differing
            else "inconclusive"
            if len(self.figures) < 2 or self._too_wide(figure)
            else "agree"
            for figure in next(iter(self.figures.values()))
        }

    @property
    def conclusive(self) -> bool:
        """Whether some figures differ, or all agree with errors that are small enough to tell."""
        return not self.agree or "inconclusive" not in self.verdicts.values()

    def _too_wide(self, figure: str) -> list[str]:
        """The methods whose error is large beside the figure, as the surest of them gives it."""
        surest = min((own[figure] for own in self.figures.values()), key=lambda estimate: estimate.error)
        size = max(abs(surest.value), self.sizes.get(figure, 0.0))
        return [name for name, own in self.figures.items() if own[figure].error > DOUBTFUL * size]

    @property
    def verdict(self) -> str:
        if len(self.results) < 2:
            return "Only one method answered, so there is nothing to compare."
        if not self.conclusive:
            vague = [figure for figure, verdict in self.verdicts.items() if verdict == "inconclusive"]
            methods = dict.fromkeys(name for figure in vague for name in self._too_wide(figure))
            return (
                f"The comparison is inconclusive: no figures differ, but on {len(vague)} of "
                f"{len(self.verdicts)} the errors of {', '.join(methods)} are too wide to tell."
            )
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
        words = {"agree": "yes", "disagree": "NO"}
        body = [
            [figure, *(repr(own[figure]) for own in self.figures.values()), words.get(verdict, verdict)]
            for figure, verdict in self.verdicts.items()
        ]
        times = ["seconds", *(f"{seconds:.2f}" for seconds in self.seconds.values()), ""]
        return [["figure", *self.figures, "agree"], *body, times]

    def records(self) -> list[list[Any]]:
        header = [name + suffix for name in self.figures for suffix in ("", "_error")]
        body = [
            [figure, *(n for own in self.figures.values() for n in own[figure].to_dict().values()), verdict]
            for figure, verdict in self.verdicts.items()
        ]
        return [["figure", *header, "verdict"], *body]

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

    check = _cross_check(methods, ask, skip_unsupported or methods is None)
    # A serviceability of 0 is as sure as the exceedance of 1 that it mirrors.
    sizes = {figure: 0.5 for figure in check.verdicts if figure.startswith("serviceability")}
    squares = [abs(own["mean_x2"].value) for own in check.figures.values() if "mean_x2" in own]
    return replace(check, sizes=sizes | {"mean_x": min(squares, default=0) ** 0.5})


def compare_resolvents(
    oscillator: Oscillator, g: str | Observable, lam: float, start: State = (0, 0, 0), methods: Methods = None
) -> CrossCheck:
    """λu_λ at one start by several methods."""
    state = oscillator.start(start)

    def ask(method: Method) -> tuple[Field, dict[str, Estimate]]:
        field = resolvent(oscillator, g, lam, method)
        return field, {"λu_λ": field.at(*state)}

    check = _cross_check(methods, ask)
    return replace(check, sizes={"λu_λ": next(iter(check.results.values())).typical_size})


def _cross_check(
    methods: Methods, ask: Callable[[Method], tuple[Any, dict[str, Estimate]]], skip: bool = False
) -> CrossCheck:
    results, figures, seconds, skipped = {}, {}, {}, {}
    for name, method in labelled(methods).items():
        began = time.perf_counter()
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
