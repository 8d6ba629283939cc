"""The probability of exceeding a limit against the intensity, and its annual rate."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from bepo.accuracy.estimate import Estimate, stacked
from bepo.arrays import Array
from bepo.earthquakes.annual_rate import AnnualRate
from bepo.earthquakes.demand import Demand
from bepo.earthquakes.fragility_curves import Fragility, FragilityCurve
from bepo.earthquakes.hazard import Hazard, HazardSource, hazard_from
from bepo.earthquakes.intensity import SIMULATION
from bepo.earthquakes.limits import Accelerations, Limit, accelerations_from, displacements, limits_from
from bepo.earthquakes.lognormal import lognormal_fit
from bepo.earthquakes.motion import GroundMotion, checked_structure, converter_for
from bepo.earthquakes.solving import checked_motion, focused_demand
from bepo.errors import InputError
from bepo.laws.demand_law import Focus
from bepo.methods.method import Method
from bepo.methods.registry import as_method, name_of
from bepo.model import keys
from bepo.model.structure import Structure
from bepo.results.result import DOUBTFUL
from bepo.runtime import as_part, using, warn, warning_listener

MOST_INTENSITIES = 1000
"""Each is a run of its own. More is a slip."""
BULK = 0.2
"""A fit's median is extrapolated if all probabilities lie this close to 0, or to 1."""
MOST_ADDED = 20
"""Intensities solved for each annual rate. From a single one, a hazard over three decades takes about ten."""


def fragility(
    structure: Structure,
    motion: GroundMotion,
    *,
    pga: Accelerations | None = None,
    spectral_acceleration: Accelerations | None = None,
    peak: ArrayLike | None = None,
    ductility: ArrayLike | None = None,
    residual: ArrayLike | None = None,
    hazard: HazardSource | None = None,
    method: str | Method | None = SIMULATION,
) -> Fragility:
    """The probability that an earthquake exceeds each limit, against its intensity.

    Parameters
    ----------
    structure : Structure
        What is shaken.
    motion : GroundMotion
        Its soil and its envelope are kept, and its intensity is replaced.
    pga, spectral_acceleration : array_like, optional
        The intensities, by one of the two: in m/s², or as text such as "0.3 g".
    peak, ductility, residual : float or array_like, optional
        The limits, at least one. The peak and the residual are in m.
    hazard : str or path-like or tuple of array_like, optional
        A CSV file or a workbook with intensities in that measure and their annual rates of exceedance, or
        those two lists. More intensities are then solved, as far as the annual rates need them.
    method : str or Method, default "mc"
        A method's name, or a method object with its options.

    Returns
    -------
    Fragility
        A curve for each limit, with its errors, its lognormal fit and its annual rate.

    Raises
    ------
    InputError
        If the intensities or the limits are missing or at fault, or the hazard curve cannot be read.
    UnsupportedError
        If this method cannot answer.

    Examples
    --------
    >>> import bepo
    >>> frame = bepo.Structure.from_dict({"period": 0.6, "damping_ratio": 0.03, "alpha": 0.05, "b": 0.025})
    >>> motion = bepo.GroundMotion.from_dict({"pga": 3, "soil": "firm", "significant_duration": 3})
    >>> (curve,) = bepo.fragility(frame, motion, pga=[3, 5, 8], ductility=3).curves
    >>> print(curve.probability.value.round(1), round(curve.median))
    [0.  0.3 0.9] 6
    """
    given = {"pga": pga, "spectral_acceleration": spectral_acceleration}
    if len(measures := [name for name in given if given[name] is not None]) != 1:
        raise InputError("Give the intensities by one of 'pga' and 'spectral_acceleration'.")
    intensities, doubts = accelerations_from(measure := measures[0], given[measure])
    if intensities.size > MOST_INTENSITIES:
        raise InputError(f"'{measure}' may have at most {MOST_INTENSITIES} values, not {intensities.size}.")
    structure, solver = checked_structure(structure), as_method(method or SIMULATION)
    limits = limits_from({"peak": peak, "ductility": ductility, "residual": residual})
    site = None if hazard is None else hazard_from(hazard, measure)
    described = [*structure.doubts, *checked_motion(motion).doubts]
    motion = replace(motion, measure=measure, intensity=intensities.max())
    if not intensities.all() and structure.force_at(np.zeros(1), np.zeros(1)).any():
        raise InputError(f"Under a load the structure moves at a '{measure}' of 0 too; leave that out.")
    with using(warning_listener, doubts.append):
        unit_sigma = converter_for(motion, structure, solver).sigma(measure, 1.0)
    stripes = _Stripes(
        structure, motion, solver, limits, unit_sigma, [*doubts, *(site.doubts if site else ())]
    )
    for index, intensity in enumerate(distinct := np.unique(intensities[intensities > 0])):
        with as_part("Fragility", index, distinct.size):
            stripes.solve(intensity)
    if site:
        for limit in limits:
            _refine(stripes, site, limit)
    curves = tuple(_curve(stripes, intensities, site, limit) for limit in limits)
    for text in (warnings := list(dict.fromkeys(stripes.warnings))):
        warn(text)
    doubts = [*described, *warnings]
    return Fragility(structure, motion, name_of(solver), measure, intensities, curves, doubts)


@dataclass
class _Stripes:
    """The probabilities of all limits, by intensity."""

    structure: Structure
    motion: GroundMotion
    solver: Method
    limits: list[Limit]
    unit_sigma: Estimate
    """That of an intensity of 1. It is converted once, as the two are proportional."""
    warnings: list[str]
    solved: dict[float, dict[Limit, Estimate]] = field(default_factory=dict)

    def solve(self, intensity: float, is_asked: bool = True) -> None:
        keys.magnitude(self.motion.measure, intensity)
        sigma = Estimate(self.unit_sigma.value * intensity, self.unit_sigma.error * intensity)
        focus = Focus(displacements(self.limits, self.structure))
        demand = focused_demand(self.structure, self.motion, self.solver, sigma, focus)
        self.solved[intensity] = {
            limit: self._chance(demand, limit, intensity, is_asked) for limit in self.limits
        }

    def _chance(self, demand: Demand, limit: Limit, intensity: float, is_asked: bool) -> Estimate:
        """Below the rarest probability, only an error beside that one earns a warning."""
        finding = demand.examine(limit.chance)
        is_doubtful = is_asked and finding.estimate.error > DOUBTFUL * demand.rarest
        for text in (*finding.general, *finding.own * is_doubtful):
            if text not in self.structure.doubts:
                self.warnings.append(f"At {self.motion.measure} = {intensity:.3g} m/s²: {text}")
        return finding.estimate

    def chances(self, limit: Limit, intensities: Array) -> Estimate:
        return stacked([self.solved[each][limit] if each else Estimate(0.0, 0.0) for each in intensities])

    def annual_rate(self, hazard: Hazard, limit: Limit) -> AnnualRate:
        return AnnualRate(hazard, intensities := np.sort([*self.solved]), self.chances(limit, intensities))


def _refine(stripes: _Stripes, hazard: Hazard, limit: Limit) -> None:
    for index in range(MOST_ADDED):
        intensity = stripes.annual_rate(hazard, limit).next_intensity()
        if intensity is None or intensity in stripes.solved:
            return
        with as_part("Annual rate", index, MOST_ADDED):
            stripes.solve(intensity, is_asked=False)


def _curve(stripes: _Stripes, intensities: Array, hazard: Hazard | None, limit: Limit) -> FragilityCurve:
    chances, rate = stripes.chances(limit, intensities), None
    median, dispersion = lognormal_fit(intensities, chances) or (None, None)
    if median and not (chances.value.max() > BULK and chances.value[intensities > 0].min() < 1 - BULK):
        stripes.warnings.append(
            f"The lognormal median for {limit}, {median:.3g} m/s², lies outside the intensities, so that fit "
            "is an extrapolation; add intensities around it."
        )
    if hazard:
        integral = stripes.annual_rate(hazard, limit)
        rate = integral.estimate
        stripes.warnings += [
            f"The annual rate of {limit} is too low, since the hazard curve {clause}; extend that curve."
            for clause in integral.ends_that_matter
        ]
        if rate.error > DOUBTFUL * rate.value and rate.error:
            stripes.warnings.append(
                f"The error of the annual rate of {limit} exceeds {DOUBTFUL:.0%}; lower 'rarest' or 'rtol'."
            )
    return FragilityCurve(limit.demand, limit.level, chances, median, dispersion, rate)
