"""From the keys of a ground motion to its intensity, soil, duration and envelope, and back."""

import re
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

from bepo import checks
from bepo.errors import InputError, quote, unknown_name
from bepo.model import keys
from bepo.model.numbers import STANDARD_GRAVITY, unit_of
from bepo.model.shaking import Soil
from bepo.model.vocabulary import MOTION, OF_ACCELERATION, OF_FILTER

SOILS = {
    "white": None,
    "firm": Soil(15.0, 0.6, 1.5, 0.6),
    "medium": Soil(10.0, 0.4, 1.0, 0.6),
    "soft": Soil(5.0, 0.2, 0.5, 0.6),
}
SIGNIFICANT_RISES, TOTAL_RISES = 2.739, 6
"""For (t/t_p)·e^(1 − t/t_p), in t_p: the time from 5% to 95% of the Arias intensity, and when it is cut."""
LEAST_BARE = 1.0
"""In m/s². Design values in g lie below it, and as m/s² they would be under 0.1 g, which seldom yields."""
DURATIONS, SIGNIFICANT = (0.05, 3600.0), (0.05, 1500.0)
"""In s: five samples of an accelerogram, and six times the longest earthquake. Beyond is a slip of units."""
FREQUENCIES, DAMPINGS = (0.01, 1000.0), (0.001, 10.0)
"""Of a filter, in rad/s and as ratios: far around any soil, and where its stationary law keeps its digits."""


def motion_parameters(written: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `GroundMotion`, from any valid set of keys."""
    description = MOTION.canonical(written.items())
    chosen = MOTION.chosen_keys(description)
    if chosen["soil"] == "soil":
        soil = named_soil(description["soil"])
    else:
        soil = Soil(*(keys.number(description, key) for key in OF_FILTER if key in description))
    key = chosen["duration"]
    time = within(key, keys.number(description, key), DURATIONS if key == "duration" else SIGNIFICANT, " s")
    duration, envelope = (time, description.get("envelope", "1")) if key == "duration" else shaped(time)
    measure = chosen["intensity"]
    return {
        "measure": measure,
        "intensity": read_intensity(measure, description[measure]),
        "soil": soil,
        "duration": duration,
        "envelope": keys.as_typed(envelope) if isinstance(envelope, str) else envelope,
    }


def read_intensity(measure: str, written: object) -> float:
    """In SI units. An acceleration that is small enough to be meant in g must name its unit."""
    value = keys.as_number(measure, written)
    intensity = keys.magnitude(measure, value)
    if measure in OF_ACCELERATION and intensity < LEAST_BARE and unit_of(value) in ("", "%"):
        raise InputError(
            f"'{measure}' = {intensity:g} looks meant in g, but would be read in m/s², as "
            f'{intensity / STANDARD_GRAVITY:.2g} g; write "{intensity:g} g" or "{intensity:g} m/s2".'
        )
    return intensity


def named_soil(name: object) -> Soil | None:
    if (text := str(name).strip().lower()) not in SOILS:
        raise unknown_name("'soil'", str(name), SOILS)
    return SOILS[text]


def checked_soil(soil: object) -> Soil | None:
    """From itself or its name."""
    if not isinstance(soil, Soil):
        return None if soil is None else named_soil(soil)
    given = {key: value for key, value in zip(OF_FILTER, astuple(soil), strict=True) if value is not None}
    MOTION.chosen_keys(["sigma", "duration", *given])
    ranges = [(FREQUENCIES, " rad/s"), (DAMPINGS, "")] * 2
    checked = Soil(*(within(key, given[key], *limits) for key, limits in zip(given, ranges, strict=False)))
    if (checked.highpass_frequency or 0) > checked.frequency:
        raise InputError("'highpass_frequency' is above 'soil_frequency', and is usually a tenth of it.")
    return checked


def within(key: str, value: object, limits: tuple[float, float], unit: str) -> float:
    if not limits[0] <= (number := checks.positive(key, value)) <= limits[1]:
        raise InputError(f"'{key}' must lie between {limits[0]:g} and {limits[1]:g}{unit}, not {number:g}.")
    return number


def envelope_text(envelope: object) -> str:
    """An envelope given as a formula or as a plain number."""
    if callable(envelope):
        raise InputError("The 'envelope' must be a formula in t, as text, and not a function.")
    text = keys.formula_text("envelope", envelope)
    if re.search(r"\bT\b", text) and re.search(r"\bt\b", text):  # Formulas ignore case.
        raise InputError(f"The 'envelope' {quote(text)} has both t and T; write a number for T.")
    return text


def shaped(significant_duration: float) -> tuple[float, str]:
    """The duration and the envelope that a significant duration stands for."""
    rise = significant_duration / SIGNIFICANT_RISES
    return TOTAL_RISES * rise, f"t/{rise!r}*exp(1 - t/{rise!r})"


def intensity_entry(measure: str, intensity: float) -> dict[str, Any]:
    needs_unit = measure in OF_ACCELERATION and intensity < LEAST_BARE
    return {measure: f"{intensity!r} m/s2" if needs_unit else intensity}


def soil_entries(soil: Soil | None) -> dict[str, Any]:
    """Its name, if it has one."""
    if soil is None or soil in SOILS.values():
        return {"soil": next(name for name in SOILS if SOILS[name] == soil)}
    return {key: value for key, value in zip(OF_FILTER, astuple(soil), strict=True) if value is not None}


def time_entries(duration: float, envelope: str) -> dict[str, Any]:
    """The significant duration, if they stand for one."""
    significant = float(f"{duration / TOTAL_RISES * SIGNIFICANT_RISES:.13g}")
    if shaped(significant) == (duration, envelope):
        return {"significant_duration": significant}
    return {"duration": duration} | ({} if envelope == "1" else {"envelope": envelope})
