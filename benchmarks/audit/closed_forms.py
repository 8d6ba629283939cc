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

    def discounted(self, lam: float, start: tuple[float, ...]) -> dict[str, float]:
        """λu_λ for the monomials up to degree 2, whose span the generator maps into itself."""
        (load, _, slope), k, (x, y, _) = self.oscillator.traits.affine, self.oscillator.k, start
        generator = np.array(
            [
                [0, 0, 0, 0, 0, 0],
                [0, 0, 1, 0, 0, 0],
                [load, -k, slope, 0, 0, 0],
                [0, 0, 0, 0, 2, 0],
                [0, load, 0, -k, slope, 1],
                [self.oscillator.sigma**2, 0, 2 * load, 0, -2 * k, 2 * slope],
            ]
        )
        values = np.linalg.solve(np.eye(6) - generator / lam, [1, x, y, x * x, x * y, y * y])
        return dict(zip(("1", "x", "y", "x^2", "x*y", "y^2"), values, strict=True))

    def autocovariance(self, lag: float) -> float:
        return (linalg.expm(self._drift * lag) @ self.stationary.covariance)[0, 0]

    def psd_two_sided(self, omega: float) -> float:
        response = self.oscillator.k - omega**2 - 1j * omega * self._drift[1, 1]
        return self.oscillator.diffusivity / math.pi / abs(response) ** 2

    @property
    def relaxation_rate(self) -> float:
        return -np.linalg.eigvals(self._drift).real.max()
