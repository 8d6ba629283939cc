"""What an earthquake demands of a structure, and the questions that users put to it."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.approximation import HUGE, RAREST, ROUNDING, Approximation, Budget
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.earthquakes.motion import GroundMotion
from bepo.errors import UnsupportedError, unknown_name
from bepo.files import Where, archive
from bepo.frames import Frame
from bepo.laws.demand_law import DEMAND_STATISTICS, DemandLaw
from bepo.model.structure import Structure, UnsavedFunction, saved_keys
from bepo.plots import earthquakes as plots
from bepo.plots.layout import Choice, Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.style import Figure
from bepo.records.record import Record
from bepo.records.response import respond
from bepo.results.passage import passage_budget
from bepo.results.result import DOUBTFUL, NEGLIGIBLE_IN_TIME, Result, shortlist
from bepo.results.tables import Displayed, describe, echoed, figure_rows, figures_frame
from bepo.runtime import quietly, serial_blas, using, warning_listener

DEMANDS = ("peak", "ductility", "residual")
NO_CURVES = Approximation(DemandLaw(np.empty(0), {}, {}))
"""What a method has before any level is asked, if it solves for one at a time."""
LEVEL_DIGITS = 12
"""Levels that agree to so many digits share a solve, such as a peak of 0.075 and 3 times a b of 0.025."""
ROUND_DIGITS, PLOTTED_LEVELS = 3, 200
PLOTTED_BEYOND = 100
"""A plot goes on to probabilities so many times smaller than the method aimed at, if they are resolved."""
ABOVE_COLLAPSE = 1.001
"""A curve levels off at the probability of collapse, and shows nothing more within this factor of it."""
SHOWN_MEASURES = ("psd_two_sided", "pga", "arias_intensity", "spectral_acceleration")


class Demand(Result[DemandLaw], Displayed):
    """The peak and residual displacement of a structure in one random earthquake.

    `earthquake` and `load` make it. After a simulation, its questions need no new solve.

    Parameters
    ----------
    structure : Structure
        What was shaken.
    motion : GroundMotion
        What shook it.
    method : str
        The name of the method that answered.
    laws : Approximation of DemandLaw
        What the method returned. It has no curves if the method solves for one level at a time.
    intensities : callable
        A function without arguments that finds `intensities`.
    solve : callable, optional
        For such a method: from a level to the approximation of the probability that the peak exceeds it.
    solved : mapping of float to Approximation, optional
        What that has returned so far.

    Attributes
    ----------
    statistics : dict of str to Estimate
        "median_peak" and "mean_peak", of ``max |X|``, and "mean_residual", of ``|X|`` at rest afterwards, in
        m; and "mean_energy", lost to yielding per unit mass, in m²/s². Those that the method cannot give,
        or that do not exist, are left out.
    settings : dict
        What the method chose or was told. With one solve for each level, those of the latest.
    warnings : list of str
        Every warning so far. A new question can add one.
    """

    def __init__(
        self,
        structure: Structure,
        motion: GroundMotion,
        method: str,
        laws: Approximation[DemandLaw],
        intensities: Callable[[], dict[str, Estimate]],
        solve: Callable[[float], Approximation[float]] | None = None,
        solved: Mapping[float, Approximation[float]] | None = None,
    ) -> None:
        super().__init__(method, laws, structure.doubts + motion.doubts)
        self.structure, self.motion = structure, motion
        self._intensities, self._solve, self._solved = intensities, solve, dict(solved or {})
        self._remedies = dict(laws.remedies)
        for chance in self._solved.values():
            self.settings.update(chance.settings)
        self.statistics = {
            name: self._statistic(name) for name in DEMAND_STATISTICS if name in laws.best.statistics
        }

    @cached_property
    def intensities(self) -> dict[str, Estimate]:
        """The motion's intensity in every measure that applies, by key, in SI units.

        The accelerations that were not given are simulated when this is first read.
        """
        doubts: list[str] = []
        with using(warning_listener, doubts.append):
            found = self._intensities()
        for text in doubts:
            self._warn(text)
        return found

    @property
    def has_curves(self) -> bool:
        """Whether any level can be read at once. If not, each level of the peak is a solve of its own."""
        return bool(self.approximation.best.curves)

    @property
    def rarest(self) -> float:
        """The smallest probability that the method aimed to resolve."""
        return float(cast(float, self.settings.get("rarest", RAREST)))

    def peak(self, levels: ArrayLike) -> Estimate:
        """The probability that the largest ``|X|`` exceeds each level.

        Parameters
        ----------
        levels : float or array_like
            Displacements, in m.

        Returns
        -------
        Estimate
            Shaped like `levels`.

        Raises
        ------
        InputError
            If a level is negative or not finite, or the method cannot solve for it.
        """
        return self._exceedance("peak", "peak", levels)

    def ductility(self, levels: ArrayLike) -> Estimate:
        """The probability that the largest ``|X|`` exceeds each multiple of the yield displacement b.

        Parameters
        ----------
        levels : float or array_like
            Ductilities. That of 1 gives the probability of yielding at all.

        Returns
        -------
        Estimate
            Shaped like `levels`.

        Raises
        ------
        InputError
            If a level is negative or not finite, or the method cannot solve for it.
        """
        return self._exceedance("ductility", "peak", levels, self.structure.b)

    def residual(self, levels: ArrayLike) -> Estimate:
        """The probability that ``|X|``, at rest after the earthquake, exceeds each level.

        Parameters
        ----------
        levels : float or array_like
            Displacements, in m.

        Returns
        -------
        Estimate
            Shaped like `levels`. With linear damping and no load, it is exactly 0 from (1−α)b/α on.

        Raises
        ------
        InputError
            If a level is negative or not finite.
        UnsupportedError
            If the method follows only the peak.
        """
        if "residual" not in self.approximation.best.curves:
            raise UnsupportedError(
                f"The method '{self.method}' follows a path only until its peak passes a level, so it has no "
                "'residual'; use 'mc'."
            )
        return self._exceedance("residual", "residual", levels)

    def typical_levels(self, demand: str, count: int) -> Array:
        """Levels that span a curve, down to the probability `rarest`.

        Parameters
        ----------
        demand : {"peak", "ductility", "residual"}
            Which curve.
        count : int
            How many. A method that solves for one level at a time gives those that it has solved instead.

        Returns
        -------
        ndarray
            Increasing, in the curve's unit. There are none for a curve that is missing, or zero throughout.
        """
        if demand not in DEMANDS:
            raise unknown_name("'demand'", str(demand), DEMANDS)
        count, is_ductility = checks.whole("count", count, least=2), demand == "ductility"
        levels = self._span("peak" if is_ductility else demand, count, self.rarest)
        if is_ductility:
            levels = levels / self.structure.b
        return np.unique([float(f"{a:.{ROUND_DIGITS}g}") for a in levels]) if self.has_curves else levels

    def plot(
        self,
        record: Record | str | None = None,
        *,
        panel: Choice = None,
        ax: Target = None,
        label: str | None = None,
    ) -> Figure:
        """Draw the exceedance curves of the peak and of the residual displacement.

        Parameters
        ----------
        record : Record, optional
            What it demands of the same structure is marked on each curve. Text in its place is the `panel`.
        panel : str or sequence of str, optional
            "peak", which is the main one, or "residual".
        ax : matplotlib.axes.Axes or sequence of them, optional
            One for each panel, in place of a new figure. A single one gets the main panel.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            On a logarithmic scale, with bands of three errors that stop where a figure is lost in its error.

        Raises
        ------
        UnsupportedError
            If the method solves for one level at a time, and none has been asked.
        """
        if isinstance(record, str):
            record, panel = None, record
        view, parts = self.silent(), {}
        with quietly():
            response = None if record is None else respond(self.structure, record)
        for demand in ("peak", "residual"):
            if (levels := self._span(demand, PLOTTED_LEVELS, self.rarest / PLOTTED_BEYOND)).size:
                curve = levels, getattr(view, demand)(levels)
                recorded = (response.record.name, abs(response.figures[demand].value)) if response else None
                parts[demand] = partial(
                    plots.exceedance, demand, curve, self.structure.b, self.method, recorded
                )
        if not parts:
            raise UnsupportedError(
                f"The method '{self.method}' has solved no level yet; ask for a 'peak' or a 'ductility'."
            )
        return drawn(parts, panel, ax, label, subject_of(self.structure, **self.motion._keys))

    def save(self, path: Where) -> None:
        """Write a file from which `load` answers without solving again.

        Parameters
        ----------
        path : str or path-like
            The file, usually with the ending .npz. Of a method that solves for one level at a time, it
            holds the levels that have been asked.

        Raises
        ------
        InputError
            If the file cannot be written, or one of another kind has its name.
        """
        archive.write(
            path,
            archive.DEMAND_FORMAT,
            method=self.method,
            structure=self.structure.to_dict(),
            keys=saved_keys(self.structure),
            motion=self.motion.to_dict(),
            intensities={name: figure.to_dict() for name, figure in self.intensities.items()},
            warnings=self.warnings,
            approximation=self.approximation,
            solved=tuple(self._solved.items()),
        )

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, the statistics, the levels that were solved one by one, and the other intensities.
        """
        return figure_rows("figure", self._figures())

    def to_frame(self) -> Frame:
        """The figures that are printed, as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each, by name, with its "value" and "error".
        """
        return figures_frame("figure", self._figures())

    def _figures(self) -> dict[str, Estimate]:
        view = self.silent()
        chances = {f"peak({level:g})": view.peak(level) for level in sorted(self._solved)}
        others = (name for name in SHOWN_MEASURES if name != self.motion.measure)
        intensities = {name: self.intensities[name] for name in others if name in self.intensities}
        return self.statistics | chances | intensities

    def _title(self) -> str:
        described = f"{echoed(self.structure)}, under {describe(self.motion.to_dict())}"
        return f"An earthquake by '{self.method}', for {described}"

    def _remedy(self, cause: str) -> str:
        return self._remedies.get(cause) or super()._remedy(cause)

    @cached_property
    def _largest_residual(self) -> float:
        """With linear damping and no load the springs balance at rest: αx = −(1−α)z, where |z| ≤ b."""
        structure = self.structure
        if structure.alpha == 0 or isinstance(structure.force, UnsavedFunction):
            return math.inf
        load, spring, damping = structure.traits((structure.b, structure.b)).affine or (math.nan,) * 3
        is_plain = load == spring == 0 and damping <= 0
        return (1 - structure.alpha) * structure.b / structure.alpha if is_plain else math.inf

    def _statistic(self, name: str) -> Estimate:
        if (name == "mean_energy" and self.structure.alpha == 1) or (
            name == "mean_residual" and self._largest_residual == 0
        ):
            return Estimate(0.0, 0.0)
        budget = self.approximation.budget(lambda law: law.statistics[name], name)
        # Where yielding is rarer than the method aimed at, so little is left of these means that 0 will do.
        slip = self.rarest * self.approximation.best.statistics.get("median_peak", 0.0)
        negligible = {"mean_residual": slip, "mean_energy": slip * self.structure.yield_resistance}
        return self._estimate(name, budget, size=negligible.get(name, 0.0))

    def _span(self, demand: str, count: int, rarest: float) -> Array:
        law = self.approximation.best
        if demand not in law.curves:
            return np.array(sorted(self._solved) if demand == "peak" else [])
        top = float(law.level(demand, rarest + ABOVE_COLLAPSE * law.curves[demand][-1]))
        top = min(top, self._largest_residual) if demand == "residual" else top
        return np.linspace(0, top, count) if top > 0 else np.empty(0)

    def _exceedance(self, name: str, demand: str, asked: ArrayLike, unit: float = 1.0) -> Estimate:
        asked = checks.levels(f"{name} levels", asked, signed=False)
        levels = np.minimum(asked, HUGE) * unit
        is_exact = levels == 0 if demand == "peak" else levels >= self._largest_residual
        if self.has_curves:
            budget = self.approximation.budget(lambda law: law.exceedance(demand, levels), demand)
            negligible = self.approximation.negligible
        else:
            budget, negligible = self._by_level(levels)
        value = np.where(is_exact, float(demand == "peak"), budget.value)
        causes = {cause: np.where(is_exact, 0.0, size) for cause, size in budget.causes.items()}
        return self._estimate(name, Budget(value, causes), asked, negligible / DOUBTFUL)

    def _by_level(self, levels: Array) -> tuple[Budget, float]:
        """The budget of a solve for each level, and the error that earns no warning."""
        # From the lowest up: a method refuses those at once, and should do so before a long solve.
        found = {level: self._chance(level) if level else Approximation(1.0) for level in np.unique(levels)}
        chances = [found[level] for level in levels.flat]
        budgets = list(map(passage_budget, chances))
        causes = {
            cause: np.reshape([budget.causes.get(cause, 0.0) for budget in budgets], levels.shape)
            for cause in sorted({ROUNDING}.union(*(budget.causes for budget in budgets)))
        }
        values = np.reshape([budget.value for budget in budgets], levels.shape)
        return Budget(values, causes), max([NEGLIGIBLE_IN_TIME, *(chance.negligible for chance in chances)])

    def _chance(self, level: float) -> Approximation[float]:
        if (level := float(f"{level:.{LEVEL_DIGITS}g}")) not in self._solved:
            if self._solve is None:
                raise UnsupportedError(
                    f"The saved result has the peak at {shortlist(sorted(self._solved)) or 'no level'} only, "
                    f"since '{self.method}' solves for one level at a time; solve again for {level:g}."
                )
            with serial_blas():
                self._solved[level] = self._solve(level)
            self.settings.update(self._solved[level].settings)
        self._remedies.update((chance := self._solved[level]).remedies)
        for text in chance.warnings:
            self._warn(text)
        return chance
