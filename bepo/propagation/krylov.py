"""e^(tL)·w from one Krylov space of the resolvent, for many times at once.

On the space that R builds from v = (R − 1)·w, the state is w + (e^(tL) − 1)·(R − 1)⁻¹·v. No vector of that
space has any mass, so mass is conserved however small it is.
"""

import math
from collections.abc import Iterator

import numpy as np

from bepo.arrays import Array
from bepo.propagation.arnoldi import Arnoldi
from bepo.propagation.goal import Apply, Arrival, Goal
from bepo.runtime import require_memory

CAPACITY, LEAST_CAPACITY, MOST_BYTES = 56, 34, 2e8
"""The most vectors, and on a large mesh as many as fit the bytes. They take about as much as the factors."""
LOOK_BACK = (2, 6)
"""The answers from so many vectors fewer measure the error. One alone can agree by chance."""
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


def krylov_arrivals(
    apply: Apply, lam: float, state: Array, times: Array, goal: Goal, rings: Array
) -> list[Arrival | None]:
    """By time, the state, or None if the space was full before it met the tolerance there."""
    space = _Space(apply, lam, state, goal)
    found: list[Arrival | None] = [None] * times.size
    for _ in space.growing():
        # A time keeps the first answer that holds, since a larger space is not always better.
        is_open = np.array([arrival is None for arrival in found])
        waiting = np.flatnonzero(is_open & (~rings | space.sees_harmonics))
        for index, errors in zip(waiting, space.errors(times[waiting]).T, strict=True):
            if errors.max() <= goal.tolerance:
                found[index] = space.arrival(times[index], errors)
        if all(found):
            break
    return found


class _Space:
    def __init__(self, apply: Apply, lam: float, state: Array, goal: Goal) -> None:
        self._apply, self._lam, self._state, self._goal = apply, lam, state, goal
        self._capacity = 2 * int(np.clip(MOST_BYTES / state.nbytes, LEAST_CAPACITY, CAPACITY) / 2)
        require_memory(self._capacity * state.nbytes, "The Krylov space of this mesh")
        self._basis = Arnoldi(apply(state) - state, 1.0, self._capacity)
        self._start, self._readings = goal.read(state), np.array([goal.read(self._basis.vectors[0])])
        self._noise = 0 * self._start
        self._modes: dict[int, tuple[Array, Array]] = {}

    def growing(self) -> Iterator[None]:
        """Add vectors, and pause whenever the answers are worth judging."""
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
                self._noise, self._modes = read((sizes - total) / 2), {}
                del powers
            if basis.size > REMEASURED[0] and basis.size % 2 == 0:
                yield
        if basis.is_exhausted:
            yield

    @property
    def sees_harmonics(self) -> bool:
        return self._basis.size >= LEAST_FOR_RINGING or self._basis.is_exhausted

    def errors(self, times: Array) -> Array:
        """By look back and time."""
        if self._basis.is_exhausted:
            return np.zeros((len(LOOK_BACK), times.size))
        best, *others = (self._shares(times, fewer) @ self._readings[:-1] for fewer in (0, *LOOK_BACK))
        return self._goal.errors(self._start + best, np.subtract(others, best), self._noise)

    def arrival(self, time: float, errors: Array) -> Arrival:
        basis, share = self._basis, np.clip(CAUTION * errors[0] / (errors.max() + 1e-300), LEAST_SHARE, 1)
        counts = (0, 0 if basis.is_exhausted else LOOK_BACK[errors.argmax()])
        shares = np.vstack([self._shares(np.array([time]), fewer) for fewer in counts])
        shares[1] = shares[0] + share * (shares[1] - shares[0])
        if self._goal.readings_suffice:
            states = self._start + shares @ self._readings[:-1]
        else:
            states = shares @ basis.vectors[: basis.size]
            states += self._state  # In place, as this is where memory peaks.
        return Arrival(states[0], states[1], swing_error=max(errors[0], share * errors.max()))

    def _shares(self, times: Array, fewer: int) -> Array:
        """By time and vector, the change of the state."""
        shares, size = np.zeros((times.size, self._basis.size)), self._basis.size - fewer
        if size:
            if size not in self._modes:
                self._modes[size] = self._basis.modes(size)
            rates, parts = self._modes[size]
            exponents = times[:, None] * rates + 1e-100
            # Nothing grows under a generator, so a mode that does is one that the projection has misplaced.
            decaying = np.where(exponents.real > 1, -exponents.conj(), exponents)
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
