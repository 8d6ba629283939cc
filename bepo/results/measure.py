"""The law of the oscillator, and the questions that users put to it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from operator import methodcaller

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.approximation import HUGE, JUMP, MARGIN, MESH, RANGE, TINY, Approximation, Budget
from bepo.accuracy.estimate import COVERAGE, Estimate
from bepo.arrays import Array, Observable
from bepo.errors import InputError
from bepo.files import Where, archive
from bepo.files.vtu import write_density
from bepo.frames import Frame
from bepo.laws.law import STATISTICS, Law
from bepo.model.functions import as_observable, has_jump, is_free_of_x
from bepo.model.oscillator import Oscillator
from bepo.model.structure import saved_keys
from bepo.plots.curves import against_level
from bepo.plots.layout import Choice, Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.style import Axes, Figure, Panel, Titled
from bepo.results.density import Density, read_density, variable_names
from bepo.results.result import DOUBTFUL, NEGLIGIBLE_IN_TIME, OscillatorResult, at_levels
from bepo.results.tables import Displayed, echoed, figure_rows, figures_frame, statistic_rows

NEIGHBOURS = np.array([0, -0.5, -0.25, 0.25, 0.5])
"""The levels whose errors count toward that of a level, in steps of a standard deviation."""
STEEPEST_STEP = 5.0
"""The most e-folds in a step. Further up a steep tail the error is far smaller, and would say nothing."""
MOST_SHORTENING = 10
"""Of that step. A tail that is lost in rounding looks endlessly steep, and would be left no neighbours."""
SLOPE_STEP = 0.1
"""The share of a step, to each side, over which the steepness is measured: local, yet well above rounding."""
MOST_NEGATIVE = 0.01
"""More negative mass than this earns a warning. Sound solutions have some, so less would warn of those."""
BEFORE_YIELDING = 1e-4
"""At finite times, an error is judged beside at least this share of its statistic's natural size."""
POORLY_RESOLVED = 2 * DOUBTFUL
"""An error in E[Δ²] above this share, a doubtful one in Δ's deviation, casts doubt on the tail's errors."""
LEAST_DEVIATION = 1e-9
"""In the oscillator's shortest length. A law at time 0 has no spread, and sizes are divided by it."""
EVEN_ODDS = 0.5
"""A serviceability's error is judged beside at least this: 0 is as sure as the exceedance of 1 it mirrors."""
EXTENTS = {"x": 4.5, "delta": 7.5}
"""Of typical levels, in deviations. Exceedances are drawn on a logarithmic axis, which shows more tail."""
PLOTTED = ("crossing_rate", "exceedance")
DENSITIES = ("x", "delta", "y", "z", "x y", "z y")
OF_DISPLACEMENT = ("mean_x", "mean_x2", "mean_delta2")


class Measure(OscillatorResult[Law], Displayed):
    """The law of (X, Y, Z), in the long run or at one time.

    `solve`, `transient` and `load` make it. Its questions need no new solve, and each answer comes with
    an error.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and the noise that shakes it.
    method : str
        The name of the method that answered.
    laws : Approximation of Law
        What the method returned.
    time : float, optional
        The time since the start. The default, None, is the long run.
    silent : bool, default False
        Whether warnings are only collected, and not issued.

    Attributes
    ----------
    statistics : dict of str to Estimate
        The means of X, X², Y², Z² and Δ², as "mean_x", "mean_x2", "mean_y2", "mean_z2" and "mean_delta2";
        "plastic_probability", that of ``|Z| = b``; and "plastic_flow_rate", the mean of ``|dΔ/dt|``.
    has_displacement : bool
        False in the long run if α = 0 and the force is free of x. X and Δ then wander without bound, and
        "variance_rate", the limit of Var X(t)/t, stands in for their statistics.
    settings : dict
        What the method chose or was told, such as the size of its mesh.
    warnings : list of str
        Every warning so far. A new question can add one.

    Examples
    --------
    >>> import bepo
    >>> from bepo_spectral import SpectralElement
    >>> measure = bepo.solve(bepo.PAPER_CASE, SpectralElement(rtol=0.01))
    >>> print(f"{measure.statistics['mean_x2'].value:.1f}")
    0.6
    >>> measure.exceedance([0.5, 1]).value.round(1)
    array([0.3, 0.1])
    """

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
        if self.negative_mass > MOST_NEGATIVE:
            self._warn(
                f"{self.negative_mass:.1%} of the mass is negative, so the discretization is too coarse for "
                f"this law and the errors may be too small; {self._remedy(MESH)}."
            )

    @cached_property
    def negative_mass(self) -> float:
        """The total of the negative weights, which are never clipped."""
        return abs(float(np.minimum(self.approximation.best.weights, 0).sum()))

    def crossing_rate(self, levels: ArrayLike) -> Estimate:
        """How often X crosses each level, in both directions, by Rice's formula.

        Parameters
        ----------
        levels : float or array_like
            Values of X, in units of length.

        Returns
        -------
        Estimate
            Shaped like `levels`, in crossings per unit time.

        Raises
        ------
        InputError
            If X has no long-run law (see `has_displacement`), or a level is not finite.
        """
        levels = checks.levels("crossing levels", levels)
        self._require_displacement("crossing rate")
        size = self.approximation.best.statistic("mean_y2") ** 0.5 / self._deviations["x"]
        budget = self._curve("crossing_rate", "x", levels, abs(size))
        return self._estimate("crossing_rate", budget, levels, abs(size) * self._negligible / DOUBTFUL)

    def exceedance(self, levels: ArrayLike) -> Estimate:
        """The probability that ``|Δ|`` is above each level.

        It is summed over the tail, so a small one keeps its digits.

        Parameters
        ----------
        levels : float or array_like
            Limits on the permanent deformation Δ = X − Z, in units of length.

        Returns
        -------
        Estimate
            Shaped like `levels`.

        Raises
        ------
        InputError
            If Δ has no long-run law (see `has_displacement`), or a level is negative or not finite.
        """
        levels = checks.levels("serviceability levels", levels, signed=False)
        return self._estimate("exceedance", self._tail(levels), levels, self._negligible / DOUBTFUL)

    def serviceability(self, levels: ArrayLike) -> Estimate:
        """The probability that ``|Δ|`` is at most each level.

        Parameters
        ----------
        levels : float or array_like
            Limits on the permanent deformation Δ = X − Z, in units of length.

        Returns
        -------
        Estimate
            Shaped like `levels`. It is 1 minus the `exceedance`, and has the same error.

        Raises
        ------
        InputError
            If Δ has no long-run law (see `has_displacement`), or a level is negative or not finite.
        """
        levels = checks.levels("serviceability levels", levels, signed=False)
        tail = self._tail(levels)
        return self._estimate("serviceability", replace(tail, value=1 - tail.value), levels, EVEN_ODDS)

    def expect(self, g: str | Observable) -> Estimate:
        """The mean of an observable.

        For the mean of an indicator, `exceedance` and `density` are more accurate, since they read between
        the nodes.

        Parameters
        ----------
        g : str or callable
            The observable: a formula in x, y, z and delta, or a function of the arrays (x, y, z).

        Returns
        -------
        Estimate
            E[g], in the units of g.

        Raises
        ------
        InputError
            If the formula cannot be read, or g depends on x and X has no long-run law.
        """
        observable = as_observable(g)
        x, y, z, _ = self.approximation.best.support
        if not self.has_displacement and not is_free_of_x(observable, x, y, z, self.oscillator.b):
            self._require_displacement("expectation of a function of x")
        size = abs(self.approximation.best.expect(lambda x, y, z: np.abs(observable(x, y, z))))
        budget = self.approximation.budget(lambda law: law.expect(observable), size=size)
        if has_jump(observable, x, y, z):
            # Two meshes can misplace a jump alike, so comparing them is not enough.
            rough = np.asarray(self.approximation.best.mass_at_jumps(observable) / COVERAGE)
            budget = replace(budget, causes={**budget.causes, JUMP: rough})
        return self._estimate(f"E[{g if isinstance(g, str) else 'g'}]", budget, size=size)

    def density(self, *variables: str) -> Density:
        """The density of one variable, or the joint density of two.

        Parameters
        ----------
        *variables : str
            One or two different names among "x", "y", "z" and "delta".

        Returns
        -------
        Density
            On a grid that spans the law.

        Raises
        ------
        InputError
            If the names are not such, or X and Δ are asked for and have no long-run law.
        """
        names = variable_names(variables)
        if "x" in names or "delta" in names:
            self._require_displacement("density of x or delta")
        return replace(read_density(self.approximation, names, self.oscillator.b), subject=self._subject)

    def plot(self, panel: Choice = None, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the crossing rate, the exceedance, and the densities of Δ and Z.

        Parameters
        ----------
        panel : str or sequence of str, optional
            Among "crossing_rate", "exceedance", which is the main one, "serviceability", and the densities
            "x", "y", "z", "delta", "x y" and "z y".
        ax : matplotlib.axes.Axes or sequence of them, optional
            One for each panel, in place of a new figure. A single one gets the main panel.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            With bands of three errors. Where X has no law, that of `plot_densities`.
        """
        wide = self.has_displacement
        names = (*PLOTTED, "serviceability", *DENSITIES) if wide else self._densities
        parts = {name: partial(self._panel, name) for name in names}
        main, usual = ("exceedance", (*PLOTTED, "delta", "z")) if wide else ("z", names)
        return drawn(parts, panel, ax, label, self._subject, main, usual)

    def plot_densities(self, panel: Choice = None, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the density of each variable, and the joint ones of (X, Y) and (Z, Y).

        Parameters
        ----------
        panel : str or sequence of str, optional
            Among "x", which is the main one, "delta", "y", "z", "x y" and "z y".
        ax : matplotlib.axes.Axes or sequence of them, optional
            One for each panel, in place of a new figure. A single one gets the main panel.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            Without X and Δ, if they have no law.
        """
        parts = {name: partial(self._panel, name) for name in self._densities}
        return drawn(parts, panel, ax, label, self._subject)

    def save(self, path: Where) -> None:
        """Write a file from which `load` answers new questions without solving again.

        Parameters
        ----------
        path : str or path-like
            The file, usually with the ending .npz.

        Raises
        ------
        InputError
            If the file cannot be written, or one of another kind has its name.
        UnsupportedError
            If the method has a class of law of its own.
        """
        archive.write(
            path,
            archive.MEASURE_FORMAT,
            method=self.method,
            oscillator=self.oscillator.to_dict(),
            keys=saved_keys(self.oscillator),
            time=self.time,
            warnings=self.warnings,
            approximation=self.approximation,
        )

    def to_vtu(self, path: Where) -> None:
        """Write the density, in the volume and on the plastic faces, for ParaView.

        Parameters
        ----------
        path : str or path-like
            The file, usually with the ending .vtu.

        Raises
        ------
        InputError
            If X has no long-run law, or the file cannot be written.
        UnsupportedError
            If the law has no mesh, as after a simulation.
        """
        self._require_displacement("density of x")
        write_density(path, self.approximation.best)

    def typical_levels(self, question: str, count: int = 121) -> Array:
        """Levels that span the law, short of the end of its computed range.

        Parameters
        ----------
        question : str
            "crossing_rate" for levels of X; "exceedance" or "serviceability" for those of ``|Δ|``.
        count : int, default 121
            How many.

        Returns
        -------
        ndarray
            Evenly spaced, in units of length.

        Raises
        ------
        InputError
            If X has no long-run law.
        """
        self._require_displacement(question)
        variable = "x" if question == "crossing_rate" else "delta"
        (low, high), (mean, _) = self._trusted(variable), self.approximation.best.spread(variable)
        extent = EXTENTS[variable] * self._deviations[variable]
        if variable == "x":
            return np.linspace(max(low, mean - extent), min(high, mean + extent), count)
        return np.linspace(0, max(min(high, abs(mean) + extent), 0), count)

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, then the name, value and error of each statistic.
        """
        return figure_rows("statistic", self.statistics)

    def to_frame(self) -> Frame:
        """The statistics as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each, by name, with its "value" and "error".
        """
        return figures_frame("statistic", self.statistics)

    def _table(self) -> list[list[str]]:
        return statistic_rows(self.statistics)

    def _title(self) -> str:
        when = "Stationary law" if self.time is None else f"Law at t = {self.time:g}"
        return f"{when} by '{self.method}', for {echoed(self.oscillator)}"

    @property
    def _subject(self) -> dict[str, object]:
        return subject_of(self.oscillator, t=self.time, method=self.method)

    @property
    def _densities(self) -> tuple[str, ...]:
        return DENSITIES if self.has_displacement else ("z", "y", "z y")

    def _panel(self, name: str, axes: Axes) -> None:
        if name in DENSITIES:
            self.density(*name.split())._panel(axes)
        else:
            curve_panel(name, {self.method: self})(axes)

    @cached_property
    def _deviations(self) -> dict[str, float]:
        least = LEAST_DEVIATION * min(self.oscillator.lengths)
        return {name: max(self.approximation.best.spread(name)[1], least) for name in ("x", "delta")}

    def _statistics(self, names: list[str]) -> dict[str, Estimate[float]]:
        laws = self.approximation
        length, speed = (abs(laws.best.statistic(name)) ** 0.5 for name in ("mean_x2", "mean_y2"))
        kinds = {"mean_x": length, "plastic_probability": 1.0, "plastic_flow_rate": speed}
        budgets = [laws.budget(methodcaller("statistic", name), name, kinds.get(name, 0.0)) for name in names]
        floors = {"mean_x": length}
        if self.time is not None:
            # Before yielding sets in these are practically zero, and a relative error means nothing.
            natural = {"mean_delta2": self.oscillator.b**2, **kinds}
            floors = {name: BEFORE_YIELDING * size for name, size in natural.items()} | floors
        for name in ("plastic_probability", "plastic_flow_rate"):
            floors[name] = max(floors.get(name, 0.0), kinds[name] * laws.negligible / DOUBTFUL)
        sizes = [floors.get(name, 0.0) for name in names]
        figures = self._estimate("", Budget.stacked(budgets), np.array(names), sizes)
        return dict(zip(names, figures, strict=True))

    def _require_displacement(self, question: str) -> None:
        if not self.has_displacement:
            raise no_displacement_law(question)

    @property
    def _negligible(self) -> float:
        """Simulation's errors shrink with the run, so there the user is always told."""
        in_time = self.time and not self.approximation.replicas
        return max(self.approximation.negligible, NEGLIGIBLE_IN_TIME if in_time else 0.0)

    def _tail(self, levels: Array) -> Budget:
        self._require_displacement("serviceability")
        if caution := self.approximation.cautions.get("exceedance"):
            self._warn(caution)
        spread = self.statistics["mean_delta2"]
        least = 0.0 if self.time is None else BEFORE_YIELDING * self.oscillator.b**2
        if spread.error > POORLY_RESOLVED * max(abs(spread.value), least) and not self.approximation.replicas:
            self._doubt(
                "The law of Δ is poorly resolved (see the error of mean_delta2), so serviceability and "
                f"exceedance may be further off than their errors say; {self._remedy(MESH)}."
            )
        return self._curve("exceedance", "delta", levels, 1.0)

    def _trusted(self, variable: str, margin: float = MARGIN) -> tuple[float, float]:
        """The levels of X or of |Δ| that keep clear of the ends of the computed range."""
        low, high = self.approximation.best.reach(variable)
        inset = margin * (high - low)
        return (low + inset, high - inset) if variable == "x" else (-np.inf, max(-low, high) - inset)

    def _curve(self, question: str, variable: str, levels: Array, size: float) -> Budget:
        """A figure by level. Levels that the discretization hardly covers get a warning and a bound."""

        def ask(at: Array) -> Callable[[Law], Array]:
            return lambda law: getattr(law, question)(at.clip(-HUGE, HUGE).ravel()).reshape(at.shape)

        step = np.full(levels.shape, self._deviations[variable])
        if variable == "delta":
            step = np.minimum(step, levels)
        beside = np.abs(
            ask(levels + np.multiply.outer([-SLOPE_STEP, SLOPE_STEP], step))(self.approximation.best)
        )
        e_folds = np.abs(np.diff(np.log(beside + TINY), axis=0))[0] / (2 * SLOPE_STEP)
        step = step / np.clip(e_folds / STEEPEST_STEP, 1, MOST_SHORTENING)
        nearby = levels + np.multiply.outer(NEIGHBOURS, step)
        budget = self.approximation.budget(ask(nearby), question, size, nearby=True)
        inside = np.clip(levels, *self._trusted(variable, self.approximation.margin))
        if (outside := inside != levels).any():
            low, high = self._trusted(variable, margin=0)
            bound = np.abs(ask(inside)(self.approximation.best)) * ((levels <= low) | (levels >= high))
            causes = {**budget.causes, RANGE: np.maximum(budget.causes.get(RANGE, 0), bound)}
            budget = Budget(budget.value, causes, outside)
            if (cut := outside & (np.abs(budget.value) + budget.error >= self._negligible * size)).any():
                self._doubt(
                    f"The level of {at_levels(question, levels, cut)} is near or beyond the end of the "
                    f"computed range, which cuts the tail; {self._remedy(RANGE)}."
                )
        if (negative := ~outside & (budget.value < -np.maximum(budget.error, self._negligible * size))).any():
            self._doubt(f"The {at_levels(question, levels, negative)} is negative; {self._remedy(MESH)}.")
        return budget


def curve_panel(question: str, measures: Mapping[str, Measure]) -> Panel:
    """One question over the range that the measures cover, a line for each."""
    spans = {name: measure.typical_levels(question) for name, measure in measures.items()}
    levels, curves = max(spans.values(), key=np.ptp), {}
    for name, own in spans.items():
        shown = levels[(levels >= own[0]) & (levels <= own[-1])]
        curves[name] = shown, getattr(measures[name].silent(), question)(shown)
    first = next(iter(measures.values()))
    subject = subject_of(first.oscillator, t=first.time)
    return Titled(partial(against_level, question, curves, first.oscillator.b), subject)


def no_displacement_law(question: str) -> InputError:
    return InputError(
        f"There is no long-run {question} with 'alpha' = 0 and a force free of x, because X and Δ "
        "wander without bound (see variance_rate); ask at a finite time instead."
    )
