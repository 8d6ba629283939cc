"""What all results share: where they came from, and warnings that name a cause and a remedy."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass
from typing import Generic, Self

import numpy as np
from numpy.typing import ArrayLike

from bepo.accuracy.approximation import JUMP, ROUNDING, SAMPLING, Answer, Approximation, Budget
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.errors import ConvergenceError
from bepo.model.oscillator import Oscillator
from bepo.pickling import HoldsFunctions
from bepo.runtime import warn

Label = str | float
"""The name or the level of one figure."""

REMEDIES = {
    ROUNDING: "the figure is too small to resolve",
    JUMP: "use exceedance or density, which read between the nodes",
}
DOUBTFUL = 0.1
"""A relative error above this earns a warning, as three such errors leave hardly one sure digit."""
NEGLIGIBLE_IN_TIME = 1e-8
"""At finite times many probabilities are practically zero, and an error this small earns no warning."""


class FigureWarning(str):
    """A warning about the accuracy of certain figures, and not about the whole solve."""

    labels: tuple[Label, ...] = ()
    """The names or levels of those figures."""


@dataclass(frozen=True)
class Finding:
    """One figure, with the warnings about its `own` accuracy and the `general` ones that cover it too."""

    estimate: Estimate
    own: tuple[str, ...] = ()
    general: tuple[str, ...] = ()
    is_sampled: bool = False

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.own + self.general


class Result(HoldsFunctions, Generic[Answer]):
    """An answer of some method, with what is known of its error.

    Parameters
    ----------
    method : str
        The name of the method that answered.
    approximation : Approximation
        What the method returned.
    doubts : iterable of str
        Warnings about the description, which have been issued already.
    silent : bool, default False
        Whether warnings are only collected, and not issued.

    Attributes
    ----------
    settings : dict
        What the method chose or was told, such as the size of its mesh.
    warnings : list of str
        Every warning so far. A new question can add one.
    """

    def __init__(
        self,
        method: str,
        approximation: Approximation[Answer],
        doubts: Iterable[str],
        *,
        silent: bool = False,
    ) -> None:
        self.method = method
        self.settings = dict(approximation.settings)
        self.warnings = list(doubts)
        self.approximation = approximation
        self._silent = silent
        for text in approximation.warnings:
            self._warn(text)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def silent(self) -> Self:
        """A view that keeps its warnings to itself, for pictures, whose error bands tell the same.

        Returns
        -------
        Result
            Of the same class, with a list of warnings of its own.
        """
        view = copy(self)
        view.warnings, view._silent = list(self.warnings), True
        return view

    def aloud(self) -> Self:
        """A view that shares this result's list of warnings, and also issues new ones.

        Returns
        -------
        Result
            Of the same class.
        """
        view = copy(self)
        view._silent = False
        return view

    def examine(self, ask: Callable[[Self], Estimate], label: Label | None = None) -> Finding:
        """One figure with the warnings that concern it, none of which is issued.

        Parameters
        ----------
        ask : callable
            From this result to an `Estimate`.
        label : str or float, optional
            The figure's name or level, if it was read when the result was made.

        Returns
        -------
        Finding
            The ``estimate``, the warnings about its ``own`` accuracy, and the ``general`` ones.
        """
        view = self.silent()
        view.warnings = [w for w in self.warnings if not isinstance(w, FigureWarning) or label in w.labels]
        estimate = ask(view)
        own = tuple(text for text in view.warnings if isinstance(text, FigureWarning))
        general = tuple(text for text in view.warnings if text not in own)
        return Finding(estimate, own, general, bool(self.approximation.replicas))

    def _doubt(self, text: str, labels: Iterable[Label] = ()) -> None:
        warning = FigureWarning(text)
        warning.labels = tuple(labels)
        self._warn(warning)

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            if not self._silent:
                warn(text)

    def _remedy(self, cause: str) -> str:
        remedy = {**REMEDIES, **self.approximation.remedies}.get(cause, "try another method")
        return remedy.removesuffix(f", or use the method '{self.method}'")

    def _estimate(
        self, name: str, budget: Budget, levels: Array | None = None, size: ArrayLike = 0.0
    ) -> Estimate:
        """The figure, with a warning wherever its error is large beside it and beside `size`."""
        if not np.isfinite(budget.value + budget.error).all():
            raise ConvergenceError(f"The method '{self.method}' gave no finite {name or 'statistics'}.")
        doubtful = budget.error > DOUBTFUL * np.maximum(np.abs(budget.value), size)
        doubtful = doubtful & np.logical_not(budget.explained)
        if SAMPLING in budget.causes and (unseen := doubtful & (budget.value == 0)).any():
            self._doubt(
                f"No event was sampled for {at_levels(name, levels, unseen)}, so three times the error is "
                f"an upper bound; {self._remedy(SAMPLING)}.",
                [name] if levels is None else levels[unseen].tolist(),
            )
            doubtful = doubtful & ~unseen
        causes = np.asarray(budget.main_causes)
        for cause in np.unique(causes[doubtful]):
            chosen = doubtful & (causes == cause)
            self._doubt(
                f"The error of {at_levels(name, levels, chosen)} exceeds "
                f"{DOUBTFUL:.0%}, mainly because of the {cause}; {self._remedy(cause)}.",
                [name] if levels is None else levels[chosen].tolist(),
            )
        return budget.estimate


class OscillatorResult(Result[Answer]):
    """A result about a structure under stationary white noise, which it keeps as `oscillator`."""

    def __init__(
        self,
        oscillator: Oscillator,
        method: str,
        approximation: Approximation[Answer],
        *,
        silent: bool = False,
    ) -> None:
        super().__init__(method, approximation, oscillator.doubts, silent=silent)
        self.oscillator = oscillator


def at_levels(name: str, levels: Array | None, chosen: Array) -> str:
    """A figure's name with the levels concerned, or with no name, the names that stand in for levels."""
    if levels is None:
        return name
    if not name:
        return ", ".join(levels[chosen])
    return f"{name} at {shortlist(levels[chosen])}"


def shortlist(numbers: Iterable[float]) -> str:
    listed = [f"{number:.4g}" for number in numbers]
    return ", ".join(listed if len(listed) <= 6 else [*listed[:3], "…", *listed[-2:]])
