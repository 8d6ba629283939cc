"""The limits and the intensities that a fragility curve or a design is asked for."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.approximation import HUGE
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.earthquakes.demand import Demand
from bepo.errors import InputError
from bepo.model import keys
from bepo.model.motion_keys import LEAST_BARE
from bepo.model.numbers import STANDARD_GRAVITY, unit_of
from bepo.model.structure import Structure
from bepo.model.units import MOST_BARE

Accelerations = float | str | Iterable[float | str]
"""In m/s², or as text with a unit."""

RANGES_IN_G = ((LEAST_BARE, 2.0), (0.03, 9.0))
"""Bare accelerations that start under the first and end by the second are usual in g: for a fragility curve,
and for a hazard curve. In m/s² they would stop short of a strong earthquake."""


class Limit(NamedTuple):
    """A level of "peak", "ductility" or "residual"."""

    demand: str
    level: float

    @property
    def curve(self) -> str:
        """The one of a `DemandLaw` that has it."""
        return "residual" if self.demand == "residual" else "peak"

    def displacement(self, structure: Structure) -> float:
        return min(self.level, HUGE) * (structure.b if self.demand == "ductility" else 1)

    def chance(self, demand: Demand) -> Estimate:
        return getattr(demand, self.demand)(self.level)

    def __str__(self) -> str:
        return f"{self.demand} > {self.level:g}{' m' * (self.demand != 'ductility')}"


def limits_from(asked: Mapping[str, ArrayLike | None]) -> list[Limit]:
    limits = [
        Limit(name, level)
        for name, levels in asked.items()
        if levels is not None
        for level in checks.levels(name, levels, signed=False).ravel().tolist()
    ]
    if not limits:
        raise InputError("Give a limit, as 'peak', 'ductility' or 'residual'.")
    return limits


def displacements(limits: Iterable[Limit], structure: Structure) -> dict[str, Array]:
    """By curve."""
    found: dict[str, list[float]] = {}
    for limit in limits:
        found.setdefault(limit.curve, []).append(limit.displacement(structure))
    return {curve: np.array(levels) for curve, levels in found.items()}


def accelerations_from(measure: str, written: Any) -> tuple[Array, list[str]]:
    """In m/s², and any doubt about their unit. A range must start low, so it is judged by its top."""
    listed = [written] if isinstance(written, str) or not np.iterable(written) else list(written)
    numbers = [keys.as_number(measure, each) for each in listed]
    values = checks.levels(measure, numbers, signed=False)
    if values.ndim != 1 or not values.any():
        raise InputError(f"'{measure}' must be a list with at least one positive value.")
    bare = values[[unit_of(number) in ("", "%") and number > 0 for number in numbers]]
    if not bare.size:
        return values, []
    top, remedy = bare.max(), f"give each value its unit, as in {bare.max():g}g or {bare.max():g}m/s2"
    if bare.size < np.count_nonzero(values) or top < LEAST_BARE:
        raise InputError(f"'{measure}' = {top:g} looks meant in g, but would be read in m/s²; {remedy}.")
    is_like_gal = bare.min() >= LEAST_BARE and top > MOST_BARE[measure]
    if is_like_gal or any(bare.min() < start and top <= end for start, end in RANGES_IN_G):
        reach = f"up to {top / STANDARD_GRAVITY:.2g} g"
        return values, [f"The values of '{measure}' are taken in m/s², {reach}; to be sure, {remedy}."]
    return values, []
