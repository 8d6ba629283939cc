"""A record from its file."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from bepo import checks
from bepo.errors import InputError, quote
from bepo.files import Where
from bepo.files.columns import Columns, naming, read_columns
from bepo.records import damage
from bepo.records.header import Stated, read_header
from bepo.records.record import Record
from bepo.records.sampling import even_step
from bepo.records.series import Series, find_series, quantity_in, unit_in, without_count
from bepo.records.units import IN_SI, acceleration_unit, given_unit, seconds_in
from bepo.runtime import warn

OTHER_SUFFIXES = {".vt2": "velocity", ".dt2": "displacement"}
SAME_STEP = 1e-3
"""Steps that differ by this share are one, rounded in two ways."""
SHORTEST_STEP, LONGEST_STEP, COARSE_STEP = 1e-9, 1.0, 0.1
"""In s. Times that step by the second are a count or milliseconds, and the third loses all above 5 Hz."""
LARGEST = 1e30
"""In m/s², so that squares and sums stay finite."""


def read_record(
    path: Where,
    units: str | None = None,
    dt: float | None = None,
    scale: float = 1.0,
    *,
    column: int | str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Record:
    """Read an accelerogram: PEER, ESM, K-NET or KiK-net, or columns in text, CSV or a workbook.

    The format is told from the content. The first sample is put at time 0.

    Parameters
    ----------
    path : str or path-like
        The file.
    units : str, optional
        Of the accelerations, if the file does not state them: "g", "m/s2", "cm/s2" or "gal", "mm/s2",
        "in/s2", "ft/s2", "%g" or "mg". They are never guessed.
    dt : float, optional
        The time between samples in s, if the file gives neither that nor times.
    scale : float, default 1
        A factor for the accelerations. A negative one reverses the direction.
    column : int or str, optional
        The column of accelerations, by name or counted from 1, if there are several.
    sheet : str, optional
        A workbook's sheet, if several hold numbers.
    encoding : str, optional
        Of a text file. By default it is detected.

    Returns
    -------
    Record
        In m/s² and s. Its `doubts` are the warnings about the file.

    Raises
    ------
    InputError
        If the file holds no accelerations, is damaged or cut off, has uneven times, lacks units or a step
        that are not given either, or contradicts those that are.
    """
    units = None if units is None else given_unit(units)
    dt = None if dt is None else checks.positive("dt", dt)
    if checks.finite("scale", scale) == 0:
        raise InputError("'scale' must not be zero.")
    table = read_columns(path, sheet, encoding)
    # What overflows is refused below, by its size.
    with naming(path), np.errstate(all="ignore"):
        table = without_count(table)
        stated = read_header([*table.above, *table.below])
        if stated.other_quantity and not any(map(acceleration_unit, map(unit_in, table.header))):
            raise _no_acceleration(stated.other_quantity)
        series = find_series(table, stated, column)
        damage.require_whole_ending(table, stated)
        values = damage.counted(series.values, stated)
        if values.size < 2:
            raise InputError("there is only one sample, and a record needs at least two.")
        stated = replace(stated, units=_stated_units(series, stated, Path(path).suffix))
        units, step = _units(stated.units, units), _step(table, series, stated, dt)
        if stated.per_count is not None:
            values = (values - values.mean()) * stated.per_count
        peak = float(np.abs(values).max()) * IN_SI[units]
        if not peak * max(1, abs(scale)) < LARGEST:
            raise InputError("the accelerations are too large to compute with.")
        doubts = [
            *series.doubts,
            *damage.doubts_about_length(values.size, step, stated),
            *damage.doubts_about_rows(table, values, series.times is not None),
            *damage.doubts_about_peak(peak, scale, stated, units),
        ]
    if stated.other_factor and scale == 1:
        doubts.append(
            f"the factor in {quote(stated.other_factor)} was not applied; if it is due, give 'scale'."
        )
    if step > COARSE_STEP:
        doubts.append(f"a step of {step:g} s is too long for a ground motion; check that it is in seconds.")
    record = Record(values * IN_SI[units] * scale, step, Path(path).name)
    object.__setattr__(record, "doubts", tuple(f"In '{record.name}': {doubt}" for doubt in doubts))
    for doubt in record.doubts:
        warn(doubt)
    return record


def _no_acceleration(quantity: str) -> InputError:
    return InputError(f"the values are of {quote(quantity)}, not of acceleration; use the accelerogram.")


def _stated_units(series: Series, stated: Stated, suffix: str) -> str | None:
    own = acceleration_unit(series.unit)
    if quantity := quantity_in(series.name, series.unit):
        raise _no_acceleration(quantity)
    if series.unit and not own:
        raise InputError(f"the values are in {quote(series.unit)}, which is no unit of acceleration.")
    if own and stated.units and own != stated.units:
        raise InputError(f"the header states two units, '{stated.units}' and '{own}'.")
    if not (own or stated.units) and suffix.lower() in OTHER_SUFFIXES:
        raise _no_acceleration(OTHER_SUFFIXES[suffix.lower()])
    return own or stated.units


def _units(stated: str | None, given: str | None) -> str:
    if stated and given and stated != given:
        raise InputError(f"the file states its units as {stated}, but 'units' is {given}; leave that out.")
    if not (units := stated or given):
        raise InputError("no units are stated; give 'units' (--units), such as g, m/s2 or cm/s2.")
    return units


def _step(table: Columns, series: Series, stated: Stated, given: float | None) -> float:
    step = stated.dt
    if series.times is not None:
        step = _step_of_times(table, series, stated.dt or given)
        if stated.dt and not math.isclose(step, stated.dt, rel_tol=SAME_STEP):
            raise InputError(f"the stated step is {stated.dt:g} s, but the times step by {step:g} s.")
    if step and given and not math.isclose(step, given, rel_tol=SAME_STEP):
        raise InputError(f"the file's step is {step:g} s, but 'dt' is {given:g}; leave that out.")
    if not (step := given or step):
        raise InputError("there are no times and no time step; give 'dt' (--dt), in s.")
    if not SHORTEST_STEP <= step <= 1 / SHORTEST_STEP:
        raise InputError(f"a step of {step:g} s is beyond what can be computed with.")
    return step


def _step_of_times(table: Columns, series: Series, known: float | None) -> float:
    assert series.times is not None
    if not np.abs(series.times).max() < LARGEST:
        raise InputError("the times are too large to compute with.")
    step = even_step(series.times, table.lines)
    if series.time_unit:
        if (seconds := seconds_in(series.time_unit)) is None:
            raise InputError(f"the times are in {quote(series.time_unit)}; write them in s or ms.")
        return step * seconds
    if known and (step == 1 or math.isclose(step, 1000 * known, rel_tol=SAME_STEP)):
        return known
    if step >= LONGEST_STEP and not known:
        raise InputError(f"the times step by {step:g} and have no unit; give the step as 'dt' (--dt), in s.")
    return step
