"""Units of acceleration and of time, as files spell them."""

import re

from bepo.errors import InputError, quote
from bepo.model.numbers import STANDARD_GRAVITY

IN_SI = {
    "g": STANDARD_GRAVITY,
    "m/s2": 1.0,
    "cm/s2": 0.01,
    "mm/s2": 0.001,
    "in/s2": 0.0254,
    "ft/s2": 0.3048,
    "%g": STANDARD_GRAVITY / 100,
    "mg": STANDARD_GRAVITY / 1000,
}
LENGTH = r"(?:[cm]?m|in(?:ch(?:es)?)?|ft)"
SECOND = r"s(?:ec(?:ond)?s?)?"
PER_SECOND_SQUARED = (
    rf"(?: ?[/_] ?{SECOND}(?: ?(?:\^|\*\*)? ?2|²|[/_*]{SECOND}|s)|[ .·*]?s(?:\^?-2|⁻²)|ps2|ss)"
)
ACCELERATION = rf"(?:{LENGTH}{PER_SECOND_SQUARED}|gals?|% ?g|mg|g(?:'?s)?)"
"""A pattern for lower-case text, as are the others."""
OF_OTHER_MOTION = {"velocity": rf"{LENGTH} ?/ ?{SECOND}|kine", "displacement": LENGTH}


def acceleration_unit(text: str) -> str | None:
    """The name in `IN_SI` of a unit in any spelling."""
    text = text.strip().lower()
    if not re.fullmatch(ACCELERATION, text):
        return None
    if text.startswith("g"):
        return "cm/s2" if text.startswith("gal") else "g"
    if text.endswith("g"):
        return text.replace(" ", "")
    return next(f"{length}/s2" for length in ("cm", "mm", "m", "in", "ft") if text.startswith(length))


def given_unit(text: object) -> str:
    if not isinstance(text, str) or not (unit := acceleration_unit(text)):
        raise InputError(f"'units' must be one of {', '.join(IN_SI)} or gal, not {quote(text)}.")
    return unit


def other_motion(unit: str) -> str | None:
    """ "velocity" or "displacement", if this is a unit of one."""
    return next((kind for kind, units in OF_OTHER_MOTION.items() if re.fullmatch(units, unit.lower())), None)


def seconds_in(unit: str) -> float | None:
    if re.fullmatch(rf"(m|milli)?{SECOND}", unit := unit.lower()):
        return 0.001 if unit.startswith("m") else 1.0
    return None
