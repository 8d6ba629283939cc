"""Which keys describe an oscillator, a structure or a ground motion, and which exclude each other."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bepo.errors import InputError, quote, unknown_name

OF_NOISE = ("sigma", "psd_two_sided", "psd_one_sided", "psd_two_sided_hz", "psd_one_sided_hz")
OF_ACCELERATION = ("pga", "spectral_acceleration")
OF_INTENSITY = (*OF_NOISE, "pga", "arias_intensity", "spectral_acceleration")
OF_OTHER_FORCES = ("force", "damping_ratio")
"""The only keys of one quantity that may be given together. They add."""
OF_FILTER = ("soil_frequency", "soil_damping", "highpass_frequency", "highpass_damping")
OF_TEXT = ("force", "envelope", "soil")
"""All other keys take numbers."""
COMPANIONS = {"soil_frequency": OF_FILTER[1:], "duration": ("envelope",)}
"""By key, those that can only stand beside it."""
NEEDS = {
    "stiffness": "mass",
    "yield_force": "mass",
    "soil_frequency": "soil_damping",
    "highpass_frequency": "highpass_damping",
    "highpass_damping": "highpass_frequency",
}


def spelling(key: object) -> str:
    """A key in lower case, with underscores for spaces and hyphens."""
    return re.sub(r"[\s_-]+", "_", str(key).strip().lower())


@dataclass(frozen=True)
class Vocabulary:
    """The keys of one kind of description."""

    quantities: Mapping[str, tuple[str, ...]]
    """Each must be given, by one of its keys."""
    elsewhere: str = ""
    """What to say of a key that only other descriptions have."""

    @cached_property
    def quantity_of(self) -> dict[str, str]:
        """By key, for all keys."""
        found = {
            name: quantity
            for quantity, keys in self.quantities.items()
            for key in keys
            for name in (key, *COMPANIONS.get(key, ()))
        }
        return found | ({"mass": "mass"} if "stiffness" in found else {})

    def canonical(self, entries: Iterable[tuple[str, Any]]) -> dict[str, Any]:
        """The entries under their proper keys. Unknown and repeated keys are refused."""
        description: dict[str, Any] = {}
        for written, value in entries:
            key = spelling(written)
            if key == "psd":
                raise InputError(
                    "'psd' does not say which convention is meant; use psd_two_sided (per rad/s, σ² = "
                    "2π·S₀), psd_one_sided (per rad/s, σ² = π·G₀), psd_two_sided_hz (per Hz, σ² = S) or "
                    "psd_one_sided_hz (per Hz, σ² = G/2)."
                )
            if key not in self.quantity_of:
                if key in EARTHQUAKE.quantity_of:
                    raise InputError(f"The key '{key}' {self.elsewhere}.")
                raise unknown_name("key", str(written), self._alike(key))
            if key in description:
                raise InputError(f"The key '{key}' is given twice.")
            description[key] = value
        return description

    def _alike(self, key: str) -> list[str]:
        """The keys worth suggesting. A density under another convention would be wrong by 2 to 4π."""
        is_density = "psd" in key or "sided" in key
        traits = [trait for trait in ("hz", "one", "two") if is_density and trait in key]
        return [name for name in self.quantity_of if all(t in name for t in traits)] or list(self.quantity_of)

    def own(self, description: Mapping[str, Any]) -> dict[str, Any]:
        """This vocabulary's part of a wider description."""
        return {key: value for key, value in description.items() if key in self.quantity_of}

    def replaced_by(self, changes: Iterable[str]) -> set[str]:
        """The keys that give way to these: themselves, and their rivals with those rivals' companions."""
        replaced = set()
        for key in changes:
            choices = self.quantities.get(self.quantity_of[key], ())
            rivals = set(choices) - {key} if key in choices else set()
            replaced |= {key, *rivals, *(name for rival in rivals for name in COMPANIONS.get(rival, ()))}
        return replaced

    def override(self, base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """`base` with each quantity in `changes` replaced, whichever key spelt it."""
        replaced = self.replaced_by(changes)
        return {key: value for key, value in base.items() if key not in replaced} | dict(changes)

    def require_all(self, given: Collection[str]) -> None:
        for quantity, choices in self.quantities.items():
            if not any(key in given for key in choices):
                listed = ", ".join(map(quote, choices))
                raise InputError(f"Nothing gives the {quantity}; add one of {listed}.")

    def chosen_keys(self, given: Collection[str]) -> dict[str, str]:
        """The key that gives each quantity. A missing or doubly given quantity is refused."""
        self.require_all(given)
        chosen = {}
        for quantity, choices in self.quantities.items():
            first, *others = (key for key in choices if key in given)
            if others and choices != OF_OTHER_FORCES:
                raise InputError(f"'{first}' and '{others[0]}' both give the {quantity}; keep one.")
            chosen[quantity] = first
        for leader, companions in COMPANIONS.items():
            if leader not in given and (key := next((key for key in companions if key in given), None)):
                rival = chosen[self.quantity_of[key]]
                raise InputError(f"'{key}' goes with '{leader}', and not with '{rival}', which sets its own.")
        for key, needed in NEEDS.items():
            if key in given and needed not in given:
                raise InputError(f"'{key}' needs '{needed}' beside it.")
        return chosen


STRUCTURE = Vocabulary(
    {
        "stiffness": ("k", "period", "frequency_hz", "stiffness"),
        "post-yield ratio": ("alpha", "post_yield_ratio"),
        "yield limit": ("b", "yield_displacement", "yield_acceleration", "yield_force"),
        "other forces": OF_OTHER_FORCES,
    },
    "says what shakes the structure, so it belongs to a bepo.GroundMotion or a bepo.Oscillator",
)
OSCILLATOR = Vocabulary(
    {**STRUCTURE.quantities, "noise": OF_NOISE},
    "describes an earthquake, so use 'bepo earthquake' or 'bepo sweep --earthquake', or bepo.GroundMotion",
)
MOTION = Vocabulary(
    {
        "intensity": OF_INTENSITY,
        "soil": ("soil", "soil_frequency"),
        "duration": ("duration", "significant_duration"),
    },
    "describes what is shaken, so it belongs to a bepo.Structure",
)
EARTHQUAKE = Vocabulary({**STRUCTURE.quantities, **MOTION.quantities})


class _StructureAmongOthers(Vocabulary):
    def chosen_keys(self, given: Collection[str]) -> dict[str, str]:
        return STRUCTURE.chosen_keys(given)


SHAKEN_BY_RECORD = _StructureAmongOthers(EARTHQUAKE.quantities)
"""It needs only a structure's keys, but knows those of a noise or a motion, so that their files serve too."""
