"""The columns of a sweep's results, and how a user names them."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bepo.errors import InputError, quote, unknown_name
from bepo.model.numbers import read_number
from bepo.model.vocabulary import spelling

TIME = "time"
"""In place of a column: the times in the figures' names."""
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
NAME = re.compile(rf"(\w+)(?:\(({NUMBER})?,?(?:t=({NUMBER}))?\))?")

Row = Mapping[str, Any]


class Name(NamedTuple):
    """The parts of "exceedance(0.5, t=10)"."""

    question: str
    level: float | None = None
    time: float | None = None

    @classmethod
    def of(cls, text: str) -> "Name":
        if not (parts := NAME.fullmatch("".join(text.lower().split()))):
            return cls(spelling(text))
        question, level, time = parts.groups()
        return cls(question, float(level) if level else None, float(time) if time else None)

    def covers(self, other: "Name") -> bool:
        return all(own in (None, theirs) for own, theirs in zip(self, other, strict=True))


@dataclass(frozen=True)
class Columns:
    inputs: Sequence[str] = ()
    keys: Sequence[str] = ()
    """The inputs that describe a case. The others are only carried through."""
    figures: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    """Of the keys whose values were converted."""

    def chosen(self, figure: str) -> dict[str, Name]:
        """The figures of this name. Without a level or a time, it stands for all of them."""
        asked, names = Name.of(str(figure)), {name: Name.of(name) for name in self.figures}
        if found := {name: parts for name, parts in names.items() if asked.covers(parts)}:
            return found
        if alike := [name for name, parts in names.items() if parts.question == asked.question]:
            raise unknown_name("figure", str(figure), alike)
        if need := NEEDS.get(asked.question):
            raise InputError(f"The sweep has no figure {quote(figure)}, which needs {need}.")
        questions = dict.fromkeys(parts.question for parts in names.values())
        raise unknown_name("figure", str(figure).partition("(")[0], questions)

    def abscissa(self, figure: str, against: str | None, rows: Sequence[Row]) -> str:
        """The column to plot the figure against: that of this name, or the only key that varies."""
        figures = self.chosen(figure)
        if against is None:
            if len(keys := varying(self.keys, rows)) == 1:
                return keys[0]
            choices = ", ".join(map(quote, varying(self.inputs, rows) or self.inputs))
            raise InputError(f"Say which column to plot 'against': one of {choices}.")
        is_timed = any(Name.of(name).time is not None for name in self.figures)
        names = [*self.inputs, *[TIME] * is_timed]
        alike = [name for name in names if spelling(name) == spelling(against)]
        if not alike:
            raise unknown_name("input column", str(against), names)
        column = against if against in alike else alike[0]
        if column not in self.inputs and any(name.time is None for name in figures.values()):
            raise InputError(
                f"The figure {quote(figure)} does not depend on the time; plot it against an input."
            )
        return column


NEEDS = {
    "crossing_rate": "levels of 'crossing'",
    "exceedance": "levels of 'serviceability'",
    "serviceability": "levels of 'serviceability'",
    "first_passage": "'times' and the level of 'first_passage'",
    "mean_passage_time": "'first_passage' and 'mean_time'",
    **{name: f"'earthquake' and levels of '{name}'" for name in ("peak", "ductility", "residual")},
}
"""By figure, the arguments without which a sweep lacks it."""


def cell(row: Row, column: str) -> float | str:
    """A number if it reads as one, so that 1 and "1.0" are the same."""
    text = "" if row.get(column) is None else str(getattr(row[column], "__name__", row[column]))
    with suppress(InputError):
        if abs(number := read_number(column, text)) < float("inf"):
            return float(number)
    return " ".join(text.split())


def varying(columns: Sequence[str], rows: Sequence[Row]) -> list[str]:
    return [name for name in columns if any(cell(row, name) != cell(rows[0], name) for row in rows)]
