"""A random earthquake as methods see it: white noise through a soil's filter, times an envelope."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bepo.arrays import Array
from bepo.model.expression import Expression, parse

GAUSS_POINTS = 4
"""In each interval over which the envelope is averaged. They are exact for the square of a cubic."""


@dataclass(frozen=True)
class Soil:
    """The Kanai–Tajimi filter, which the second pair of fields makes that of Clough and Penzien.

    Parameters
    ----------
    frequency, damping : float
        ω_g in rad/s, and the ratio ζ_g.
    highpass_frequency, highpass_damping : float, optional
        ω_f in rad/s, and the ratio ζ_f.
    """

    frequency: float
    damping: float
    highpass_frequency: float | None = None
    highpass_damping: float | None = None

    @cached_property
    def system(self) -> tuple[Array, Array, Array]:
        """A, B and C of df = A·f dt + B dW with the acceleration C·f, where f is (u, u̇) or (u, u̇, v, v̇)."""
        soil = np.array([self.frequency**2, 2 * self.damping * self.frequency])
        if self.highpass_frequency is None or self.highpass_damping is None:
            return np.array([[0, 1], -soil]), np.array([0.0, 1]), soil
        highpass = np.array([self.highpass_frequency**2, 2 * self.highpass_damping * self.highpass_frequency])
        output = np.r_[soil, -highpass]
        return np.array([[0, 1, 0, 0], [*-soil, 0, 0], [0, 0, 0, 1], output]), np.eye(4)[1], output

    @cached_property
    def covariance(self) -> Array:
        """That of the filter's stationary state, for σ = 1."""
        drift, noise, _ = self.system
        # Each state is solved for as an acceleration. Unscaled, frequencies far apart would cost all digits.
        frequencies = np.sqrt(-np.diag(drift, -1)[::2])
        scales = np.column_stack([frequencies**2, frequencies]).ravel()
        drift, noise = drift * scales[:, None] / scales, noise * scales
        return scipy.linalg.solve_continuous_lyapunov(drift, -np.outer(noise, noise)) / np.outer(
            scales, scales
        )

    @property
    def variance(self) -> float:
        """That of the acceleration, for σ = 1."""
        output = self.system[2]
        return float(output @ self.covariance @ output)


@dataclass(frozen=True)
class Shaking:
    """The ground's acceleration: an envelope times stationary noise, from time 0 to `duration`.

    `bepo.earthquake` makes it from a `bepo.GroundMotion`, which has checked the fields.

    Parameters
    ----------
    sigma : float
        The intensity of the white noise that enters the soil, in m/s^1.5.
    duration : float
        In s. Afterwards the ground is still.
    envelope : str, default "1"
        A formula in t.
    soil : Soil, optional
        Without one, the noise stays white.
    sigma_error : float, default 0
        The relative error of `sigma`, if it was converted from another measure of intensity. A method
        carries it into the errors of its figures.
    """

    sigma: float
    duration: float
    envelope: str = "1"
    soil: Soil | None = None
    sigma_error: float = 0.0

    @cached_property
    def _formula(self) -> Expression:
        return parse(self.envelope, ("t",), "envelope")

    def modulation(self, times: ArrayLike) -> Array:
        """The envelope.

        Parameters
        ----------
        times : array_like
            From 0 to `duration`.

        Returns
        -------
        ndarray
            In their shape.
        """
        moments = np.asarray(times, dtype=float)
        return self._formula(t=moments) + np.zeros(moments.shape)

    def mean_squares(self, edges: Array) -> Array:
        """The mean of the squared envelope over intervals that are short enough for it to be smooth.

        Parameters
        ----------
        edges : ndarray
            Increasing times from 0 to `duration`.

        Returns
        -------
        ndarray
            One for each interval.
        """
        nodes, weights = np.polynomial.legendre.leggauss(GAUSS_POINTS)
        times = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
        return self.modulation(times) ** 2 @ weights / 2
