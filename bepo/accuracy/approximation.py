"""The one error model: a best answer, and cheaper or perturbed answers to compare it with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.runtime import thread_map

Answer = TypeVar("Answer")
Other = TypeVar("Other")
Held = TypeVar("Held", covariant=True)
"""Answers are only read, so an approximation of grid laws is also one of laws."""

SAMPLING = "sampling"
"""The cause of the error that the scatter of replicas measures."""
ROUNDING = "rounding"
JUMP = "jump in g"
MESH = "mesh"
"""The cause of the error from finite steps. Its remedy also serves for negative mass."""
RANGE = "range"
"""The cause of the error from cutting the domain. Its remedy also serves for a level beyond the cut."""
INTENSITY = "conversion of the intensity"
"""The cause of the error that an earthquake's figures inherit from that of its σ."""

COMMON = 4e-3
"""At finite times, a relative tolerance loosens like p^(−1/3) below this. Less gives surer, slower tails."""
RAREST = 1e-6
"""Below this probability the tolerance is absolute, or a tail that is all but zero would never meet it."""
MARGIN = 0.05
"""The share of a range, at each end, that is not trusted. More warns of sound levels, less misses the cut."""
TINY, HUGE = 1e-300, 1e100
"""Guards against a division by zero, and against the overflow of a level's square."""


def tail_size(probabilities: ArrayLike, rarest: float = RAREST) -> Array:
    """What a tolerance is relative to, for probabilities at finite times.

    It is the probability p itself down to 0.004, and falls like p^(2/3) from there, so that a tail is
    held to fewer digits than the bulk.

    Parameters
    ----------
    probabilities : array_like
        Their signs are ignored.
    rarest : float, default 1e-6
        Smaller probabilities count as this one.

    Returns
    -------
    ndarray
        A positive size for each probability.
    """
    sizes = np.maximum(np.abs(probabilities), rarest)
    return np.maximum(sizes, np.cbrt(COMMON * sizes**2))


@dataclass(frozen=True)
class Comparison(Generic[Held]):
    """One cause of error, whose size is `factor` times the difference between two answers.

    Parameters
    ----------
    cause : str
        Its name in warnings, after "because of the", and its key in `Approximation.remedies`.
    first, second : object
        Two answers of one kind that differ in this cause alone, such as the laws on two meshes.
    factor : float, default 1
        From their difference to the error of the best answer. For the finer of two meshes in the ratio 2
        and a method of order p, Richardson's rule gives 1/(2^p − 1).
    factors : mapping of str to float, optional
        By question, what stands in for `factor`: "plastic_probability", for one, converges more slowly
        than the rest.
    """

    cause: str
    first: Held
    second: Held
    factor: float = 1.0
    factors: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Budget:
    """A value, and its error by cause.

    Parameters
    ----------
    value : ndarray
        The figure that the best answer gives.
    causes : mapping of str to ndarray
        The size of each cause, in the figure's units.
    explained : ndarray or bool, default False
        The entries that have had their warning.
    """

    value: Array
    causes: Mapping[str, Array]
    explained: Array | bool = False

    @property
    def error(self) -> Array:
        """The causes, added in squares."""
        return np.sqrt(sum(size**2 for size in self.causes.values()))

    @property
    def estimate(self) -> Estimate:
        """The value with its whole error."""
        return Estimate(self.value, self.error)

    @property
    def main_causes(self) -> Array:
        """For each entry, the name of the largest cause."""
        return np.array(list(self.causes))[np.argmax(np.broadcast_arrays(*self.causes.values()), axis=0)]

    @classmethod
    def stacked(cls, budgets: Sequence["Budget"]) -> "Budget":
        """Budgets with the same causes, along a new first axis."""
        causes = {cause: np.array([each.causes[cause] for each in budgets]) for cause in budgets[0].causes}
        return cls(np.array([budget.value for budget in budgets]), causes)


@dataclass(frozen=True)
class Approximation(Generic[Held]):
    """What a method returns: its best answer, and the means to tell the error of any figure.

    An answer is whatever can be asked for figures, such as a law or a function of the start. Each
    question goes to all the answers, and their differences make its error. Of the comparisons with one
    cause the largest counts, and causes add in squares.

    Parameters
    ----------
    best : object
        The answer that gives the values.
    comparisons : tuple of Comparison, optional
        Pairs of answers that each measure a cause of error.
    replicas : tuple, optional
        Independent answers that average to `best`, for a standard error.
    resolution : mapping of str to float, optional
        By question, what one more sampled event would add, so that none seen is not 0 ± 0.
    rounding : float, default 1e-12
        The accuracy of the linear algebra, relative to the size of a figure's kind.
    floor : float, default 0
        A relative error of the mesh that no figure is taken to beat, however well the answers agree.
    remedies : mapping of str to str, optional
        By cause, what the user can do about it.
    settings : mapping, optional
        What the method chose or was told, to be shown with the result.
    warnings : tuple of str, optional
        Doubts about the whole solve.
    cautions : mapping of str to str, optional
        By question, a warning for those who ask it. Only that for "exceedance" is issued.
    negligible : float, default 0
        An error in a probability, or in a rate as a share of its peak, that earns no warning.
    floors : mapping of str to float, optional
        By question, what stands in for `floor`, unless that is 0.
    margin : float, default 0.05
        The share of the range, at each end, in which its cut may spoil a figure by more than the error.

    Examples
    --------
    >>> from bepo.extend import MESH, Approximation, Comparison
    >>> fine, coarse = 2.03, 2.12
    >>> answers = Approximation(fine, (Comparison(MESH, fine, coarse, factor=1 / 3),))
    >>> answers.budget(lambda answer: 10 * answer).estimate
    20.30 ± 0.30
    """

    best: Held
    comparisons: tuple[Comparison[Held], ...] = ()
    replicas: tuple[Held, ...] = ()
    resolution: Mapping[str, float] = field(default_factory=dict)
    rounding: float = 1e-12
    floor: float = 0.0
    remedies: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, object] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    cautions: Mapping[str, str] = field(default_factory=dict)
    negligible: float = 0.0
    floors: Mapping[str, float] = field(default_factory=dict)
    margin: float = MARGIN

    @property
    def answers(self) -> list[Held]:
        """The distinct answers, the best first."""
        compared = [answer for c in self.comparisons for answer in (c.first, c.second)]
        return list({id(answer): answer for answer in (self.best, *compared, *self.replicas)}.values())

    def map(self, function: Callable[[Held], Other], *, threaded: bool = False) -> "Approximation[Other]":
        """Apply a function once to each distinct answer.

        Parameters
        ----------
        function : callable
            From an answer to one of any kind, such as from a mesh to its law.
        threaded : bool, default False
            Whether to use all cores, which pays if the function releases the GIL.

        Returns
        -------
        Approximation
            The new answers, with the same comparisons and other fields.
        """
        images = thread_map(function, self.answers) if threaded else list(map(function, self.answers))
        done = dict(zip(map(id, self.answers), images, strict=True))

        def image(answer: object) -> Other:
            return done[id(answer)]

        comparisons = tuple(
            Comparison(c.cause, image(c.first), image(c.second), c.factor, c.factors)
            for c in self.comparisons
        )
        # Only the first three fields hold answers. `replace` cannot change their type.
        rest = (getattr(self, each.name) for each in fields(self)[3:])
        return Approximation(image(self.best), comparisons, tuple(map(image, self.replicas)), *rest)

    def budget(
        self,
        ask: Callable[[Held], ArrayLike],
        question: str = "",
        size: float = 0.0,
        *,
        nearby: bool = False,
        relative: bool = True,
    ) -> Budget:
        """Ask every answer the same thing, and find the error by cause.

        Parameters
        ----------
        ask : callable
            From an answer to a figure, or to an array of figures.
        question : str, optional
            Its key in `resolution`, `floors` and the comparisons' `factors`.
        size : float, default 0
            The typical size of such a figure, which sets the rounding error of a small one.
        nearby : bool, default False
            Whether `ask` returns rows: the figure itself, then the figure at neighbouring levels. Two curves
            cross here and there, and the neighbours keep the error from vanishing there.
        relative : bool, default True
            Whether a larger neighbour's error is scaled down to the figure's size, as suits a tail.

        Returns
        -------
        Budget
            The best answer's ``value``, its ``causes`` and their total ``error``.
        """
        answers = self.map(lambda answer: np.asarray(ask(answer), dtype=float)[... if nearby else None])
        value = answers.best[0]
        scale = np.abs(value) / np.maximum(np.maximum(np.abs(answers.best), np.abs(value)), TINY)
        scale = scale if relative else np.ones_like(scale)
        causes = {ROUNDING: self.rounding * np.maximum(np.abs(value), size)}
        for comparison in answers.comparisons:
            factor = comparison.factors.get(question, comparison.factor)
            gaps = factor * np.abs(comparison.first - comparison.second)
            gap = np.maximum(gaps[0], np.sqrt(np.mean((gaps * scale) ** 2, axis=0)))
            causes[comparison.cause] = np.maximum(causes.get(comparison.cause, 0.0), gap)
        if self.floor:
            floor = self.floors.get(question, self.floor)
            causes[MESH] = np.maximum(causes.get(MESH, 0.0), floor * np.abs(value))
        if answers.replicas:
            variance = np.var(np.array(answers.replicas)[:, 0], axis=0, ddof=1) / len(answers.replicas)
            causes[SAMPLING] = np.sqrt(variance + self.resolution.get(question, 0.0) ** 2)
        return Budget(value, causes)


def concatenated(parts: Sequence[Approximation[Array]]) -> Approximation[Array]:
    """Flat answers without replicas, end to end. Each comparison touches its own part only."""

    def placed(index: int, answer: Array) -> Array:
        return np.concatenate([answer if n == index else part.best for n, part in enumerate(parts)])

    comparisons = [
        replace(c, first=placed(index, c.first), second=placed(index, c.second))
        for index, part in enumerate(parts)
        for c in part.comparisons
    ]
    return replace(
        parts[-1],
        best=np.concatenate([part.best for part in parts]),
        comparisons=tuple(comparisons),
        rounding=max(part.rounding for part in parts),
        floor=max(part.floor for part in parts),
        remedies={cause: remedy for part in parts for cause, remedy in part.remedies.items()},
        warnings=tuple(text for part in parts for text in part.warnings),
    )
