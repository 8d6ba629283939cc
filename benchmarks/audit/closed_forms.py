"""True values at α = 1. They owe nothing to any of bepo's methods."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, stats

import bepo
from benchmarks.audit.oscillators import Boltzmann, elastic_deviation

REACH, PIECES, DEGREE = 30, 300, 8
"""The Gauss rule for Boltzmann's law: elastic deviations to either side, and pieces and points on each."""
PANEL, FORGOTTEN = 0.25, 35
"""That for λu_λ: the radians in a piece, and the λ·t at which it ends."""


@dataclass(frozen=True)
class BoltzmannLaw:
    case: Boltzmann

    def _rule(self, scale: float, kink: float) -> tuple[np.ndarray, np.ndarray]:
        points, shares = np.polynomial.legendre.leggauss(DEGREE)
        edges = kink + scale * REACH * np.sinh(np.linspace(-3, 3, 2 * PIECES + 1)) / math.sinh(3)
        halves = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + halves * (1 + points)).ravel(), (halves * shares).ravel()

    @cached_property
    def _speeds(self) -> tuple[np.ndarray, np.ndarray]:
        return self._rule(elastic_deviation(self.case.base) * math.sqrt(self.case.base.k), 0)

    @cached_property
    def _integrals(self) -> np.ndarray:
        """Of xⁱ·yʲ against the density, before it is normalized."""
        (x, along_x), (y, along_y) = (
            self._rule(elastic_deviation(self.case.base), self.case.gap),
            self._speeds,
        )
        powers = np.arange(3)[:, None]
        return (x**powers * along_x) @ self.case.unnormalized_density(x[:, None], y) @ (y**powers * along_y).T

    def moments(self) -> dict[str, float]:
        means = self._integrals / self._integrals[0, 0]
        return {"mean_x": means[1, 0], "mean_x2": means[2, 0], "mean_y2": means[0, 2]}

    def crossing_rate(self, levels: np.ndarray) -> np.ndarray:
        y, shares = self._speeds
        return (
            self.case.unnormalized_density(levels[:, None], y) @ (np.abs(y) * shares) / self._integrals[0, 0]
        )


@dataclass(frozen=True)
class GaussianLaw:
    mean: np.ndarray
    covariance: np.ndarray

    def moments(self) -> dict[str, float]:
        x2, y2 = np.diag(self.covariance) + self.mean**2
        return {"mean_x": self.mean[0], "mean_x2": x2, "mean_y2": y2}

    def crossing_rate(self, levels: np.ndarray) -> np.ndarray:
        (xx, xy), (_, yy) = self.covariance
        speed, scatter = self.mean[1] + xy / xx * (levels - self.mean[0]), math.sqrt(yy - xy**2 / xx)
        speeds = stats.foldnorm.mean(np.abs(speed) / scatter, scale=scatter)
        return stats.norm.pdf(levels, self.mean[0], math.sqrt(xx)) * speeds


@dataclass(frozen=True)
class Linear:
    """α = 1 with the force load − c·y."""

    oscillator: bepo.Oscillator

    @cached_property
    def _drift(self) -> np.ndarray:
        return np.array([[0, 1], [-self.oscillator.k, self.oscillator.traits.affine[2]]])

    @cached_property
    def stationary(self) -> GaussianLaw:
        load, _, slope = self.oscillator.traits.affine
        variances = np.array([1 / self.oscillator.k, 1]) * self.oscillator.diffusivity / -slope
        return GaussianLaw(np.array([load / self.oscillator.k, 0]), np.diag(variances))

    def at(self, time: float, start: tuple[float, ...]) -> GaussianLaw:
        flow, limit = linalg.expm(self._drift * time), self.stationary
        mean = limit.mean + flow @ (start[:2] - limit.mean)
        return GaussianLaw(mean, limit.covariance - flow @ limit.covariance @ flow.T)

    def discounted(self, lam: float, start: tuple[float, ...], wave: np.ndarray, phase: float) -> float:
        """λu_λ for g = cos(wave·(x, y) + phase), from the characteristic function at each time."""
        (rates, modes), limit = np.linalg.eig(self._drift), self.stationary
        points, shares = np.polynomial.legendre.leggauss(DEGREE)
        step = PANEL / max(math.sqrt(self.oscillator.k), lam)
        times = step * (np.arange(math.ceil(FORGOTTEN / lam / step))[:, None] + (1 + points) / 2)
        carried = ((np.exp(times[..., None] * rates) * (wave @ modes)) @ np.linalg.inv(modes)).real
        means = wave @ limit.mean + carried @ (start[:2] - limit.mean)
        variances = (wave**2 - carried**2) @ np.diag(limit.covariance)
        return lam * step / 2 * (np.cos(means + phase) * np.exp(-variances / 2 - lam * times) @ shares).sum()

    def autocovariance(self, lag: float) -> float:
        return (linalg.expm(self._drift * lag) @ self.stationary.covariance)[0, 0]

    def psd_two_sided(self, omega: float) -> float:
        response = self.oscillator.k - omega**2 - 1j * omega * self._drift[1, 1]
        return self.oscillator.diffusivity / math.pi / abs(response) ** 2

    @property
    def relaxation_rate(self) -> float:
        return -np.linalg.eigvals(self._drift).real.max()
