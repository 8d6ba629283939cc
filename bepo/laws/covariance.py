"""The autocovariance of a stationary observable, in the forms that methods find it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy

from bepo.arrays import Array


class Covariance(ABC):
    relaxation_rate: float
    """The smallest nonzero −Re of the generator's eigenvalues."""

    @abstractmethod
    def at_lags(self, lags: Array) -> Array:
        """For a flat array of lags, none negative."""

    @abstractmethod
    def density(self, omegas: Array) -> Array:
        """The two-sided spectral density per rad/s, for a flat array of frequencies, none negative."""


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
    """`values` at multiples of `interval`. The density fades them out by the lag `memory`."""

    interval: float
    values: Array
    memory: float
    relaxation_rate: float

    def at_lags(self, lags: Array) -> Array:
        known = self.interval * np.arange(self.values.size)
        beyond = np.maximum(lags - known[-1], 0)
        return scipy.interpolate.CubicSpline(known, self.values)(lags - beyond) * np.exp(
            -self.relaxation_rate * beyond
        )

    def density(self, omegas: Array) -> Array:
        lags = self.interval * np.arange(self.values.size)
        lags = lags[lags < self.memory]
        # Flat at first, so that peaks keep their height, and then smooth, so that they do not leak.
        fading = np.clip(2 * lags / self.memory - 1, 0, 1)
        terms = self.values[: lags.size] * (1 - fading + np.sin(2 * np.pi * fading) / (2 * np.pi))
        # The samples know nothing beyond the Nyquist frequency, where the density is an upper bound.
        cosines = np.cos(np.minimum(omegas * self.interval, np.pi))
        return self.interval * (2 * np.polynomial.chebyshev.chebval(cosines, terms) - terms[0]) / (2 * np.pi)
