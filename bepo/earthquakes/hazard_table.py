"""What the columns of a hazard curve's file mean, by their names."""

import re

import numpy as np

from bepo.arrays import Array
from bepo.errors import InputError, quote
from bepo.files.columns import Columns
from bepo.model.numbers import Written
from bepo.records.units import ACCELERATION, IN_SI, acceleration_unit

MEASURES = {
    "pga": r"(?<![a-z])pga|peak ground acc",
    "spectral_acceleration": r"(?<![a-z])p?sa(?![a-z])|spectral",
    "another measure": r"(?<![a-z])pg[vd]|velocity|displacement|arias",
}
INTENSITY = "|".join([*MEASURES.values(), r"intensity|acceleration|ground motion|(?<![a-z])iml?(?![a-z])"])
RETURN_PERIOD = r"return|recurrence|(?<![a-z])(rp|t_?r|mri)(?![a-z])"
PROBABILITY = r"prob|chance|(?<![a-z])(poe|aep|pe?)(?![a-z])"
RATE = r"rate|freq|annual|lambda|λ|exceed|(?<![a-z])(mafe?|afe)(?![a-z])"
"""These are patterns for names in lower case."""


def hazard_columns(columns: Columns, measure: str) -> tuple[list[float], Array]:
    """The intensities, marked if their unit is known, and the annual rates."""
    names = [" ".join(name.lower().split()) for name in columns.header]
    first, second = _places(names)
    for other, pattern in MEASURES.items():
        if (
            other != measure
            and re.search(pattern, names[first])
            and not re.search(MEASURES[measure], names[first])
        ):
            raise InputError(f"the column {quote(columns.header[first])} is not in the measure '{measure}'.")
    intensities, unit = columns.column(first, measure)
    if not unit and (unit := _unit_in(names[first])):
        intensities = intensities * IN_SI[unit]
    rates = _annual_rates(*columns.column(second), names[second])
    kept = np.isfinite(rates)  # A probability that was rounded to 1 tells no rate.
    return [Written(value, unit) for value in intensities[kept]], rates[kept]


def _places(names: list[str]) -> tuple[int, int]:
    """Of the intensity and of the rate. A rate goes before a return period that stands beside it."""
    kinds = (f"{RATE}|{PROBABILITY}", RETURN_PERIOD)
    found = ([index for index, name in enumerate(names) if re.search(kind, name)] for kind in kinds)
    rates = next(filter(None, found), list[int]())
    intensities = [i for i, name in enumerate(names) if re.search(INTENSITY, name) and i not in rates]
    if len(names) == 2:
        return (1, 0) if rates == [0] or intensities == [1] else (0, 1)
    if len(intensities) != 1 or len(rates) != 1:
        raise InputError(
            f"a hazard curve has one column of intensities and one of annual rates, but this has "
            f"{len(names)} in all; keep those two, or name them as 'pga (g)' and 'annual rate'."
        )
    return intensities[0], rates[0]


def _unit_in(name: str) -> str:
    if found := re.search(rf"(?<![a-z])({ACCELERATION})(?![a-z\d])", name):
        return acceleration_unit(found[1]) or ""
    if unknown := re.search(r"[(\[]([^)\]\d=]*/[^)\]]*)[)\]]", name):
        raise InputError(f"{quote(unknown[1])} is not a unit of acceleration.")
    return ""


def _annual_rates(values: Array, unit: str, name: str) -> Array:
    """Earthquakes are taken to come as a Poisson process."""
    if re.search(RETURN_PERIOD, name) and not re.search(r"rate|freq|1 ?/", name):
        if (values <= 0).any():
            raise InputError("a return period must be positive.")
        return 1 / values
    values = values / 100 if unit != "%" and re.search("%|per ?cent", name) else values
    years = re.search(r"(\d+(?:\.\d+)?)[ _-]?(?:y|a(?![a-z]))", name)
    if not (re.search(PROBABILITY, name) or years) or re.search("rate|freq", name):
        return values / (float(years[1]) or 1) if years else values
    if not (years or re.search(r"annual|yearly|per year|aep", name)) or (years and not float(years[1])):
        raise InputError(
            f"{quote(name)} does not say in how many years; name it as 'probability in 50 years'."
        )
    if (values > 1).any():
        raise InputError(f"the probability {values.max():g} is over 1; for per cent, put % in its header.")
    with np.errstate(divide="ignore"):
        return -np.log1p(-values) / (float(years[1]) if years else 1)
