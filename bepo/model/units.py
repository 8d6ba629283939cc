"""Values that can be solved, but that were probably meant in another unit."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

from bepo.errors import InputError
from bepo.model.numbers import STANDARD_GRAVITY, read_number, unit_of
from bepo.model.vocabulary import EARTHQUAKE, OF_TEXT
from bepo.runtime import warn

DAMPING_RATIOS = ("damping_ratio", "soil_damping", "highpass_damping")
RATIOS = ("alpha", "post_yield_ratio", *DAMPING_RATIOS)
MOST_BARE = {"pga": 50.0, "spectral_acceleration": 200.0}
"""In m/s², about 5 g and 20 g: beyond any recorded motion, and ordinary values in cm/s²."""
SOUND_UNITS = {"g", "m", "s", "sec", "kg", "n", "hz", "rad"}
"""Those in a cell's format that need no conversion, or have had it."""
CONVERTED_TO = {"g": "m/s²"} | {unit: unit for unit in ("m/s²", "kg", "N/m", "N")}
"""By the unit that a number has kept from its text, the one that it is now in."""
IN_SI = (
    f"'yield_acceleration' is given in g = {STANDARD_GRAVITY} m/s², so all quantities are taken in SI units: "
    "metres, seconds, kilograms and newtons."
)


def attach_doubts(described: object, description: Mapping[str, Any]) -> None:
    """Warn of the doubts about a description, and keep them with the frozen object that was made from it."""
    object.__setattr__(described, "doubts", doubts := tuple(doubts_about(description)))
    for text in doubts:
        warn(text)


def doubts_about(description: Mapping[str, Any]) -> Iterator[str]:
    """For a description that is valid."""
    for key, value in _numbers(description).items():
        if key in DAMPING_RATIOS and value >= 1 and not unit_of(value):
            yield (
                f"'{key}' = {value:g} is taken as {100 * value:g}% of critical damping; did you mean "
                f"{value:g}%? Write {value:g}% or {100 * value:g}% to say which."
            )
        elif value > MOST_BARE.get(key, math.inf) and not unit_of(value):
            yield (
                f"'{key}' = {value:g} is taken in m/s², as {value / STANDARD_GRAVITY:.3g} g; did you mean "
                f'cm/s²? Write "{value:g} cm/s2" or "{value:g} m/s2" to say which.'
            )
        elif key == "yield_acceleration" and unit_of(value) == "%":
            yield (
                f"'yield_acceleration' = {100 * value:g}% is taken as {value:g}, or {value:g} m/s² in SI "
                f'units; did you mean per cent of g? Then write "{value:g} g".'
            )
        elif key not in RATIOS and unit_of(value) == "%":
            yield f"'{key}' = {100 * value:g}% is taken as {value:g}; it has a unit, and is not a share."
        elif set(re.findall("[a-zµ]+", unit_of(value).lower())) - SOUND_UNITS:
            yield f"'{key}' is shown as {value:g} {unit_of(value)}, but that unit is not converted."


def is_in_g(description: Mapping[str, Any]) -> bool:
    value = description.get("yield_acceleration")
    return value.strip().lower().endswith("g") if isinstance(value, str) else unit_of(value) == "g"


def converted_units(descriptions: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    """By key, the SI unit that its values are in, if any of them was typed with a unit."""
    units = {}
    for key, given in chain.from_iterable(description.items() for description in descriptions):
        with suppress(InputError):
            is_text = isinstance(given, str) and key not in OF_TEXT
            if unit := CONVERTED_TO.get(unit_of(read_number(key, given) if is_text else given)):
                units[key] = unit
    return units


def _numbers(description: Mapping[str, Any]) -> dict[str, float]:
    return {
        key: read_number(key, value) if isinstance(value, str) else value if unit_of(value) else float(value)
        for key, value in EARTHQUAKE.canonical(description.items()).items()
        if key not in OF_TEXT
    }
