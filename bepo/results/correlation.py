"""How a stationary observable is correlated in time, and how its power is spread over frequency."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.approximation import HUGE, Approximation, Budget
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.frames import Frame
from bepo.laws.covariance import Covariance
from bepo.model.oscillator import Oscillator
from bepo.plots import correlation as plots
from bepo.plots.layout import Choice, Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.style import Figure
from bepo.results.result import OscillatorResult
from bepo.results.tables import Displayed, echoed, figure_rows, figures_frame

NEIGHBOURS = np.array([0, -1, -0.5, 0.5, 1])
"""Two curves cross here and there, and these neighbours keep the error from vanishing there."""
LAG_STEP, OMEGA_STEP = 0.5, 0.02
"""The furthest neighbour: in radians of free vibration, and as a share of the frequency asked. Nearer ones
miss a crossing, and further ones bring in errors from elsewhere on the curve."""
SMALL_COVARIANCE = 0.1
"""An autocovariance passes through zero, so its error is judged beside this share of the variance."""
SMALL_DENSITY = 1e-4
"""So does the density of a velocity at ω = 0, and below the resonance this share of variance/√k serves."""


class Correlation(OscillatorResult[Covariance], Displayed):
    """The autocovariance and the spectral density of one observable, in the long run.

    `correlation` makes it.

    Parameters
    ----------
    oscillator : Oscillator
        The structure and the noise that shakes it.
    method : str
        The name of the method that answered.
    covariances : Approximation of Covariance
        What the method returned.
    observable : str
        Its name in tables and plots.
    linear : callable
        It returns the `Covariance` of the oscillator that never yields, or None, for `plot` to show.

    Attributes
    ----------
    variance : Estimate
        The autocovariance at lag 0.
    relaxation_rate : Estimate
        The slowest rate at which the oscillator forgets its start, whatever the observable, per unit
        time.
    settings : dict
        What the method chose or was told, such as the size of its mesh.
    warnings : list of str
        Every warning so far. A new question can add one.

    Examples
    --------
    >>> import bepo
    >>> from bepo_spectral import SpectralElement
    >>> found = bepo.correlation(bepo.PAPER_CASE, "x", SpectralElement(rtol=0.01))
    >>> found.autocovariance([0, 1]).value.round(1)
    array([0.6, 0.4])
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
        self._frequency = math.sqrt(oscillator.k)
        self._variance = abs(float(covariances.best.at_lags(np.zeros(1))[0]))
        self.variance = self.autocovariance(0)
        rate = covariances.budget(lambda covariance: covariance.relaxation_rate, "relaxation_rate")
        self.relaxation_rate = self._estimate("the relaxation rate", rate)

    def autocovariance(self, lags: ArrayLike) -> Estimate:
        """The covariance of the observable with itself some time later.

        Parameters
        ----------
        lags : float or array_like
            The times between the two values, of either sign.

        Returns
        -------
        Estimate
            Shaped like `lags`, in the observable's units squared.

        Raises
        ------
        InputError
            If a lag is not finite.
        """
        lags = checks.levels("lags", lags)
        nearby = np.abs(np.add.outer(NEIGHBOURS * LAG_STEP / self._frequency, lags))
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
        omega : float or array_like
            Angular frequencies, in rad/s.

        Returns
        -------
        Estimate
            Shaped like `omega`, in the observable's units squared per rad/s.

        Raises
        ------
        InputError
            If a frequency is not finite.
        """
        omegas = checks.levels("omega", omega)
        return self._estimate("psd_two_sided", self._density(omegas), omegas, self._least_density(omegas))

    def psd_one_sided_hz(self, frequency: ArrayLike) -> Estimate:
        """The power spectral density whose integral over positive frequencies in Hz is the variance.

        Parameters
        ----------
        frequency : float or array_like
            In Hz, and not negative.

        Returns
        -------
        Estimate
            Shaped like `frequency`, in the observable's units squared per Hz.

        Raises
        ------
        InputError
            If a frequency is negative or not finite.
        """
        frequencies = checks.levels("frequency", frequency, signed=False)
        two_sided, least = self._density(omegas := 2 * math.pi * frequencies), self._least_density(omegas)
        causes = {cause: 4 * math.pi * size for cause, size in two_sided.causes.items()}
        one_sided = Budget(4 * math.pi * two_sided.value, causes)
        return self._estimate("psd_one_sided_hz", one_sided, frequencies, 4 * math.pi * least)

    def typical_omegas(self) -> Array:
        """Frequencies that show both the hump below the relaxation rate and the resonance.

        Returns
        -------
        ndarray
            In rad/s, ascending up to 4√k, and closer together around √k.
        """
        frequency = self._frequency
        lowest = np.clip(self.relaxation_rate.value / 5, 1e-4 * frequency, frequency / 20)
        return np.union1d(np.geomspace(lowest, 4 * frequency, 160), frequency * np.linspace(0.6, 1.2, 241))

    def typical_lags(self) -> Array:
        """Lags over a few relaxation times, but no more periods than the eye can tell apart.

        Returns
        -------
        ndarray
            Evenly spaced from 0, over 2 to 15 periods.
        """
        period = 2 * math.pi / self._frequency
        longest = np.clip(3 / (self.relaxation_rate.value + 1 / HUGE), 2 * period, 15 * period)
        return np.linspace(0, longest, 401)

    def plot(self, panel: Choice = None, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the spectral density and the autocovariance.

        Parameters
        ----------
        panel : str or sequence of str, optional
            "spectrum", which is the main one, or "autocovariance".
        ax : matplotlib.axes.Axes or sequence of them, optional
            One for each panel, in place of a new figure. A single one gets the main panel.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            With those of the linear oscillator that never yields, where they are known.
        """
        view, omegas, lags, linear = self.silent(), self.typical_omegas(), self.typical_lags(), self._linear()
        spectrum, covariance = (omegas, view.psd_two_sided(omegas)), (lags, view.autocovariance(lags))
        parts = {
            "spectrum": partial(plots.spectrum, self.observable, spectrum, linear),
            "autocovariance": partial(plots.autocovariance, self.observable, covariance, linear),
        }
        subject = subject_of(self.oscillator, g=self.observable, method=self.method)
        return drawn(parts, panel, ax, label, subject)

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, then the variance and the relaxation rate.
        """
        return figure_rows("figure", {"variance": self.variance, "relaxation_rate": self.relaxation_rate})

    def to_frame(self) -> Frame:
        """The variance and the relaxation rate as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each, by name, with its "value" and "error".
        """
        return figures_frame("figure", {"variance": self.variance, "relaxation_rate": self.relaxation_rate})

    def _title(self) -> str:
        oscillator = echoed(self.oscillator)
        return f"Correlation of {self.observable} by '{self.method}', for {oscillator}"

    def _least_density(self, omegas: Array) -> Array:
        return SMALL_DENSITY * self._variance / self._frequency * (np.abs(omegas) < self._frequency)

    def _density(self, omegas: Array) -> Budget:
        nearby = np.abs(np.multiply.outer(1 + OMEGA_STEP * NEIGHBOURS, omegas.clip(-HUGE, HUGE)))
        return self.approximation.budget(
            lambda covariance: covariance.density(nearby.ravel()).reshape(nearby.shape),
            "psd",
            self._variance / self._frequency,
            nearby=True,
        )
