"""A structure and a motion as functions of one of their keys."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from bepo import checks
from bepo.earthquakes.limits import Limit, accelerations_from
from bepo.earthquakes.motion import GroundMotion
from bepo.earthquakes.solving import structure_and_motion
from bepo.errors import InputError, quote
from bepo.model import keys
from bepo.model.numbers import DECADES, Written, in_si
from bepo.model.structure import Structure, written_keys
from bepo.model.vocabulary import EARTHQUAKE, OF_ACCELERATION, OF_FILTER, OF_INTENSITY, OF_TEXT
from bepo.runtime import quietly


@dataclass(frozen=True)
class Varied:
    """The other keys stay as they were written, so that a new period keeps the damping ratio."""

    structure: Structure
    motion: GroundMotion
    key: str

    def __post_init__(self) -> None:
        (key,) = EARTHQUAKE.canonical([(self.key, None)])
        vars(self)["key"], given = key, self._description
        if key in OF_TEXT:
            raise InputError(f"'{key}' is not a number, so it cannot be varied.")
        if key in ("duration", "significant_duration", *OF_FILTER) and key not in given:
            raise InputError(f"The motion is not described by '{key}', so that cannot be varied.")
        if key == "mass" and given.keys().isdisjoint(("stiffness", "yield_force")):
            raise InputError("'mass' changes nothing without a 'stiffness' or a 'yield_force'.")
        if key == "damping_ratio" and key not in given and self._affine[:2] != (0, 0):
            raise InputError("To vary 'damping_ratio', give it as a key of its own beside the 'force'.")

    @cached_property
    def _description(self) -> dict[str, Any]:
        described = written_keys(self.structure) | self.motion.to_dict()
        if self.key in OF_FILTER and self.motion.soil:
            pairs = zip(OF_FILTER, asdict(self.motion.soil).values(), strict=True)
            return EARTHQUAKE.override(described, {key: value for key, value in pairs if value})
        return described

    @property
    def _affine(self) -> tuple[float, ...]:
        return self.structure.traits((self.structure.b, self.structure.b)).affine or ()

    def at(self, value: float) -> tuple[Structure, GroundMotion]:
        change = {self.key: Written(value, "m/s²") if self.key in OF_ACCELERATION else value}
        given = self._description
        if self.key in DECADES and keys.has_units(given):
            change = {self.key: in_si(self.key, value)}
        with quietly():
            return structure_and_motion(
                given | change if self.key in given else EARTHQUAKE.override(given, change)
            )

    def interval(self, between: Any) -> tuple[float, float, list[str]]:
        """Its two ends, each of which is a valid value, and any doubt about their unit."""
        ends = [] if isinstance(between, str) or not hasattr(between, "__iter__") else list(between)
        if len(ends) != 2:
            raise InputError(f"'between' must be a lowest and a highest value, not {quote(between)}.")
        for end in ends if self.key in DECADES else ():
            if keys.has_units({self.key: end}) != keys.has_units(self._description):
                raise InputError("'between' and 'mass' must both have units, or both have none.")
        doubts = accelerations_from(self.key, ends)[1] if self.key in OF_ACCELERATION else []
        low, high = sorted(checks.finite("between", keys.as_number(self.key, end)) for end in ends)
        if low == high:
            raise InputError(f"'between' must be two different values, and not {low:g} twice.")
        self.at(low), self.at(high)
        return low, high, doubts

    def scaling_power(self, limit: Limit) -> float | None:
        """About how the demand over its limit grows with the key, if the scaling law holds.

        With linear damping, ductility depends only on the ratio of the motion to b, and grows with it.
        """
        if self._affine[:2] != (0, 0) or limit.demand == "residual":
            return None
        if self.key in OF_INTENSITY:
            return 1 if self.key in ("sigma", *OF_ACCELERATION) else 1 / 2
        is_strength = EARTHQUAKE.quantity_of[self.key] == "yield limit"
        return -1 if is_strength and limit.demand == "ductility" else None
