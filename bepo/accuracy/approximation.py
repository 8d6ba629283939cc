"""The one error model: a best answer, and cheaper or perturbed answers to compare it with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bepo.arrays import Array
from bepo.runtime import thread_map

Answer = TypeVar("Answer")
Other = TypeVar("Other")

SAMPLING = "sampling"
ROUNDING = "rounding"
JUMP = "jump in g"
MESH = "mesh"
"""Its remedy also serves for negative mass."""
RANGE = "range"
"""Its remedy also serves for a level that the discretization does not cover."""

COMMON, RAREST = 4e-3, 1e-6
"""At finite times, a relative tolerance loosens like p^(−1/3) between these, and is absolute below."""


def tail_size(probabilities: ArrayLike, rarest: float = RAREST) -> Array:
    """What a tolerance is relative to, for probabilities at finite times."""
    sizes = np.maximum(np.abs(probabilities), rarest)
    return np.maximum(sizes, np.cbrt(COMMON * sizes**2))


@dataclass(frozen=True)
class Comparison(Generic[Answer]):
    """One cause of error, whose size is `factor` times the difference between two answers.

    `factors` overrides it by question: plastic_probability, for one, converges more slowly than the rest.
    """

    cause: str
    first: Answer
    second: Answer
    factor: float = 1.0
    factors: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Budget:
    """A value, and its error by cause."""

    value: Array
    causes: Mapping[str, Array]
    explained: Array | bool = False
    """The entries that have had their warning."""

    @property
    def error(self) -> Array:
        return np.sqrt(sum(size**2 for size in self.causes.values()))

    @property
    def main_causes(self) -> Array:
        """For each entry, the name of the largest cause."""
        return np.array(list(self.causes))[np.argmax(np.broadcast_arrays(*self.causes.values()), axis=0)]

    @classmethod
    def stacked(cls, budgets: Sequence["Budget"]) -> "Budget":
        causes = {
            cause: np.array([budget.causes[cause] for budget in budgets]) for cause in budgets[0].causes
        }
        return cls(np.array([budget.value for budget in budgets]), causes)


@dataclass(frozen=True)
class Approximation(Generic[Answer]):
    """What a method returns. Of comparisons with one cause the largest counts; causes add in squares."""

    best: Answer
    comparisons: tuple[Comparison[Answer], ...] = ()
    replicas: tuple[Answer, ...] = ()
    """Independent answers that average to `best`, for a standard error."""
    resolution: Mapping[str, float] = field(default_factory=dict)
    """By question, what one more sampled event would add, so that none seen is not 0 ± 0."""
    rounding: float = 1e-12
    """The accuracy of the linear algebra, relative to the size of a figure's kind."""
    floor: float = 0.0
    """A relative error of the mesh that no figure is taken to beat, however well the answers agree."""
    remedies: Mapping[str, str] = field(default_factory=dict)
    """By cause, what the user can do about it."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    cautions: Mapping[str, str] = field(default_factory=dict)
    """By question, a warning for those who ask it."""
    negligible: float = 0.0
    """An error in a probability, or in a rate as a share of its peak, that earns no warning."""
    floors: Mapping[str, float] = field(default_factory=dict)
    """By question, what stands in for `floor`."""
    margin: float = 0.05
    """The share of the range, at each end, in which its cut may spoil a figure by more than the error."""

    @property
    def answers(self) -> list[Answer]:
        """The distinct answers, the best first."""
        compared = [answer for c in self.comparisons for answer in (c.first, c.second)]
        return list({id(answer): answer for answer in (self.best, *compared, *self.replicas)}.values())

    def map(self, function: Callable[[Answer], Other], *, threaded: bool = False) -> "Approximation[Other]":
        """Apply a function once to each distinct answer."""
        images = thread_map(function, self.answers) if threaded else list(map(function, self.answers))
        done = dict(zip(map(id, self.answers), images, strict=True))

        def image(answer: Answer) -> Any:
            return done[id(answer)]

        mapped: Any = replace(
            self,
            best=image(self.best),
            comparisons=tuple(
                replace(c, first=image(c.first), second=image(c.second)) for c in self.comparisons
            ),
            replicas=tuple(map(image, self.replicas)),
        )
        return mapped

    def budget(
        self,
        ask: Callable[[Answer], Any],
        question: str = "",
        size: float = 0.0,
        *,
        nearby: bool = False,
        relative: bool = True,
    ) -> Budget:
        """Ask every answer the same thing. `size` is the typical size of such a figure.

        With `nearby`, `ask` returns rows: the figure itself, then the figure at neighbouring levels.
        Two curves cross here and there, and the neighbours keep the error from vanishing there. Their errors
        are taken as `relative` to their own values, as suits a tail.
        """
        answers = self.map(lambda answer: np.asarray(ask(answer), dtype=float)[... if nearby else None])
        value = answers.best[0]
        scale = np.abs(value) / np.maximum(np.maximum(np.abs(answers.best), np.abs(value)), 1e-300)
        scale = scale if relative else np.ones_like(scale)
        causes = {ROUNDING: self.rounding * np.maximum(np.abs(value), size)}
        for comparison in answers.comparisons:
            gaps = comparison.factors.get(question, comparison.factor) * np.abs(
                comparison.first - comparison.second
            )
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
