"""The autocovariance of a stationary observable, in the forms that methods find it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy

from bepo.arrays import Array


class Covariance(ABC):
    """The autocovariance C(τ) = Cov[g(t), g(t + τ)] of a stationary observable, without an error estimate.

    `Method.correlation` returns an `Approximation` of these. A subclass overrides `at_lags` and `density`,
    and sets `relaxation_rate`.

    Attributes
    ----------
    relaxation_rate : float
        The smallest nonzero −Re of the generator's eigenvalues, per time.
    """

    relaxation_rate: float

    @abstractmethod
    def at_lags(self, lags: Array) -> Array:
        """The autocovariance.

        Parameters
        ----------
        lags : ndarray, shape (n,)
            Times, none negative.

        Returns
        -------
        ndarray, shape (n,)
            In the units of g².
        """

    @abstractmethod
    def density(self, omegas: Array) -> Array:
        """The two-sided spectral density S(ω) = ∫C(τ)·e^(−iωτ) dτ / 2π.

        Parameters
        ----------
        omegas : ndarray, shape (n,)
            Frequencies in radians per time, none negative.

        Returns
        -------
        ndarray, shape (n,)
            In the units of g² per radian per time. Over all ω of both signs it integrates to the variance.
        """


@dataclass(frozen=True, eq=False)
class ModalCovariance(Covariance):
    """Σ residues·e^(rates·lag), with complex numbers in conjugate pairs."""

    rates: Array
    residues: Array
    relaxation_rate: float

    def at_lags(self, lags: Array) -> Array:
        return (np.exp(lags[:, None] * self.rates) @ self.residues).real

    def density(self, omegas: Array) -> Array:
        return (self.residues / (1j * omegas[:, None] - self.rates)).sum(axis=1).real / np.pi


@dataclass(frozen=True, eq=False)
class SampledCovariance(Covariance):
    """An autocovariance from its values at equally spaced lags, as a simulation finds it.

    Between the lags it is a cubic spline, and beyond the last it decays at the relaxation rate.

    Parameters
    ----------
    interval : float
        The time between lags. Above the Nyquist frequency π/interval the density keeps its value there.
    values : ndarray, shape (n,)
        At the lags 0, 1, 2, … times `interval`, in the units of g².
    memory : float
        The lag by which the density has faded the values out, starting at half of it. A longer one resolves
        narrower peaks, and lets in more sampling noise.
    relaxation_rate : float
        The slowest rate of decay, per time.
    """

    interval: float
    values: Array
    memory: float
    relaxation_rate: float

    def at_lags(self, lags: Array) -> Array:
        known = self.interval * np.arange(self.values.size)
        beyond = np.maximum(lags - known[-1], 0)
        spline = scipy.interpolate.CubicSpline(known, self.values)
        return spline(lags - beyond) * np.exp(-self.relaxation_rate * beyond)

    def density(self, omegas: Array) -> Array:
        lags = self.interval * np.arange(self.values.size)
        lags = lags[lags < self.memory]
        # Flat at first, so that peaks keep their height, and then smooth, so that they do not leak.
        fading = np.clip(2 * lags / self.memory - 1, 0, 1)
        terms = self.values[: lags.size] * (1 - fading + np.sin(2 * np.pi * fading) / (2 * np.pi))
        # The samples know nothing beyond the Nyquist frequency, where the density is an upper bound.
        cosines = np.cos(np.minimum(omegas * self.interval, np.pi))
        return self.interval * (2 * np.polynomial.chebyshev.chebval(cosines, terms) - terms[0]) / (2 * np.pi)
