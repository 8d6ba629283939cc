"""The law at a series of times."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.approximation import Approximation
from bepo.accuracy.estimate import Estimate, stacked
from bepo.arrays import Array, Observable, State
from bepo.errors import InputError
from bepo.frames import Frame, frame_of
from bepo.laws.law import Law
from bepo.laws.sampled_law import certain_law
from bepo.model.lyapunov import lyapunov
from bepo.model.oscillator import Oscillator
from bepo.plots import history as plots
from bepo.plots.layout import Choice, Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.style import Axes, Figure, Panel
from bepo.results.meanings import with_roots
from bepo.results.measure import Measure
from bepo.results.passage import FirstPassage
from bepo.results.result import shortlist
from bepo.results.tables import Displayed, echoed, estimate_columns
from bepo.runtime import warn

SAME_TIME = 1e-9
"""Times that differ by this share are the same, so that 0.1 + 0.2 finds 0.3."""


class History(Displayed):
    """The law at a series of times, as `transient` gives it.

    ``history[i]`` and ``history.at(t)`` are the `Measure` at one time. The history's own answers have
    time as their first axis.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and the noise that shakes it.
    method : str
        The name of the method that answered.
    start : tuple of float
        The state (x, y, z) at time 0.
    times : ndarray
        In the order in which they were asked.
    laws : sequence of Approximation
        What the method returned for each time.
    first_passage : FirstPassage or None
        None unless a level was given.
    limits : callable
        It returns the stationary statistics, or none, for `plot` to show.

    Attributes
    ----------
    measures : list of Measure
        One for each time. These collect their warnings without issuing them.
    statistics : dict of str to Estimate
        Those of `Measure`, each by time.
    settings : dict
        What the method chose or was told for the latest time.

    Examples
    --------
    >>> import bepo
    >>> from bepo_spectral import SpectralElement
    >>> history = bepo.transient(bepo.PAPER_CASE, [1, 2], method=SpectralElement(rtol=0.03))
    >>> history.statistics["mean_x2"].value.round(1)
    array([0.1, 0.4])
    >>> history.exceedance([0.1, 0.2, 0.5]).value.shape
    (2, 3)
    """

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
        names = self.measures[0].statistics
        self.statistics = {name: stacked([each.statistics[name] for each in self.measures]) for name in names}
        self._announce()

    @property
    def warnings(self) -> list[str]:
        """Every warning so far, each once, with the times that it concerns."""
        times: dict[str, list[float]] = defaultdict(list)
        for time, measure in zip(self.times, self.measures, strict=True):
            for text in measure.warnings:
                times[text].append(time)
        doubts = self.oscillator.doubts
        own = [text if text in doubts else f"At t = {shortlist(ts)}: {text}" for text, ts in times.items()]
        return list(dict.fromkeys(own + (self.first_passage.warnings if self.first_passage else [])))

    def __len__(self) -> int:
        return len(self.measures)

    def __getitem__(self, index: int) -> Measure:
        return self.measures[index].aloud()

    def at(self, time: float) -> Measure:
        """The law at one of the `times`.

        Parameters
        ----------
        time : float
            It must have been computed, since nothing is interpolated.

        Returns
        -------
        Measure
            The law at that time.

        Raises
        ------
        InputError
            If the time is not among them.
        """
        matches = np.flatnonzero(np.isclose(self.times, time, rtol=SAME_TIME, atol=0))
        if not matches.size:
            raise InputError(f"The 'time' {time:g} is not among those computed: {shortlist(self.times)}.")
        return self[matches[0]]

    def crossing_rate(self, levels: ArrayLike) -> Estimate:
        """How often X crosses each level, in both directions, at each time.

        Parameters
        ----------
        levels : float or array_like
            Values of X, in units of length.

        Returns
        -------
        Estimate
            By time, then shaped like `levels`, in crossings per unit time.

        Raises
        ------
        InputError
            If a level is not finite.
        """
        return self._ask(lambda measure: measure.crossing_rate(levels))

    def exceedance(self, levels: ArrayLike) -> Estimate:
        """The probability that ``|Δ|`` is above each level, at each time.

        Parameters
        ----------
        levels : float or array_like
            Limits on the permanent deformation Δ = X − Z, in units of length.

        Returns
        -------
        Estimate
            By time, then shaped like `levels`.

        Raises
        ------
        InputError
            If a level is negative or not finite.
        """
        return self._ask(lambda measure: measure.exceedance(levels))

    def serviceability(self, levels: ArrayLike) -> Estimate:
        """The probability that ``|Δ|`` is at most each level, at each time.

        Parameters
        ----------
        levels : float or array_like
            Limits on the permanent deformation Δ = X − Z, in units of length.

        Returns
        -------
        Estimate
            By time, then shaped like `levels`.

        Raises
        ------
        InputError
            If a level is negative or not finite.
        """
        return self._ask(lambda measure: measure.serviceability(levels))

    def expect(self, g: str | Observable) -> Estimate:
        """The mean of an observable at each time.

        Parameters
        ----------
        g : str or callable
            The observable: a formula in x, y, z and delta, or a function of the arrays (x, y, z).

        Returns
        -------
        Estimate
            By time, in the units of g.

        Raises
        ------
        InputError
            If the formula cannot be read.
        """
        return self._ask(lambda measure: measure.expect(g))

    def plot(
        self,
        panel: Choice = None,
        *,
        crossing: ArrayLike = (),
        serviceability: ArrayLike = (),
        ax: Target = None,
        label: str | None = None,
    ) -> Figure:
        """Draw the mean squares, the probability of yielding and any levels against time.

        The stationary values, which take a solve, the Lyapunov bound and the first passage are added where
        they apply. Straight lines join the start and the `times`, so more times give a smoother curve.

        Parameters
        ----------
        panel : str or sequence of str, optional
            Among "mean_square", "plastic_probability", "crossing_rate", "exceedance", "lyapunov" and
            "first_passage". The main one is that of any levels given, or else the first.
        crossing : float or array_like, optional
            Levels of X, each of which gets a curve of its crossing rate.
        serviceability : float or array_like, optional
            Limits on ``|Δ|``, each of which gets a curve of the probability that it is exceeded.
        ax : matplotlib.axes.Axes or sequence of them, optional
            One for each panel, in place of a new figure. A single one gets the main panel.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            With two to six panels.
        """
        times, measures = self._from_the_start()
        figures = {name: stacked([each.statistics[name] for each in measures]) for name in self.statistics}
        limits = cache(self._limits)

        def statistics(name: str, axes: Axes) -> None:
            plots.statistics(name, times, figures, limits(), axes)

        parts: dict[str, Panel] = {name: partial(statistics, name) for name in plots.SHOWN}
        main = None
        for question, levels in (
            ("crossing_rate", checks.levels("crossing levels", crossing).ravel()),
            ("exceedance", checks.levels("serviceability levels", serviceability, signed=False).ravel()),
        ):
            if levels.size:
                curves = stacked([getattr(each, question)(levels) for each in measures])
                parts[main := question] = partial(plots.by_level, question, times, levels, curves)
        with suppress(InputError):  # The theorem does not hold for every force.
            theorem = lyapunov(self.oscillator)
            means = stacked([each.expect(lambda x, y, z: theorem.V(x, y)) for each in measures])
            parts["lyapunov"] = partial(plots.energy, times, means, theorem.bound(*self.start[:2]))
        if self.first_passage:
            parts["first_passage"] = self.first_passage._panel
        start = "({:g}, {:g}, {:g})".format(*self.start) if any(self.start) else None
        subject = subject_of(self.oscillator, start=start, method=self.method)
        return drawn(parts, panel, ax, label, subject, main)

    def _from_the_start(self) -> tuple[Array, list[Measure]]:
        """Time 0 and the others in order, with laws that keep their warnings to themselves."""
        certain = Approximation[Law](certain_law(self.oscillator, self.start), rounding=0.0)
        measures = [Measure(self.oscillator, self.method, certain, 0.0, silent=True), *self.measures]
        times, order = np.unique(np.r_[0.0, self.times], return_index=True)
        return times, [measures[index].silent() for index in order]

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, then the statistics at each time.
        """
        body = [[f"{m.time:g}", *map(repr, m.statistics.values())] for m in self.measures]
        return [["time", *self.statistics], *body]

    def to_frame(self) -> Frame:
        """The statistics as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            By "time": each statistic, and any "first_passage", with its error under "NAME_error".
        """
        passage = {"first_passage": self.first_passage.probability} if self.first_passage else {}
        return frame_of({"time": self.times} | estimate_columns(self.statistics | passage), ["time"])

    def _table(self) -> list[list[str]]:
        figures = with_roots(self.statistics)
        by_time = zip(self.times, *figures.values(), strict=True)
        return [["time", *figures], *([f"{time:g}", *map(str, own)] for time, *own in by_time)]

    def _title(self) -> str:
        return f"From {self.start} by '{self.method}', for {echoed(self.oscillator)}"

    def _ask(self, question: Callable[[Measure], Estimate]) -> Estimate:
        answers = stacked([*map(question, self.measures)])
        self._announce()
        return answers

    def _announce(self) -> None:
        for text in self.warnings:
            if text not in self._announced:
                self._announced.add(text)
                warn(text)
