"""Several methods on one oscillator."""

import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import Any

from numpy.typing import ArrayLike

from bepo.accuracy.estimate import COVERAGE, Estimate
from bepo.arrays import Observable, State
from bepo.errors import InputError, UnsupportedError
from bepo.files.tabular import Tabular
from bepo.methods.finite_time import REST, first_passage
from bepo.methods.method import Method
from bepo.methods.registry import Methods, labelled
from bepo.methods.solving import resolvent, solve
from bepo.model.oscillator import Oscillator
from bepo.plots import studies as plots
from bepo.plots.layout import Choice, Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.style import Figure, Panel
from bepo.reports.dictionaries import figure_name, figures_of, measure_report
from bepo.results.field import Field
from bepo.results.layout import WIDTH, paragraphs, text_table, wrapped
from bepo.results.measure import EVEN_ODDS, PLOTTED, Measure, curve_panel
from bepo.results.passage import FirstPassage
from bepo.results.result import DOUBTFUL
from bepo.results.tables import html_table


@dataclass(frozen=True)
class CrossCheck(Tabular):
    """The same figures by several methods, from `compare`, `compare_passages` or `compare_resolvents`.

    Two figures differ if they are further apart than three times the sum of their errors. If they do not,
    that says something only if the errors are under a tenth of the figure.

    Parameters
    ----------
    results : mapping
        By method, its `Measure`, its `FirstPassage` or its `Field`.
    figures : mapping
        By method and then by name, such as "mean_x2" or "exceedance(0.5)", an `Estimate`.
    seconds : mapping of str to float
        By method, the time that it took.
    skipped : mapping of str to str
        The methods that cannot solve this oscillator, with their reasons.
    sizes : mapping of str to float, optional
        For figures that may well be zero, what their errors must be small beside.
    """

    results: Mapping[str, Any]
    figures: Mapping[str, Mapping[str, Estimate]]
    seconds: Mapping[str, float]
    skipped: Mapping[str, str]
    sizes: Mapping[str, float] = field(default_factory=dict)

    @property
    def disagreements(self) -> list[tuple[str, str, str]]:
        """A figure and two methods, wherever they differ."""
        return [
            (figure, first, second)
            for (first, ours), (second, theirs) in combinations(self.figures.items(), 2)
            for figure in ours
            if abs(ours[figure].value - theirs[figure].value)
            > COVERAGE * (ours[figure].error + theirs[figure].error)
        ]

    @property
    def agree(self) -> bool:
        """Whether no figures differ. See also `conclusive`."""
        return not self.disagreements

    @property
    def verdicts(self) -> dict[str, str]:
        """By figure: "agree", "disagree" or "inconclusive"."""
        differing = {figure: "disagree" for figure, _, _ in self.disagreements}
        return {
            figure: "inconclusive" if len(self.figures) < 2 or self._too_wide(figure) else "agree"
            for figure in next(iter(self.figures.values()))
        } | differing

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
        """The outcome in one sentence."""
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
            return (
                f"The methods agree within their errors{', but see the warnings' if self.warnings else ''}."
            )
        (figure, first, second), count = self.disagreements[0], len(self.disagreements)
        how_often = "once:" if count == 1 else f"{count} times, first"
        return f"The methods DISAGREE {how_often} {first} and {second} on {figure}."

    @property
    def warnings(self) -> list[str]:
        """Why methods were left out, and then the warnings of the others, each under its method's name."""
        own = [f"{name}: {text}" for name, result in self.results.items() for text in result.warnings]
        return [*(f"{name} was left out: {reason}" for name, reason in self.skipped.items()), *own]

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, then each figure by every method with its verdict, then the seconds.
        """
        words = {"agree": "yes", "disagree": "NO"}
        body = [
            [figure, *(repr(own[figure]) for own in self.figures.values()), words.get(verdict, verdict)]
            for figure, verdict in self.verdicts.items()
        ]
        times = ["seconds", *(f"{seconds:.2f}" for seconds in self.seconds.values()), ""]
        return [["figure", *self.figures, "agree"], *body, times]

    def records(self) -> list[list[Any]]:
        """The table with all digits, as `to_csv` writes it.

        Returns
        -------
        list of list
            The header, then each figure with a value and an error by every method, and its verdict.
        """
        header = [name + suffix for name in self.figures for suffix in ("", "_error")]
        body = [
            [figure, *(n for own in self.figures.values() for n in own[figure].to_dict().values()), verdict]
            for figure, verdict in self.verdicts.items()
        ]
        return [["figure", *header, "verdict"], *body]

    def __repr__(self) -> str:
        return f"{fitted(self.rows())}\n{paragraphs(self.verdict)}"

    def _repr_html_(self) -> str:
        return html_table(self.rows(), self.verdict, self.warnings)

    def plot(self, panel: Choice = None, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the methods' answers together.

        Parameters
        ----------
        panel : str or sequence of str, optional
            Of laws, "crossing_rate" or "exceedance", which is the main one, or where X has no law, "y" or
            "z". Of passages, "first_passage", which is the main one, or "ratio".
        ax : matplotlib.axes.Axes or sequence of them, optional
            One for each panel, in place of a new figure. A single one gets the main panel.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            Their curves on top of each other, or their values of λu_λ side by side.
        """
        first = next(iter(self.results.values()))
        parts: dict[str, Panel]
        if isinstance(first, Measure):
            parts = _overlays(self.results)
        elif isinstance(first, FirstPassage):
            curves = {name: own._curve for name, own in self.results.items()}
            chances = {name: own.probability for name, own in self.results.items()}
            parts = {
                "first_passage": partial(plots.passages, first.level, curves),
                "ratio": partial(plots.passage_ratios, first.times, chances),
            }
        else:
            parts = {
                "values": partial(plots.side_by_side, {n: own["λu_λ"] for n, own in self.figures.items()})
            }
        main = "exceedance" if "exceedance" in parts else None
        return drawn(parts, panel, ax, label, subject_of(first.oscillator), main)


def fitted(rows: list[list[str]], width: int = WIDTH) -> str:
    """A comparison's table. If it is too wide, the verdicts and the seconds go into lines below it."""
    if max(map(len, (whole := text_table(rows, sys.maxsize)).splitlines())) <= width:
        return whole
    header, *body, seconds = rows
    lines = [text_table([row[:-1] for row in (header, *body)], width), ""]
    for word, opening in (("NO", "Disagree"), ("inconclusive", "Inconclusive")):
        if names := [row[0] for row in body if row[-1] == word]:
            lines.append(wrapped(f"{opening}: {', '.join(names)}", width))
    times = (f"{name} {taken}" for name, taken in zip(header[1:-1], seconds[1:-1], strict=True))
    return "\n".join([*lines, wrapped(f"Seconds: {', '.join(times)}", width)])


def _overlays(measures: Mapping[str, Measure]) -> dict[str, Panel]:
    """The measures' two curves on top of each other, or where X has no law, their densities of Y and Z."""
    first = next(iter(measures.values()))
    if first.has_displacement:
        return {question: curve_panel(question, measures) for question in PLOTTED}
    parts: dict[str, Panel] = {}
    for variable in "yz":
        densities = {name: measure.density(variable) for name, measure in measures.items()}
        curves = {name: (own.grids[0], Estimate(own.value, own.error)) for name, own in densities.items()}
        parts[variable] = partial(plots.densities, variable, curves, first.oscillator.b)
    return parts


def compare(
    oscillator: Oscillator,
    methods: Methods = None,
    crossing: ArrayLike = (),
    serviceability: ArrayLike = (),
    *,
    skip_unsupported: bool = False,
) -> CrossCheck:
    """Solve for the stationary law by several methods, and see whether they agree.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and the noise that shakes it.
    methods : iterable of str or Method, optional
        The default is all that are installed.
    crossing : array_like, optional
        Levels of X at which crossing rates are compared, besides the statistics.
    serviceability : array_like, optional
        Levels of ``|Δ|`` at which serviceability and exceedance are compared.
    skip_unsupported : bool, default False
        Whether a method that cannot solve this oscillator is left out. Without `methods` it always is.

    Returns
    -------
    CrossCheck
        The figures, and a verdict on each.

    Raises
    ------
    InputError
        If there is no stationary law, a name or a level is at fault, or no method answers.
    UnsupportedError
        If a method that was named cannot answer, and is not to be skipped.
    ConvergenceError
        If a solver fails.

    Examples
    --------
    >>> import bepo
    >>> from bepo_spectral import SpectralElement
    >>> methods = [SpectralElement(rtol=0.01), SpectralElement(rtol=0.003)]
    >>> bepo.compare(bepo.PAPER_CASE, methods, serviceability=[0.5]).verdicts["exceedance(0.5)"]
    'agree'
    """

    def ask(method: Method) -> tuple[Measure, dict[str, Estimate]]:
        measure = solve(oscillator, method)
        return measure, figures_of(measure_report(measure, crossing, serviceability))

    check = _cross_check(methods, ask, skip_unsupported or methods is None)
    sizes = {figure: EVEN_ODDS for figure in check.verdicts if figure.startswith("serviceability")}
    squares = [abs(own["mean_x2"].value) for own in check.figures.values() if "mean_x2" in own]
    return replace(check, sizes=sizes | {"mean_x": min(squares, default=0) ** 0.5})


def compare_passages(
    oscillator: Oscillator,
    level: float,
    times: ArrayLike,
    start: ArrayLike = REST,
    methods: Methods = None,
    *,
    skip_unsupported: bool = False,
) -> CrossCheck:
    """Find the probability of first passage by several methods, and see whether they agree.

    Simulation splits its paths where passage is rare, and so checks the other methods down to 10⁻⁸.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and the noise that shakes it.
    level : float
        The permanent deformation ``|Δ|`` to pass. Positive, in the unit of ``b``.
    times : float or array_like
        Not negative, in any order, in the unit of time of ``k``.
    start : array_like, optional
        The state (x, y, z) at time 0. The default is rest.
    methods : iterable of str or Method, optional
        The default is all that are installed.
    skip_unsupported : bool, default False
        Whether a method that has no first passage is left out. Without `methods` it always is.

    Returns
    -------
    CrossCheck
        With a figure for each time, such as "passed_by(5)".

    Raises
    ------
    InputError
        If an argument is at fault, or no method answers.
    UnsupportedError
        If a method that was named cannot answer, and is not to be skipped.
    ConvergenceError
        If a solver fails.

    Examples
    --------
    >>> import bepo
    >>> from bepo_mc import MonteCarlo
    >>> methods = [MonteCarlo(duration=1e5), MonteCarlo(sampling="splitting")]
    >>> bepo.compare_passages(bepo.PAPER_CASE, 0.5, [5], methods=methods).verdicts
    {'passed_by(5)': 'agree'}
    """

    def ask(method: Method) -> tuple[FirstPassage, dict[str, Estimate]]:
        found = first_passage(oscillator, level, times, start, method)
        names = (figure_name("passed_by", time) for time in found.times)
        return found, dict(zip(names, found.probability, strict=True))

    return _cross_check(methods, ask, skip_unsupported or methods is None)


def compare_resolvents(
    oscillator: Oscillator, g: str | Observable, lam: float, start: State = (0, 0, 0), methods: Methods = None
) -> CrossCheck:
    """Solve for λu_λ at one start by several methods, and see whether they agree.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and the noise that shakes it.
    g : str or callable
        The observable: a formula in x, y, z and delta, or a function of the arrays (x, y, z).
    lam : float
        λ, per unit time.
    start : tuple of float, optional
        The state (x, y, z). The default is rest.
    methods : iterable of str or Method, optional
        The default is all that are installed.

    Returns
    -------
    CrossCheck
        With the one figure "λu_λ".

    Raises
    ------
    InputError
        If an argument is at fault.
    UnsupportedError
        If a method cannot answer.
    ConvergenceError
        If a solver fails.

    Examples
    --------
    >>> import bepo
    >>> from bepo_spectral import SpectralElement
    >>> methods = [SpectralElement(rtol=0.01), SpectralElement(rtol=0.003)]
    >>> bepo.compare_resolvents(bepo.PAPER_CASE, "x^2", 0.5, methods=methods).agree
    True
    """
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
