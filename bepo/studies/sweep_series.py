"""From a sweep's rows to the lines of a plot."""

from collections import defaultdict
from collections.abc import Sequence

from bepo.errors import InputError, quote
from bepo.plots.sweeps import Point
from bepo.results.tables import short
from bepo.studies.sweep_columns import TIME, Columns, Name, Row, cell, varying

MOST_GROUPS = 8
"""More lines than this cannot be told apart in grey, so the cases are then drawn as one cloud of points."""


class NothingToPlot(InputError):
    """No row has both the figure and a place on the horizontal axis."""


def series(
    rows: Sequence[Row], columns: Columns, figures: dict[str, Name], against: str
) -> tuple[dict[str, list[Point]], list[str]]:
    """The points by their line's label, and notes on what the picture does not show."""
    in_time = against == TIME and TIME not in columns.inputs
    solved = [row for row in rows if row["status"] == "ok"]
    drawn = [
        row
        for row in solved
        if any(row[name] is not None for name in figures) and (in_time or cell(row, against) != "")
    ]
    if not drawn:
        raise NothingToPlot(
            f"There is no plot, since no row has {quote(next(iter(figures)))} and {quote(against)}."
        )
    others = varying([key for key in columns.keys if key != against], drawn)
    groups = _naming(columns, others, drawn) if in_time else _grouping(others, against, drawn)
    is_numeric = all(isinstance(cell(row, against), float) for row in drawn)
    by_level, by_time = (len({parts[index] for parts in figures.values()}) > 1 for index in (1, 2))
    lines = defaultdict(list)
    for row in drawn:
        for name, (_, level, time) in figures.items():
            if row[name] is None:
                continue
            label = [f"{key} = {short(cell(row, key))}" for key in groups if cell(row, key) != ""]
            label += [f"a = {short(level)}"] * by_level + [f"t = {short(time)}"] * (by_time and not in_time)
            place = time if in_time else cell(row, against) if is_numeric else str(row[against])
            lines[", ".join(label)].append(
                Point(place, row[name], row[f"{name}_error"], bool(row["warnings"]))
            )
    left_out = {"failed": len(rows) - len(solved), "without a value": len(solved) - len(drawn)}
    notes = [f"left out: {n} row{'s' * (n != 1)} {why}" for why, n in left_out.items() if n]
    if is_numeric and (unseen := [key for key in others if not _decide(groups, key, drawn)]):
        notes.append(f"also varying: {', '.join(unseen)}")
    return dict(lines), notes


def in_common(rows: Sequence[Row], columns: Columns, figures: dict[str, Name]) -> dict[str, object]:
    """The level, the time and the keys that all points share."""
    solved = [row for row in rows if row["status"] == "ok"]
    _, levels, times = zip(*figures.values(), strict=True)
    values = {"a": levels, "t": times} | {key: [cell(row, key) for row in solved] for key in columns.keys}
    return {name: own[0] for name, own in values.items() if len(set(own)) == 1 and own[0] not in (None, "")}


def _grouping(others: list[str], against: str, rows: Sequence[Row]) -> list[str]:
    """The keys that get a line for each value. One that merely follows the horizontal axis gets none."""
    groups: list[str] = []
    for key in sorted(others, key=lambda key: _count([key], rows)):
        follows = _decide([*groups, against], key, rows) and _decide([*groups, key], against, rows)
        if not follows and not _decide(groups, key, rows):
            groups.append(key)
    return groups if _count(groups, rows) <= min(MOST_GROUPS, len(rows) - 1) else []


def _naming(columns: Columns, others: list[str], rows: Sequence[Row]) -> list[str]:
    """In time each row is a line, under the first column that tells all apart, or else under its keys."""
    names = [name for name in varying(columns.inputs, rows) if _count([name], rows) == len(rows)]
    return names[:1] or others


def _count(columns: list[str], rows: Sequence[Row]) -> int:
    return len({tuple(cell(row, name) for name in columns) for row in rows})


def _decide(columns: list[str], other: str, rows: Sequence[Row]) -> bool:
    """Whether rows that agree in these columns agree in the other."""
    return _count([*columns, other], rows) == _count(columns, rows)
