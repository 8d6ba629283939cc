"""Values that can be solved, but that were probably meant in another unit."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from bepo.model import keys
from bepo.model.numbers import STANDARD_GRAVITY, read_number, unit_of

RATIOS = ("alpha", "post_yield_ratio", "damping_ratio")
SOUND_UNITS = {"g", "m", "s", "sec", "kg", "n", "hz", "rad"}
"""Those in a cell's format that need no conversion, or have had it."""
IN_SI = (
    f"'yield_acceleration' is given in g = {STANDARD_GRAVITY} m/s², so all quantities are taken in SI units: "
    "metres, seconds, kilograms and newtons."
)


def doubts_about(description: Mapping[str, Any]) -> Iterator[str]:
    """For a description that is valid."""
    for key, value in _numbers(description).items():
        if key == "damping_ratio" and value >= 1 and not unit_of(value):
            yield (
                f"'damping_ratio' = {value:g} is taken as {100 * value:g}% of critical damping; did you mean "
                f"{value:g}%? Write {value:g}% or {100 * value:g}% to say which."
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


def _numbers(description: Mapping[str, Any]) -> dict[str, float]:
    return {
        key: read_number(key, value) if isinstance(value, str) else value if unit_of(value) else float(value)
        for key, value in keys.canonical(description.items()).items()
        if key != "force"
    }
