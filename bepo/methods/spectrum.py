"""The stationary autocovariance (w·g)ᵀ·e^(tL)·g at all lags and frequencies, from rational Krylov spaces.

A few real λ, from the slowest rate up to the frequency of vibration, give L on a small space, and its
eigenvalues and residues are the answer. The inner product is the stationary law's, in which L is stable.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bepo.accuracy.approximation import Approximation
from bepo.arrays import Array, Observable
from bepo.laws.covariance import ModalCovariance
from bepo.laws.discretization import Discretization
from bepo.methods.evolution import flat_resolvent, with_rough_answer
from bepo.model.task import Task
from bepo.propagation.arnoldi import Arnoldi
from bepo.propagation.goal import Apply
from bepo.propagation.propagator import reporting
from bepo.runtime import require_memory

SHIFT_RATIO = 20.0
"""At most, between one λ and the next. Each λ serves the rates within about its square root."""
SLOW_VECTORS, LAST_VECTORS = 12, 60
"""The most for each λ but the last, and for the last, which has the resonance to resolve."""
LOOK_BACK = (2, 4)
"""The answers from so many vectors fewer measure the error. One alone can agree by chance."""
LEAST_RESIDUE = 2e-3
"""A mode with less of the probe's variance is an artefact of the projection, or at α = 1 one of Δ."""
FASTEST_SHIFT = 10
"""In ω. Under heavy damping the last λ follows the decay of Y up to here. More would miss the spring."""
EXTRA_SHIFT = 0.3
"""Added before the number of λ is rounded: one more factorization costs less than a space that stalls."""
WATCHED_BELOW, WATCHED_ABOVE, WATCHED = 3, 5, 40
"""The density must settle from so far below the slowest rate to so far above the last λ, at so many ω."""
RESONANCE = np.linspace(0.5, 1.5, 81)
"""In ω: more of them, close enough together for the peak at 1% damping."""
FAINTEST = 1e-5
"""Of the density's peak. Below it the tolerance is absolute, as the density may fall to 0."""
EVEN_SHARE = 0.1
"""Of the squares in the probe: enough for an even mode to show, and too little to slow the odd ones."""
ROUNDING = 1e-12
"""Of b. On a mesh of one slice Δ varies by less, and is left out of the probe."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The stationary autocovariance on one mesh.

    Parameters
    ----------
    best : Covariance
        From the whole Krylov spaces.
    rough : Covariance
        From fewer vectors, for the error.
    """

    best: ModalCovariance
    rough: ModalCovariance


def spectrum_on(
    task: Task, g: Observable, tolerance: float, mesh: Discretization, lam: float = 0.0
) -> Spectrum:
    """The autocovariance of g on one mesh, at all lags and frequencies.

    Parameters
    ----------
    task : Task
        The oscillator, and what the answer has to cover.
    g : callable
        The observable, a function of the arrays (x, y, z).
    tolerance : float
        The relative error allowed to the spectral density.
    mesh : Discretization
        The one to solve on.
    lam : float, optional
        The λ that stands in for the limit in the stationary law, in 1/time.

    Returns
    -------
    Spectrum
        For `covariances`.

    Raises
    ------
    ResourceError
        If the Krylov spaces would not fit in memory.
    """
    weights = mesh.resolvent(lam).forward(mesh.point_mass(task.first_state))
    fastest = max(task.scales.frequency, min(task.scales.damping, FASTEST_SHIFT * task.scales.frequency))
    slowest = min(1 / task.scales.mixing_time, fastest)
    count = 1 + round(math.log(fastest / slowest, SHIFT_RATIO) + EXTRA_SHIFT)
    shifts = np.geomspace(fastest, slowest, count)[::-1]
    capacity = SLOW_VECTORS * (shifts.size - 1) + LAST_VECTORS
    require_memory(2 * capacity * weights.nbytes, "The Krylov spaces of this mesh")
    own = _Space(mesh.sample(g), weights, capacity)
    probe = _Space(_probe(task, mesh, weights), weights, capacity)
    for shift in shifts:
        apply = reporting(partial(flat_resolvent, mesh, "backward"), shift, "correlation")
        last = shift == shifts[-1]
        # Each λ answers for the frequencies near it and below, and the last also for the rate.
        omegas = np.geomspace(slowest / WATCHED_BELOW, shift * (WATCHED_ABOVE if last else 1), WATCHED)
        if last:
            omegas = np.r_[0, omegas, task.scales.frequency * RESONANCE]
        most = LAST_VECTORS if last else SLOW_VECTORS
        for space in (own, probe):
            space.grow(apply, shift, most, omegas, tolerance, for_rate=last and space is probe)
        del apply  # Frees the factors before the next are made.
    best, rough = (
        replace(own.covariance(fewer), relaxation_rate=probe.covariance(fewer).relaxation_rate)
        for fewer in (0, LOOK_BACK[-1])
    )
    return Spectrum(best, rough)


def covariances(spectra: Approximation[Spectrum]) -> Approximation[ModalCovariance]:
    """Put the error of the best mesh's Krylov spaces beside those of the mesh.

    Parameters
    ----------
    spectra : Approximation of Spectrum
        From `spectrum_on`, on each mesh.

    Returns
    -------
    Approximation of Covariance
        What `Method.correlation` returns.
    """
    return with_rough_answer(spectra.map(lambda spectrum: spectrum.best), spectra.best.rough)


def _probe(task: Task, mesh: Discretization, weights: Array) -> Array:
    """A function with a good share of the slowest mode, be that odd or even, a creep of Δ or a vibration."""
    oscillator, (x, y, z) = task.oscillator, mesh.points
    # At α = 1, Δ is only bookkeeping: no function of X and Y has any share of its modes.
    variables = (x, y) if oscillator.alpha == 1 else (z, y) if oscillator.drifts_freely else (x - z, z, y)
    total = np.zeros(weights.shape)
    for values in variables:
        centred = values - np.sum(weights * values)
        deviation = np.sqrt(np.sum(np.abs(weights) * centred**2))
        if deviation > ROUNDING * np.abs(z).max() or values is y:
            total += centred / deviation + EVEN_SHARE * (centred / deviation) ** 2
    return total


class _Space:
    """The rational Krylov space of one function."""

    def __init__(self, values: Array, weights: Array, capacity: int) -> None:
        self._weights = weights.ravel()
        centred = self._centred(values) * (np.ptp(values) > 0)
        self._output = self._weights * centred
        self._basis = Arnoldi(centred, np.abs(self._weights), capacity)
        self._outputs = [self._output @ self._basis.vectors[0]]

    def grow(
        self, apply: Apply, lam: float, most: int, omegas: Array, tolerance: float, for_rate: bool
    ) -> None:
        """Add vectors with this λ until the density at the `omegas` has settled, or else the rate."""
        basis = self._basis
        for added in range(1, most + 1):
            if basis.is_exhausted:
                return
            # Rounding would bring back the constant, whose rate is 0.
            basis.extend(lambda flat: self._centred(apply(flat)), lam)
            self._outputs.append(self._output @ basis.vectors[basis.size])
            if added > LOOK_BACK[-1] and added % 2 == 0:
                best, *others = (
                    np.array(found.relaxation_rate) if for_rate else found.density(omegas)
                    for found in map(self.covariance, (0, *LOOK_BACK))
                )
                allowed = tolerance * (np.abs(best) + FAINTEST * best.max())
                if (np.abs(np.subtract(others, best)) <= allowed).all():
                    return

    def covariance(self, fewer: int) -> ModalCovariance:
        size = self._basis.size - (0 if self._basis.is_exhausted else fewer)
        if not size:
            return ModalCovariance(-np.ones(1), np.zeros(1), 0.0)
        rates, parts = self._basis.modes(size)
        rates, residues = -np.abs(rates.real) + 1j * rates.imag, self._outputs[:size] @ parts
        present = np.abs(residues) >= min(LEAST_RESIDUE * abs(residues.sum()), np.abs(residues).max())
        return ModalCovariance(rates, residues, float(-rates.real[present].max()))

    def _centred(self, values: Array) -> Array:
        return values.ravel() - self._weights @ values.ravel()
