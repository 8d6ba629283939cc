"""The value of one key at which a limit is exceeded with a target probability."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

from bepo import checks
from bepo.accuracy.estimate import Estimate, stacked
from bepo.earthquakes.demand import Demand
from bepo.earthquakes.designed import Design
from bepo.earthquakes.intensity import SHOWN_RTOL, SIMULATION, Converter
from bepo.earthquakes.limits import Limit, displacements, limits_from
from bepo.earthquakes.lognormal import normal_density
from bepo.earthquakes.motion import GroundMotion, checked_structure, converter_for
from bepo.earthquakes.root_search import SCANNED, Bracket, Search, Trial
from bepo.earthquakes.solving import checked_motion, focused_demand
from bepo.earthquakes.varying import Varied
from bepo.errors import InputError, UnsupportedError
from bepo.laws.demand_law import Focus
from bepo.methods.method import Method
from bepo.methods.registry import as_method, name_of
from bepo.model import keys
from bepo.model.structure import Structure
from bepo.model.vocabulary import OF_ACCELERATION
from bepo.results.result import DOUBTFUL, shortlist
from bepo.runtime import as_part, using, warn, warning_listener

TARGETS = (1e-12, 0.99)
"""Splitting resolves no rarer event in a reasonable time, and plain paths no likelier one."""
LOST = 0.5
"""The relative error from which a probability says less of the miss than the curve's slope does."""
FURTHEST = 10.0
"""For a miss in probits, and the logarithm of a demand over its limit, where the demand is 0 or endless."""
USUAL_RUNS = SCANNED + 5
"""For the progress bar."""


def design(
    structure: Structure,
    motion: GroundMotion,
    *,
    vary: str,
    between: tuple[float | str, float | str],
    probability: float | str,
    peak: float | None = None,
    ductility: float | None = None,
    residual: float | None = None,
    method: str | Method | None = SIMULATION,
) -> Design:
    """Find the value of one key at which a limit is exceeded with a given probability.

    Parameters
    ----------
    structure : Structure
        What is shaken.
    motion : GroundMotion
        What shakes it.
    vary : str
        A key of either that takes a number, such as "b", "yield_acceleration", "period" or "pga". The other
        keys stay as they were given to ``from_dict``.
    between : tuple of float or str
        The lowest and the highest value to try.
    probability : float or str
        The target, from 1e-12 to 0.99.
    peak, ductility, residual : float, optional
        The limit, by exactly one of them. The peak and the residual are in m.
    method : str or Method, default "mc"
        A method that gives whole curves. All its runs share their seed.

    Returns
    -------
    Design
        The value with its error. If several meet the target, a warning lists them, and this is the one
        from which the rest of the interval is safe, or else the lowest.

    Raises
    ------
    InputError
        If no value in the interval meets the target, or an argument is at fault.
    UnsupportedError
        If the method solves for one level at a time.

    Examples
    --------
    >>> import bepo
    >>> frame = bepo.Structure.from_dict({"period": 0.6, "damping_ratio": 0.03, "alpha": 0.05, "b": 0.025})
    >>> motion = bepo.GroundMotion.from_dict({"psd_two_sided": 0.01, "soil": "firm", "duration": 3})
    >>> found = bepo.design(frame, motion, vary="b", between=(0.005, 0.1), ductility=4, probability=1e-3)
    >>> print(f"{found.value.value:.3f}")
    0.022
    """
    varied = Varied(checked_structure(structure), checked_motion(motion), str(vary))
    limit, *others = limits_from({"peak": peak, "ductility": ductility, "residual": residual})
    if others or not limit.level:
        raise InputError("A design takes exactly one limit, above 0, as 'peak', 'ductility' or 'residual'.")
    target = checks.finite("probability", keys.as_number("probability", probability))
    if not TARGETS[0] <= target <= TARGETS[1]:
        raise InputError(f"'probability' must lie between {TARGETS[0]:g} and {TARGETS[1]:g}, not {target:g}.")
    low, high, warnings = varied.interval(between)
    runs = _Runs(varied, as_method(method or SIMULATION), limit, target, is_logarithmic=low > 0)
    search = Search(runs.trial, runs.place_of(low), runs.place_of(high))
    if power := varied.scaling_power(limit):
        search.follow(power)
    else:
        search.scan()
    value, chance = _solution(runs, search, _chosen(runs, search, warnings), warnings)
    for text in (warnings := list(dict.fromkeys([*warnings, *runs.warnings]))):
        warn(text)
    tried = np.array([runs.value_at(trial.place) for trial in search.trials])
    return Design(
        varied.key,
        value,
        chance,
        *varied.at(float(np.clip(value.value, low, high))),
        name_of(runs.solver),
        str(limit),
        (tried, stacked([trial.chance for trial in search.trials])),
        [*structure.doubts, *motion.doubts, *warnings],
    )


@dataclass
class _Runs:
    """The runs of one search. A place is the key's value, or its logarithm if it stays positive."""

    varied: Varied
    solver: Method
    limit: Limit
    target: float
    is_logarithmic: bool
    count: int = 0
    warnings: list[str] = field(default_factory=list)
    """Those of the latest run."""
    conversions: dict[Any, Estimate] = field(default_factory=dict)

    def place_of(self, value: float) -> float:
        return math.log(value) if self.is_logarithmic else value

    def value_at(self, place: float) -> float:
        return float(f"{math.exp(place):.14g}") if self.is_logarithmic else place

    def trial(self, place: float, is_rough: bool) -> Trial:
        structure, motion = self.varied.at(self.value_at(place))
        focus = Focus(displacements([self.limit], structure), self.target, is_rough)
        self.warnings, self.count = [], self.count + 1
        with as_part("Design", self.count - 1, max(self.count, USUAL_RUNS)):
            sigma = self._sigma(converter_for(motion, structure, self.solver), motion, is_rough)
            demand = focused_demand(structure, motion, self.solver, sigma, focus)
        if not demand.has_curves:
            raise UnsupportedError(f"A design needs whole curves, which '{demand.method}' lacks; use 'mc'.")
        self.warnings += demand.approximation.warnings
        return self._judged(place, demand)

    def _sigma(self, converter: Converter, motion: GroundMotion, is_rough: bool) -> Estimate:
        """A simulated measure is converted once, unless the key changes its meaning."""
        if motion.measure not in OF_ACCELERATION:
            return converter.sigma(motion.measure, motion.intensity)
        period = converter.period if motion.measure == "spectral_acceleration" else None
        if (case := (converter.unit, period, is_rough)) not in self.conversions:
            with using(warning_listener, self.warnings.append):
                self.conversions[case] = converter.sigma(
                    motion.measure, 1.0, SHOWN_RTOL if is_rough else None
                )
        unit = self.conversions[case]
        return Estimate(unit.value * motion.intensity, unit.error * motion.intensity)

    def _judged(self, place: float, demand: Demand) -> Trial:
        """Far from the target the probability is 0 or 1, and the miss is that of a lognormal demand."""
        chance, aim = self.limit.chance(demand), scipy.special.ndtri(self.target)
        levels = demand.approximation.best.level(self.limit.curve, scipy.special.ndtr([aim, aim + 1]))
        ratios = np.maximum(levels / self.limit.displacement(demand.structure), math.exp(-FURTHEST))
        log_ratio, spread = math.log(ratios[0]), math.log(ratios[0] / ratios[1])
        if chance.error < LOST * min(chance.value, 1 - chance.value):
            probit = scipy.special.ndtri(chance.value)
            return Trial(
                place, Estimate(probit - aim, chance.error / normal_density(probit)), log_ratio, chance
            )
        size = np.clip(abs(log_ratio) / (spread or 1 / FURTHEST), 1, FURTHEST)
        return Trial(place, Estimate(size if chance.value > self.target else -size, LOST), log_ratio, chance)


def _chosen(runs: _Runs, search: Search, warnings: list[str]) -> Bracket:
    key, brackets, is_safe_above = runs.varied.key, search.brackets, search.trials[-1].miss.value <= 0
    if not brackets:
        nearest = min(search.trials, key=lambda trial: abs(trial.log_ratio))
        chance, side = nearest.chance, "below" if is_safe_above else "above"
        shown = (
            repr(chance) if chance.value > chance.error else f"under {chance.value + 3 * chance.error:.1g}"
        )
        raise InputError(
            f"No '{key}' between {runs.value_at(search.low):g} and {runs.value_at(search.high):g} gives "
            f"{runs.limit} a probability of {runs.target:g}: it stays {side} "
            f"that, and comes nearest at {runs.value_at(nearest.place):.3g}, where it is {shown}."
        )
    if len(brackets) > 1:
        roots = [float(f"{runs.value_at(_crossing(*bracket)):.2g}") for bracket in brackets]
        warnings.append(
            f"Several values of '{key}' meet the target, near {shortlist(roots)}; this is "
            f"the {'highest' if is_safe_above else 'lowest'}. Narrow 'between' for another."
        )
    return brackets[-1 if is_safe_above else 0]


def _crossing(left: Trial, right: Trial) -> float:
    return left.place + (right.place - left.place) * left.miss.value / (left.miss.value - right.miss.value)


def _solution(
    runs: _Runs, search: Search, bracket: Bracket, warnings: list[str]
) -> tuple[Estimate, Estimate]:
    """The key's value and the probability there."""
    key = runs.varied.key
    if root := search.root(bracket):
        place, miss = root
        chance = Estimate(runs.target, miss.error * normal_density(scipy.special.ndtri(runs.target)))
    else:
        place = Estimate(_crossing(*bracket), (search.high - search.low) / 3)
        chance = runs.trial(place.value, is_rough=False).chance
        warnings.append(f"The probability hardly changes with '{key}', so the target does not fix its value.")
    value = runs.value_at(place.value)
    found = Estimate(value, place.error * (value if runs.is_logarithmic else 1))
    if root and (chance.error > DOUBTFUL * chance.value or found.error > DOUBTFUL * abs(value)):
        warnings.append(f"The error of '{key}' or of its probability exceeds {DOUBTFUL:.0%}; lower 'rtol'.")
    return found, chance
