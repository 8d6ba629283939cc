"""e^(tL)·w from one Krylov space of the resolvent, for many times at once.

On the space that R builds from v = (R − 1)·w, the state is w + (e^(tL) − 1)·(R − 1)⁻¹·v. No vector of that
space has any mass, so mass is conserved however small it is.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from bepo.arrays import Array
from bepo.propagation.arnoldi import Arnoldi
from bepo.propagation.goal import Apply, Arrival, Goal
from bepo.runtime import require_memory

CAPACITY, LEAST_CAPACITY, MOST_BYTES = 56, 34, 2e8
"""The most vectors, and on a large mesh as many as fit the bytes. They take about as much as the factors."""
STRIDE, LOOK_BACK = 2, (2, 6)
"""The answers are judged at every second vector, as that costs an eigendecomposition. Those from so many
vectors fewer measure the error; one alone can agree by chance."""
CAUTION, LEAST_SHARE = 3, 0.03
"""A space that converges fast is far better than the oldest of those. Its error is taken as this multiple of
the latest change, but at least this share of the oldest."""
LEAST_FOR_RINGING = 30
"""With fewer vectors, the answers for a law that rings can rest on a plateau that lacks a harmonic."""
REMEASURED = (8, 16, 32)
"""At these sizes the inner product is divided by the rough law so far, so that tails count as much as
the bulk. By the last, the powers of R have reached the last time."""
LEAST_MASS = 1e-9
"""Spread over all points and added to the rough law, so that noise in empty regions is not chased."""
MOST_GROWTH = 1
"""In e-folds. Nothing grows under a generator, so a Ritz value that grows by more is misplaced, and is
reflected. Less is left alone, as it may stand for a mode that hardly decays."""


def krylov_arrivals(
    apply: Apply, lam: float, state: Array, times: Array, goal: Goal, rings: Array
) -> dict[int, Arrival]:
    """By index of the time, the state, for those that met the tolerance before the space was full."""
    space = KrylovSpace(apply, lam, state, goal)
    found: dict[int, Arrival] = {}
    for sees_harmonics in space.growing():
        # A time keeps the first answer that holds, since a larger space is not always better.
        waiting = np.setdiff1d(np.flatnonzero(~rings | sees_harmonics), list(found))
        for index, errors in zip(waiting, space.errors(times[waiting]).T, strict=True):
            if errors.max() <= goal.tolerance:
                found[index] = space.arrival(times[index], errors)
        if len(found) == times.size:
            break
    return found


class KrylovSpace:
    """The space that R builds from (R − 1)·state, with the goal's readings of each of its vectors."""

    def __init__(self, apply: Apply, lam: float, state: Array, goal: Goal) -> None:
        self._apply, self._lam, self._state, self._goal = apply, lam, state, goal
        self._capacity = STRIDE * int(np.clip(MOST_BYTES / state.nbytes, LEAST_CAPACITY, CAPACITY) / STRIDE)
        require_memory(self._capacity * state.nbytes, "The Krylov space of this mesh")
        self._basis = Arnoldi(apply(state) - state, 1.0, self._capacity)
        self._start, self._readings = goal.read(state), np.array([goal.read(self._basis.vectors[0])])
        self._noise, self._modes = 0 * self._start, cache(self._basis.modes)

    def growing(self) -> Iterator[bool]:
        """Add vectors. Whenever the answers are worth judging, yield whether those that ring are too."""
        basis, read = self._basis, self._goal.read
        while not basis.is_exhausted and basis.size < self._capacity:
            basis.extend(self._apply, self._lam)
            self._readings = np.vstack([self._readings, read(basis.vectors[basis.size])])
            if self._goal.of_laws and basis.size in REMEASURED and not basis.is_exhausted:
                powers = self._powers()
                total = powers.mean(axis=0)
                sizes = np.abs(powers, out=powers).mean(axis=0)
                rough = sizes + np.abs(self._state) / len(powers)
                self._readings = basis.remeasure(1 / (rough + LEAST_MASS / rough.size)) @ self._readings
                self._noise, self._modes = read((sizes - total) / 2), cache(basis.modes)
                del powers
            if basis.size > REMEASURED[0] and basis.size % STRIDE == 0:
                yield basis.size >= LEAST_FOR_RINGING
        if basis.is_exhausted:
            yield True

    def errors(self, times: Array) -> Array:
        """By look back and time, the largest relative change of the readings."""
        best, *others = (self.increments(times, fewer) @ self._readings[:-1] for fewer in (0, *LOOK_BACK))
        return self._goal.errors(self._start + best, np.subtract(others, best), self._noise)

    def arrival(self, time: float, errors: Array) -> Arrival:
        """The state at a time whose `errors`, by look back, meet the tolerance."""
        share = np.clip(CAUTION * errors[0] / (errors.max() + 1e-300), LEAST_SHARE, 1)
        shares = np.vstack([self.increments(np.r_[time], fewer) for fewer in (0, LOOK_BACK[errors.argmax()])])
        shares[1] = shares[0] + share * (shares[1] - shares[0])
        if self._goal.readings_suffice:
            states = self._start + shares @ self._readings[:-1]
        else:
            states = shares @ self._basis.vectors[: self._basis.size]
            states += self._state  # In place, as this is where memory peaks.
        return Arrival(states[0], states[1], swing_error=max(errors[0], share * errors.max()))

    def increments(self, times: Array, fewer: int) -> Array:
        """(e^(tL) − 1)·(R − 1)⁻¹·v by time and basis vector, from the space with so many vectors fewer."""
        shares = np.zeros((times.size, self._basis.size))
        # An exhausted space is exact, so there is no error for a smaller one to measure.
        if size := self._basis.size - (0 if self._basis.is_exhausted else fewer):
            rates, parts = self._modes(size)
            exponents = times[:, None] * rates + 1e-100
            decaying = np.where(exponents.real > MOST_GROWTH, -exponents.conj(), exponents)
            changes = np.expm1(decaying) * (self._lam * times[:, None] / exponents - 1)
            shares[:, :size] = (changes @ parts.T).real
        return shares

    def _powers(self) -> Array:
        """Some of R·w, R²·w, …, which the basis holds already."""
        basis, count = self._basis, self._basis.size + 1
        steps = [basis.norm * np.eye(count)[0]]
        for _ in range(basis.size):
            steps.append(basis.hessenberg[:count, : count - 1] @ steps[-1][:-1])
        # The k-th power is spread over √k steps of time, so the squares among them cover all times.
        chosen = np.round(np.arange(math.sqrt(count), 0.99, -1) ** 2).astype(int)
        powers = np.cumsum(steps, axis=0)[chosen - 1] @ basis.vectors[:count]
        powers += self._state
        return powers
