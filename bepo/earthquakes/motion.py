"""A random ground motion, as an engineer specifies it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.estimate import Estimate, stacked
from bepo.arrays import Array
from bepo.earthquakes.accelerograms import sample_accelerograms
from bepo.earthquakes.fitting import fitted_keys
from bepo.earthquakes.intensity import (
    NOT_OF_WHITE_NOISE,
    SHOWN_RTOL,
    SPECTRAL_DAMPING,
    Converter,
    median_spectral_acceleration,
    simulator_for,
)
from bepo.earthquakes.misfit import doubts_about_fit
from bepo.earthquakes.scatter import spectrum_scatter
from bepo.errors import InputError, quote, unknown_name
from bepo.methods.method import Method
from bepo.model import keys, motion_keys, units
from bepo.model.envelope import squared_envelope_integral
from bepo.model.numbers import STANDARD_GRAVITY
from bepo.model.oscillator import checked_structure
from bepo.model.shaking import Shaking, Soil
from bepo.model.structure import Structure
from bepo.model.vocabulary import MOTION, OF_INTENSITY
from bepo.plots import earthquakes as plots
from bepo.plots.layout import Choice, Target, drawn
from bepo.plots.style import Figure, Panel
from bepo.records.record import Record, checked_record
from bepo.records.spectrum import spectral_damping
from bepo.runtime import report_progress, serial_blas, warn

SAMPLE_STEP = 0.01
"""In s, as in most records. The peak ground acceleration is defined at this step."""
MOST_CYCLES = 1e5
"""Of a structure in one motion. More is a slip of units, and would take hours."""
EXACT_SIGMA = 1e-8
"""A smaller relative error in σ moves no figure by a millionth of itself, and is not worth a comparison."""
SPECTRUM_RTOL = 0.01
"""Of a response spectrum, which takes a simulation for each period."""
PLOTTED_PERIODS, PLOTTED_MOTIONS = np.geomspace(0.125, 4, 11), 3
RECORD_PERIODS = np.geomspace(0.1, 5, 70)
"""In s, and dense, since the spectrum of one record is jagged."""


@dataclass(frozen=True)
class GroundMotion:
    """A random earthquake: white noise through a soil's filter, times an envelope. Units are SI.

    The filter is stationary from the start. `from_dict` is the usual way to make one.

    Parameters
    ----------
    measure : str
        The key in which the intensity is given: "pga", "arias_intensity", "spectral_acceleration", or for
        the noise that enters the soil, "sigma" or one of the spectral densities.
    intensity : float
        In that measure. An acceleration is in m/s².
    soil : str or Soil or None
        "firm", "medium" or "soft", or any filter. None, or "white", leaves the noise white.
    duration : float
        In s. Afterwards the ground is still.
    envelope : str, default "1"
        A formula in t that multiplies the acceleration.

    Attributes
    ----------
    doubts : tuple of str
        Warnings about the units of its description, or about its fit to a record. Every result repeats them.

    Raises
    ------
    InputError
        If a number is out of its range, the envelope is negative or undefined, or white noise is given a
        measure that it does not have.

    Examples
    --------
    >>> import bepo
    >>> motion = bepo.GroundMotion.from_dict({"pga": "0.3 g", "soil": "firm", "significant_duration": 12})
    >>> round(motion.intensity, 2), round(motion.duration, 1)
    (2.94, 26.3)
    >>> motion.with_intensity(pga=2).to_dict()
    {'pga': 2.0, 'soil': 'firm', 'significant_duration': 12.0}
    """

    measure: str
    intensity: float
    soil: Soil | None
    duration: float
    envelope: str = "1"

    doubts: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        if self.measure not in OF_INTENSITY:
            raise unknown_name("'measure' of intensity", str(self.measure), OF_INTENSITY)
        vars(self).update(
            intensity=keys.magnitude(self.measure, self.intensity),
            soil=motion_keys.checked_soil(self.soil),
            duration=motion_keys.within("duration", self.duration, motion_keys.DURATIONS, " s"),
            envelope=motion_keys.envelope_text(self.envelope),
        )
        if self.soil is None and self.measure in NOT_OF_WHITE_NOISE:
            raise InputError(
                f"White noise has no '{self.measure}', as its variance is infinite; choose another 'soil', "
                "or give 'spectral_acceleration' or 'psd_two_sided'."
            )
        squared_envelope_integral(unit_shaking(self))

    @classmethod
    def from_dict(cls, description: Mapping[str, Any]) -> "GroundMotion":
        """Build from an intensity, a soil and a duration.

        Parameters
        ----------
        description : mapping
            One key for the intensity, as listed for `measure`. Then "soil", or "soil_frequency" and
            "soil_damping" with perhaps "highpass_frequency" and "highpass_damping", in rad/s. Then
            "significant_duration", or "duration" with perhaps "envelope". An acceleration may be text such
            as "0.3 g", and below 1 m/s² it must be, as in "0.5 m/s2".

        Returns
        -------
        GroundMotion
            With its `doubts` set if a value looks meant in another unit.

        Raises
        ------
        InputError
            If a key is unknown, or a quantity is missing, given twice or out of its range.
        """
        motion = cls(**motion_keys.motion_parameters(description))
        units.attach_doubts(motion, description)
        return motion

    @classmethod
    def like(cls, record: Record) -> "GroundMotion":
        """Fit a random motion to a recorded one.

        It takes the record's Arias intensity and significant duration, and the Clough–Penzien soil that
        best explains the record's Fourier spectrum at periods from 0.1 to 8 s.

        Parameters
        ----------
        record : Record
            As from `read_record`.

        Returns
        -------
        GroundMotion
            Its `to_dict` has the fitted keys, to three digits. Its `doubts` name what it misses of the
            record: a velocity pulse, separate bursts, or a part of the spectrum.

        Raises
        ------
        InputError
            If the record is constant, or too short or too coarse to show a spectrum.

        Examples
        --------
        >>> import bepo
        >>> keys = {"arias_intensity": 1, "soil": "soft", "significant_duration": 30}
        >>> known = bepo.GroundMotion.from_dict(keys)
        >>> _, (acceleration,) = known.accelerograms(dt=0.01)
        >>> fitted = bepo.GroundMotion.like(bepo.Record(acceleration, dt=0.01))
        >>> round(fitted.soil.frequency), known.soil.frequency
        (5, 5.0)
        """
        with serial_blas():
            motion = cls.from_dict(fitted_keys(record))
            doubts = doubts_about_fit(record, motion._shaking(None, None))
        vars(motion).update(doubts=record.doubts + doubts)
        for text in doubts:
            warn(text)
        return motion

    def to_dict(self) -> dict[str, Any]:
        """The description.

        Returns
        -------
        dict
            The fewest keys from which `from_dict` makes this motion again.
        """
        return (
            motion_keys.intensity_entry(self.measure, self.intensity)
            | motion_keys.soil_entries(self.soil)
            | motion_keys.time_entries(self.duration, self.envelope)
        )

    def with_intensity(self, **intensity: float | str) -> "GroundMotion":
        """The same soil and envelope at another intensity.

        Parameters
        ----------
        **intensity : float or str
            One measure and its value as in `from_dict`, such as ``pga="0.5 g"``.

        Returns
        -------
        GroundMotion
            A new one.

        Raises
        ------
        InputError
            Unless exactly one measure is given, with a valid value.
        """
        if len(intensity) != 1 or not intensity.keys() <= set(OF_INTENSITY):
            raise InputError(f"Give one intensity, by one of {', '.join(map(quote, OF_INTENSITY))}.")
        return self.from_dict(MOTION.override(self.to_dict(), intensity))

    def intensities(
        self, structure: Structure | None = None, method: str | Method | None = None
    ) -> dict[str, Estimate]:
        """The intensity in every measure that applies.

        Parameters
        ----------
        structure : Structure, optional
            Its period is that of the spectral acceleration, which is left out without one.
        method : str or Method, optional
            A `MonteCarlo` with its seed, for the two accelerations, which are simulated medians.

        Returns
        -------
        dict of str to Estimate
            By key, in SI units. White noise has no "pga" and no "arias_intensity".

        Raises
        ------
        InputError
            If the motion is given by its spectral acceleration, and there is no `structure`.
        """
        converter = converter_for(self, structure, method)
        sigma = converter.sigma(self.measure, self.intensity, SHOWN_RTOL)
        return converter.intensities(self.measure, self.intensity, sigma)

    def accelerograms(
        self, count: int = 1, dt: float = SAMPLE_STEP, seed: int = 0, *, structure: Structure | None = None
    ) -> tuple[Array, Array]:
        """Draw sample motions. The filter is stepped exactly, so any step gives the right law.

        Parameters
        ----------
        count : int, default 1
            How many.
        dt : float, default 0.01
            The step, in s. White noise has no values at instants, and gives its means over a step.
        seed : int, default 0
            The same seed gives the same motions.
        structure : Structure, optional
            Needed only if the motion is given by its spectral acceleration.

        Returns
        -------
        times : ndarray
            From 0 to the duration, in s.
        accelerations : ndarray
            A row for each motion, in m/s².
        """
        count, seed = checks.whole("count", count, least=1), checks.whole("seed", seed, least=0)
        dt = checks.positive("dt", dt)
        return sample_accelerograms(self._shaking(structure, None), count, dt, seed)

    def response_spectrum(
        self,
        periods: ArrayLike,
        damping_ratio: float = SPECTRAL_DAMPING,
        *,
        structure: Structure | None = None,
        method: str | Method | None = None,
    ) -> Estimate:
        """The median pseudo-acceleration ω²·max|x| of linear structures, simulated to about 1%.

        Parameters
        ----------
        periods : float or array_like
            In s.
        damping_ratio : float, default 0.05
            As a share of critical damping, below 1.
        structure : Structure, optional
            Needed only if the motion is given by its spectral acceleration.
        method : str or Method, optional
            A `MonteCarlo` with its seed.

        Returns
        -------
        Estimate
            Shaped like `periods`, in m/s².

        Raises
        ------
        InputError
            If a period is not positive, or the damping ratio is not from 0 to below 1.
        """
        periods = checks.levels("periods", periods)
        damping = spectral_damping(damping_ratio)
        for period in periods.flat:
            require_few_cycles(self, checks.positive("periods", period))
        shaking, simulator, medians = self._shaking(structure, method), simulator_for(method), []
        exact = replace(shaking, sigma_error=0.0)
        for done, period in enumerate(periods.ravel().tolist()):
            report_progress("Response spectrum", done / periods.size)
            medians.append(median_spectral_acceleration(exact, period, damping, simulator, SPECTRUM_RTOL))
        found = stacked(medians)
        error = np.hypot(found.error, shaking.sigma_error * found.value)
        return Estimate(found.value.reshape(periods.shape), error.reshape(periods.shape))

    def plot(
        self,
        structure: Structure | str | None = None,
        method: str | Method | None = None,
        *,
        record: Record | None = None,
        panel: Choice = None,
        ax: Target = None,
        label: str | None = None,
    ) -> Figure:
        """Draw three sample accelerograms, and the median response spectrum at 5% damping.

        Parameters
        ----------
        structure : Structure, optional
            Its period is marked. It is needed if the motion is given by its spectral acceleration. Text in
            its place is the `panel`.
        method : str or Method, optional
            A `MonteCarlo` with its seed.
        record : Record, optional
            Drawn above two samples, and with its spectrum over theirs.
        panel : str or sequence of str, optional
            "accelerograms", or "spectrum", which is the main one.
        ax : matplotlib.axes.Axes or sequence of them, optional
            One for each panel, in place of a new figure. A single one gets the main panel.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            With a band of three errors, or beside a record, the band that holds 90% of single motions.
        """
        if isinstance(structure, str):
            structure, panel = None, structure
        known = replace(self, measure="sigma", intensity=self._shaking(structure, method).sigma)
        period = structure.period if structure else None
        parts = (
            _samples(known, period, method)
            if record is None
            else _beside(known, checked_record(record), period)
        )
        return drawn(parts, panel, ax, label, self._keys, "spectrum")

    @property
    def _keys(self) -> dict[str, Any]:
        """For the heading of a plot, where an acceleration reads best in g."""
        is_acceleration = self.measure in ("pga", "spectral_acceleration")
        return self.to_dict() | (
            {self.measure: f"{self.intensity / STANDARD_GRAVITY:.3g} g"} if is_acceleration else {}
        )

    def _shaking(self, structure: Structure | None, method: str | Method | None) -> Shaking:
        converter = converter_for(self, structure, method)
        return shaking_at(self, converter.sigma(self.measure, self.intensity, SHOWN_RTOL))


def _samples(motion: GroundMotion, period: float | None, method: str | Method | None) -> dict[str, Panel]:
    resonance = 2 * np.pi / motion.soil.frequency if motion.soil else None
    periods = np.union1d(PLOTTED_PERIODS, [each for each in (period, resonance) if each])
    return {
        "accelerograms": partial(plots.accelerograms, *motion.accelerograms(PLOTTED_MOTIONS)),
        "spectrum": partial(
            plots.response_spectrum, periods, motion.response_spectrum(periods, method=method), period
        ),
    }


def _beside(motion: GroundMotion, record: Record, period: float | None) -> dict[str, Panel]:
    scatter = spectrum_scatter(motion._shaking(None, None), RECORD_PERIODS)
    samples = motion.accelerograms(PLOTTED_MOTIONS - 1)
    spectrum = record.spectrum(RECORD_PERIODS).value
    return {
        "accelerograms": partial(plots.record_and_samples, record.times, record.acceleration, *samples),
        "spectrum": partial(
            plots.spectrum_in_scatter, record.name, RECORD_PERIODS, spectrum, scatter, period
        ),
    }


def unit_shaking(motion: GroundMotion) -> Shaking:
    return Shaking(1.0, motion.duration, motion.envelope, motion.soil)


def shaking_at(motion: GroundMotion, sigma: Estimate) -> Shaking:
    share = sigma.error / sigma.value
    return replace(unit_shaking(motion), sigma=sigma.value, sigma_error=share if share > EXACT_SIGMA else 0.0)


def converter_for(
    motion: GroundMotion, structure: Structure | None, method: str | Method | None
) -> Converter:
    if structure is not None:
        require_few_cycles(motion, checked_structure(structure).period)
    return Converter(unit_shaking(motion), structure.period if structure else None, method)


def require_few_cycles(motion: GroundMotion, period: float) -> None:
    if not 1 / MOST_CYCLES <= (cycles := motion.duration / period) <= MOST_CYCLES:
        raise InputError(
            f"A 'duration' of {motion.duration:g} s is {cycles:.3g} times the 'period' of {period:.3g} s; "
            "check that both are in seconds."
        )
