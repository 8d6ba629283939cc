"""Which of a file's numbers are the accelerations, and which the times."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bepo import checks
from bepo.arrays import Array
from bepo.errors import InputError, quote, unknown_name
from bepo.files.columns import Columns
from bepo.records.header import OF_SOMETHING_ELSE, Stated
from bepo.records.units import ACCELERATION, SECOND, acceleration_unit, other_motion

TIME = re.compile(rf"(?:t|time\w*?|zeit|temps|tiempo|tempo|m?{SECOND})(?![a-z\d])(?! (?:hist|series|step))")
SPECTRAL = re.compile(r"(?:period|freq)|(?:p?sa)(?![a-z])")
QUANTITIES = {"velocity": r"\bvel(?:\b|_|oc)", "displacement": r"\bdis(?:pl?)?(?:\b|_)|\bdisplac"}
RISING = 0.9
"""A first column is of times if this share of its steps does not fall. A motion's is about a half."""
FEWEST_ROWS = 8
"""In fewer, a column of accelerations may well rise by chance."""
SMOOTHER = 0.6
"""One order of reading is evidently right if its mean square step is at most this share of the other's."""
MOST_COMPONENTS, MOST_LISTED = 3, 6


@dataclass(frozen=True)
class Series:
    values: Array
    unit: str
    """As the column's name or its cells spell it, or blank."""
    name: str = ""
    times: Array | None = None
    time_unit: str = ""
    doubts: tuple[str, ...] = ()


def without_count(table: Columns) -> Columns:
    """A first line of just the number of points, and perhaps the step, belongs to the header."""
    width = int(table.widths[0])
    first, rest = table.cells[:width], table.cells[width : width + FEWEST_ROWS]
    counts = str(len(table.cells) - width), str(len(table.widths) - 1)
    if width > 2 or first[0].strip() not in counts or not re.search("[.,]", "".join(rest)):
        return table
    if len(table.cells) <= FEWEST_ROWS or width == 2 == table.widths[1]:
        return table
    return replace(
        table,
        header=table.header[: table.widths[1:].max()],
        cells=table.cells[width:],
        widths=table.widths[1:],
        lines=table.lines[1:],
        above=[*table.above, *map("{}={}".format, ("npts", "dt"), first)],
    )


def find_series(table: Columns, stated: Stated, column: int | str | None) -> Series:
    names = [name.lower() for name in table.header]
    if len(table.cells) < 2:
        raise InputError("there is only one number, and a record needs at least two samples.")
    if column is None and len(table.widths) == 1 and not any(map(TIME.match, names)):
        return Series(*table.in_reading_order())
    filled = [index for index in range(len(names)) if any(table.texts(index))]
    if len(filled) > 1 and SPECTRAL.match(names[filled[0]]):
        raise InputError(f"the column {quote(table.header[filled[0]])} shows that this is a spectrum.")
    is_counted = stated.per_count is not None or (stated.points is not None and stated.dt is not None)
    is_named = any(TIME.match(name) or re.match("acc", name) for name in names) and len(filled) > 1
    is_one_series = is_counted and len(filled) > 2 and stated.points != len(table.widths) and not is_named
    if column is None and (is_one_series or stated.points == len(table.cells) > len(table.widths)):
        return Series(*table.in_reading_order())
    time = _time_column(table, filled) if len(filled) > 1 else None
    others = [index for index in filled if index != time]
    if column is not None:
        chosen = _asked_for(table, column, time)
    elif time is None and len(others) > 1 and not is_named and not any(map(unit_in, names)):
        return _several_to_a_line(table, stated)
    else:
        chosen = _only_acceleration(table, others)
    if (table.widths[:-1] > max(table.widths[0], chosen + 1)).any() and not table.header[-1]:
        line = table.lines[(table.widths > table.widths[0]).argmax()]
        raise InputError(f"line {line} has more cells than the first row of numbers.")
    values, unit = table.column(chosen)
    if time is None and TIME.match(names[chosen]) and (np.diff(values) > 0).all():
        raise InputError("there are times, but no column of accelerations.")
    times, time_unit = (None, "") if time is None else table.column(time)
    time_unit = time_unit or ("" if time is None else _time_unit(names[time]))
    return Series(values, unit or unit_in(names[chosen]), table.header[chosen], times, time_unit)


def unit_in(name: str) -> str:
    """The unit in a column's name. The g of a_g stands for the ground."""
    if OF_SOMETHING_ELSE.search(name := name.lower()) or re.search(r"[:=]|\d ?[*x×] ?[(\[]|[*x×] ?10", name):
        return ""
    for unit in re.findall(r"[(\[] ?(?:in )?([^()\[\]]*?) ?[)\]]", name):
        if acceleration_unit(unit) or other_motion(unit):
            return str(unit)
    found = re.search(rf"(?:^|[a-z.]{{3}}[ _,]+|[a-z] ?/ ?|[a-z][ _](?!g$))({ACCELERATION})$", name)
    return found[1] if found else ""


def quantity_in(name: str, unit: str) -> str | None:
    """What a column holds, if its name or unit shows that it is no acceleration."""
    if acceleration_unit(unit) or OF_SOMETHING_ELSE.search(name.lower()):
        return None
    named = (kind for kind, pattern in QUANTITIES.items() if re.search(pattern, name.lower()))
    return next(named, None) or other_motion(unit)


def _time_unit(name: str) -> str:
    found = re.search(rf"(?<![a-z])((?:m|milli)?{SECOND}|min(?:utes?)?|[µμu]s|h(?:ours?)?)(?![a-z])", name)
    return found[1] if found else ""


def _time_column(table: Columns, filled: list[int]) -> int | None:
    for index in filled:
        if TIME.match(name := table.header[index].lower()) and not acceleration_unit(unit_in(name)):
            return index
    rising = [index for index in filled[: min(2, len(filled) - 1)] if _rises(table, index)]
    if len(filled) > 2 and len(table.widths) < FEWEST_ROWS and not any(table.header):
        return None
    if len(rising) == 2 and _is_counter(table, rising[0]):
        return rising[1]
    return filled[0] if filled[0] in rising else None


def _rises(table: Columns, index: int) -> bool:
    values = table.column(index)[0] if index == 0 else _numbers_or_none(table, index)
    return values is not None and values[-1] > values[0] and bool((np.diff(values) >= 0).mean() >= RISING)


def _numbers_or_none(table: Columns, index: int) -> Array | None:
    with suppress(InputError):
        return table.column(index)[0]
    return None


def _is_counter(table: Columns, index: int) -> bool:
    values = _numbers_or_none(table, index)
    return values is not None and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _asked_for(table: Columns, column: int | str, time: int | None) -> int:
    if isinstance(column, str) and not re.fullmatch(r"[0-9]{1,9}", column):
        wanted = column.strip().lower()
        names = [(name.lower(), re.sub(r" ?[(\[].*", "", name.lower())) for name in table.header]
        matches = [index for index, spellings in enumerate(names) if wanted in spellings]
        if not matches:
            raise unknown_name("'column'", column, filter(None, table.header))
        if len(matches) > 1:
            raise InputError(f"several columns are called {quote(column)}; give 'column' as a number.")
        index = matches[0]
    else:
        index = checks.whole("column", int(column) if isinstance(column, str) else column, 1) - 1
    if index >= len(table.header):
        raise InputError(f"'column' is {index + 1}, but there are only {len(table.header)}.")
    if index == time:
        raise InputError(f"'column' {quote(column)} holds the times; columns are counted from 1.")
    return index


def _only_acceleration(table: Columns, others: list[int]) -> int:
    """A counter, remarks and other quantities are set aside. Among accelerations nothing is guessed."""
    if len(others) == 1:
        return others[0]
    candidates = [
        index
        for index in others
        if not quantity_in(table.header[index], unit_in(table.header[index]))
        and any(re.match(r"\s*[-+]?[.,]?\d", text) for text in table.texts(index))
        and not _is_counter(table, index)
    ]
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError("no column holds accelerations.")
    if 2 * (table.widths > candidates[1]).sum() < len(table.widths):
        line = table.lines[(table.widths > candidates[1]).argmax()]
        raise InputError(f"line {line} has more cells than most.")
    listed = ", ".join(quote(table.header[index] or index + 1) for index in candidates[:MOST_LISTED])
    listed += ", ..." * (len(candidates) > MOST_LISTED)
    raise InputError(f"the columns {listed} could each be the acceleration; give 'column' (--column).")


def _several_to_a_line(table: Columns, stated: Stated) -> Series:
    """One series across the lines, unless the columns may be components side by side."""
    values, unit = table.in_reading_order()
    width = int(np.median(table.widths[:-1]))
    if (odd := np.r_[table.widths[:-1] != width, table.widths[-1] > width]).any():
        at = odd.argmax()
        raise InputError(f"line {table.lines[at]} has {table.widths[at]} numbers, and most have {width}.")
    rows = values[: values.size // width * width].reshape(-1, width)
    rows = rows / (np.abs(rows).max() or 1)
    is_evident = is_side_by_side = False
    if len(rows) >= FEWEST_ROWS:
        down = np.mean(np.diff(rows, axis=0) ** 2)
        across, around = np.mean(np.diff(rows) ** 2), np.mean((rows[1:, 0] - rows[:-1, -1]) ** 2)
        is_evident = max(across, around) < SMOOTHER * down
        is_side_by_side = down < SMOOTHER * max(across, around) and stated.dt is None
    if is_evident or (table.widths[-1] < width and width > MOST_COMPONENTS):
        return Series(values, unit)
    if is_side_by_side or width <= MOST_COMPONENTS or stated.points == len(rows):
        raise InputError(
            f"the {width} columns have no times, and may be components side by side; "
            "choose one with 'column' (--column), or write one value to a line."
        )
    doubt = f"its {width} numbers to a line were read as one series; if they are columns, give 'column'."
    return Series(values, unit, doubts=(doubt,))
