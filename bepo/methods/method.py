"""The interface of a method."""

import dataclasses
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from hashlib import sha256
from operator import itemgetter
from pathlib import Path
from typing import ClassVar

import numpy as np

from bepo.accuracy.approximation import Approximation
from bepo.arrays import Array, Observable, State
from bepo.errors import UnsupportedError
from bepo.laws.covariance import Covariance
from bepo.laws.demand_law import DemandLaw, Focus
from bepo.laws.law import Law
from bepo.methods.time_groups import time_groups
from bepo.model.oscillator import Oscillator
from bepo.model.shaking import Shaking
from bepo.model.structure import Structure
from bepo.model.task import Task

NO_FINITE_TIMES = "This 'method' does not compute finite times."
NO_EARTHQUAKES = "This 'method' does not compute earthquakes; use 'mc' or 'spectral'."
NO_PASSAGE = "This 'method' cannot compute first passage; use 'spectral' or 'mc'."


class Method(ABC):
    """A way to answer bepo's questions.

    A method is a frozen dataclass whose fields are its options, all with defaults. It must implement
    `order`, `coarsened`, `stationary` and `discounted`, and may implement the other questions. One that
    discretizes the generator gets them all from `PdeMethod`.

    Attributes
    ----------
    declared_limits : tuple of str
        Phrases from the method's own warnings about what it cannot resolve, besides those of its base
        classes. `bepo.verify` takes a figure with such a warning as inconclusive, however far off it is.
    """

    declared_limits: ClassVar[tuple[str, ...]] = ()

    @property
    @abstractmethod
    def order(self) -> float:
        """The order of convergence that the method claims."""

    @abstractmethod
    def coarsened(self, task: Task, halvings: int, direction: str | None = None) -> "Method":
        """The same method with longer steps, for a study of its convergence.

        Parameters
        ----------
        task : Task
            The oscillator, and what the answer has to cover.
        halvings : int
            The steps become 2 to this power times as long.
        direction : {"x", "y", "z"}, optional
            The only one along which they do. The default is all three.

        Returns
        -------
        Method
            A copy with other options.
        """

    @abstractmethod
    def stationary(self, task: Task) -> Approximation[Law]:
        """The stationary law.

        Parameters
        ----------
        task : Task
            The oscillator, and what the answer has to cover.

        Returns
        -------
        Approximation of Law
            The best law, and those that measure its error.
        """

    @abstractmethod
    def discounted(self, task: Task, g: Observable, lam: float) -> Approximation[Callable[[Array], Array]]:
        """λu_λ, where λu − Lu = g.

        Parameters
        ----------
        task : Task
            The oscillator, and what the answer has to cover.
        g : callable
            The observable, a function of the arrays (x, y, z).
        lam : float
            λ, in 1/time. It may be 0, for the limit.

        Returns
        -------
        Approximation of callable
            Each answer maps starts of shape (3, n) to n values.
        """

    def input_digest(self) -> str:
        """Identify the files that the method reads, so that a sweep knows when its rows are stale.

        Returns
        -------
        str
            Text that changes with them. By default they are the files that the options name.
        """
        options = (getattr(self, field.name) for field in dataclasses.fields(self))  # type: ignore[arg-type]
        names = [
            name for value in options for name in (value if isinstance(value, tuple | list) else [value])
        ]
        files = [Path(name) for name in names if isinstance(name, str | os.PathLike) and os.path.isfile(name)]
        return " ".join(sha256(file.read_bytes()).hexdigest() for file in files)

    def evolve(self, task: Task, times: Array) -> Approximation[list[Law]]:
        """The law at a group of times, from the task's start.

        Parameters
        ----------
        task : Task
            The oscillator, and what the answer has to cover.
        times : ndarray
            Increasing and positive.

        Returns
        -------
        Approximation of list of Law
            Each answer has a law for each time.

        Raises
        ------
        UnsupportedError
            Unless a subclass implements it.
        """
        raise UnsupportedError(NO_FINITE_TIMES)

    def history(self, oscillator: Oscillator, start: State, times: Array) -> list[Approximation[Law]]:
        """The law at times of any spread, by one `evolve` for each group that can share a mesh.

        Parameters
        ----------
        oscillator : Oscillator
            The structure and its noise.
        start : tuple of float
            The state (x, y, z) at time 0.
        times : ndarray
            Increasing and positive.

        Returns
        -------
        list of Approximation of Law
            One for each time.
        """
        return list(self._evolved(Task(oscillator, start=start), times))

    def _evolved(self, task: Task, times: Array) -> Iterator[Approximation[Law]]:
        for group in time_groups(task, times):
            laws = self.evolve(group, np.array(group.times))
            yield from (laws.map(itemgetter(index)) for index in range(len(group.times)))

    def expected(self, task: Task, g: Observable, time: float) -> Approximation[Callable[[Array], Array]]:
        """ψ(t, ·): by start, the mean of g at one time.

        Parameters
        ----------
        task : Task
            The oscillator, and what the answer has to cover.
        g : callable
            The observable, a function of the arrays (x, y, z).
        time : float
            Positive.

        Returns
        -------
        Approximation of callable
            Each answer maps starts of shape (3, n) to n values.

        Raises
        ------
        UnsupportedError
            Unless a subclass implements it.
        """
        raise UnsupportedError(NO_FINITE_TIMES)

    def passage(self, task: Task, times: Array) -> Approximation[Array]:
        """The probability that the size of Δ has passed the task's barrier.

        Parameters
        ----------
        task : Task
            The oscillator, and what the answer has to cover.
        times : ndarray
            Increasing and positive.

        Returns
        -------
        Approximation of ndarray
            Each answer has a probability for each time.

        Raises
        ------
        UnsupportedError
            Unless a subclass implements it.
        """
        raise UnsupportedError(NO_PASSAGE)

    def mean_passage(self, task: Task) -> Approximation[float]:
        """The mean time until the size of Δ passes the task's barrier.

        Parameters
        ----------
        task : Task
            The oscillator, and what the answer has to cover.

        Returns
        -------
        Approximation of float
            From the task's start.

        Raises
        ------
        UnsupportedError
            Unless a subclass implements it.
        """
        raise UnsupportedError(NO_PASSAGE)

    def correlation(self, task: Task, g: Observable) -> Approximation[Covariance]:
        """The autocovariance of g in the long run.

        Parameters
        ----------
        task : Task
            The oscillator, and what the answer has to cover.
        g : callable
            The observable, a function of the arrays (x, y, z).

        Returns
        -------
        Approximation of Covariance
            Each answer serves all lags and frequencies.

        Raises
        ------
        UnsupportedError
            Unless a subclass implements it.
        """
        raise UnsupportedError("This 'method' does not compute correlations.")

    def earthquake(
        self, structure: Structure, shaking: Shaking
    ) -> Approximation[DemandLaw] | Callable[[float], Approximation[float]]:
        """What one earthquake does to a structure that starts at rest and rings down afterwards.

        Parameters
        ----------
        structure : Structure
            What is shaken.
        shaking : Shaking
            The ground's acceleration. The error of its σ belongs in the comparisons.

        Returns
        -------
        Approximation of DemandLaw, or callable
            The whole curves. A method that solves for one level at a time returns instead a function from
            a displacement to the approximation of the probability that the peak exceeds it.

        Raises
        ------
        UnsupportedError
            Unless a subclass implements it.
        """
        raise UnsupportedError(NO_EARTHQUAKES)

    def focused_earthquake(
        self, structure: Structure, shaking: Shaking, focus: Focus
    ) -> Approximation[DemandLaw] | Callable[[float], Approximation[float]]:
        """The same as `earthquake`, which it calls unless a subclass can save work by the focus.

        Parameters
        ----------
        structure : Structure
            What is shaken.
        shaking : Shaking
            The ground's acceleration.
        focus : Focus
            The figures that will be read. Others may have large errors.

        Returns
        -------
        Approximation of DemandLaw, or callable
            As from `earthquake`.
        """
        return self.earthquake(structure, shaking)
