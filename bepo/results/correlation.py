"""How a stationary observable is correlated in time, and how its power is spread over frequency."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.approximation import Approximation, Budget
from bepo.accuracy.estimate import Estimate, rounded
from bepo.arrays import Array
from bepo.laws.covariance import Covariance
from bepo.model.oscillator import Oscillator
from bepo.results.result import Result
from bepo.results.tables import describe, html_table, text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEIGHBOURS = np.array([0, -1, -0.5, 0.5, 1])
"""Two curves cross here and there, and these neighbours keep the error from vanishing there."""
LAG_STEP, OMEGA_STEP = 0.5, 0.02
"""The furthest neighbour: in radians of free vibration, and as a share of the frequency asked."""
SMALL_COVARIANCE = 0.1
"""An autocovariance passes through zero, so its error is judged beside this share of the variance."""
SMALL_DENSITY = 1e-4
"""So does the density of a velocity at ω = 0, and below the resonance this share of variance/√k serves."""


class Correlation(Result[Covariance]):
    """The second-order statistics in time of one `observable` of the stationary response.

    Attributes
    ----------
    variance : Estimate
        The autocovariance at lag 0.
    relaxation_rate : Estimate
        The slowest rate at which the oscillator forgets its start, whatever the observable.
    """

    def __init__(
        self,
        oscillator: Oscillator,
        method: str,
        covariances: Approximation[Covariance],
        observable: str,
        linear: Callable[[], Covariance | None],
    ) -> None:
        super().__init__(oscillator, method, covariances)
        self.observable, self._linear = observable, linear
        self._variance = abs(float(covariances.best.at_lags(np.zeros(1))[0]))
        self.variance = self.autocovariance(0)
        rate = covariances.budget(lambda covariance: covariance.relaxation_rate, "relaxation_rate")
        self.relaxation_rate = self._estimate("the relaxation rate", rate)

    def autocovariance(self, lags: ArrayLike) -> Estimate:
        """The covariance of the observable with itself some time later.

        Parameters
        ----------
        lags : float or array
            The times between the two values, of either sign.

        Returns
        -------
        Estimate
            Shaped like `lags`, in the observable's units squared.
        """
        lags = checks.levels("lags", lags)
        nearby = np.abs(np.add.outer(NEIGHBOURS * LAG_STEP / math.sqrt(self.oscillator.k), lags))
        budget = self.approximation.budget(
            lambda covariance: covariance.at_lags(nearby.ravel()).reshape(nearby.shape),
            "autocovariance",
            self._variance,
            nearby=True,
            relative=False,
        )
        return self._estimate("the autocovariance", budget, lags, SMALL_COVARIANCE * self._variance)

    def psd_two_sided(self, omega: ArrayLike) -> Estimate:
        """The power spectral density whose integral over all ω, of both signs, is the variance.

        Parameters
        ----------
        omega : float or array
            Angular frequencies, in rad/s.

        Returns
        -------
        Estimate
            Shaped like `omega`, in the observable's units squared per rad/s.
        """
        omegas = checks.levels("omega", omega)
        return self._estimate("psd_two_sided", self._density(omegas), omegas, self._least_density(omegas))

    def psd_one_sided_hz(self, frequency: ArrayLike) -> Estimate:
        """The power spectral density whose integral over positive frequencies in Hz is the variance.

        Parameters
        ----------
        frequency : float or array
            In Hz, and not negative.

        Returns
        -------
        Estimate
            Shaped like `frequency`, in the observable's units squared per Hz.
        """
        frequencies = checks.levels("frequency", frequency, signed=False)
        two_sided, least = self._density(omegas := 2 * math.pi * frequencies), self._least_density(omegas)
        causes = {cause: 4 * math.pi * size for cause, size in two_sided.causes.items()}
        one_sided = Budget(4 * math.pi * two_sided.value, causes)
        return self._estimate("psd_one_sided_hz", one_sided, frequencies, 4 * math.pi * least)

    def typical_omegas(self) -> Array:
        """Frequencies that show both the hump below the relaxation rate and the resonance."""
        frequency = math.sqrt(self.oscillator.k)
        lowest = np.clip(self.relaxation_rate.value / 5, 1e-4 * frequency, frequency / 20)
        return np.union1d(np.geomspace(lowest, 4 * frequency, 160), frequency * np.linspace(0.6, 1.2, 241))

    def typical_lags(self) -> Array:
        """Lags over a few relaxation times, but no more periods than the eye can tell apart."""
        period = 2 * math.pi / math.sqrt(self.oscillator.k)
        return np.linspace(
            0, np.clip(3 / (self.relaxation_rate.value + 1e-100), 2 * period, 15 * period), 401
        )

    def plot(self) -> "Figure":
        """The density and the autocovariance, beside those of the linear oscillator that never yields."""
        from bepo.plots.correlation import spectrum_and_autocovariance

        return spectrum_and_autocovariance(self, self._linear())

    def __repr__(self) -> str:
        return f"{self._title}\n{text_table(self.rows())}"

    def _repr_html_(self) -> str:
        return html_table(self.rows(), self._title, self.warnings)

    def rows(self) -> list[list[str]]:
        figures = {"variance": self.variance, "relaxation_rate": self.relaxation_rate}
        return [
            ["figure", "value", "error"],
            *([name, *rounded(e.value, e.error)] for name, e in figures.items()),
        ]

    @property
    def _title(self) -> str:
        return (
            f"Correlation of {self.observable} by '{self.method}', for {describe(self.oscillator.to_dict())}"
        )

    def _least_density(self, omegas: Array) -> Array:
        frequency = math.sqrt(self.oscillator.k)
        return SMALL_DENSITY * self._variance / frequency * (np.abs(omegas) < frequency)

    def _density(self, omegas: Array) -> Budget:
        nearby = np.abs(np.multiply.outer(1 + OMEGA_STEP * NEIGHBOURS, omegas.clip(-1e100, 1e100)))
        return self.approximation.budget(
            lambda covariance: covariance.density(nearby.ravel()).reshape(nearby.shape),
            "psd",
            self._variance / math.sqrt(self.oscillator.k),
            nearby=True,
        )
