"""What a sweep returns."""

import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from bepo.accuracy.estimate import Estimate
from bepo.frames import Frame, frame_of
from bepo.model.vocabulary import OF_TEXT
from bepo.plots.style import Axes, Figure, composed
from bepo.plots.sweeps import against_column, move_legend_aside
from bepo.results.layout import WIDTH, text_table
from bepo.results.tables import Displayed, html_table, short
from bepo.studies.sweep_columns import Columns, Name, Row, cell, varying
from bepo.studies.sweep_questions import PASSAGE
from bepo.studies.sweep_series import in_common, series

NOTEBOOK_WIDTH = 200
"""In characters. Columns that do not fit are left out whole, since a sweep may have hundreds."""
SHOWN_AT_EACH_END = 10
"""Rows. Those between are left out of a long table, as in pandas."""
LONGEST_TEXT = 24
"""Characters of a name or a formula that leave room for figures beside it."""
SHOWN_WARNINGS = 5
"""Rows tend to share their doubts, and each has its own in "warnings"."""
LAST_SHOWN = ("mean_x", "serviceability")
"""The one is mostly zero, and the other is 1 − exceedance."""


class Sweep(Displayed, list[dict[str, Any]]):
    """The rows that `sweep` returns: a list of dictionaries that also prints as a table, and plots.

    Parameters
    ----------
    rows : iterable of dict
        One for each case.
    columns : object, optional
        Which of their entries are inputs and which are figures, as `sweep` found them.

    Examples
    --------
    >>> import bepo
    >>> from bepo_spectral import SpectralElement
    >>> frames = [bepo.PAPER_CASE.to_dict() | {"b": b} for b in (0.5, 1)]
    >>> rows = bepo.sweep(frames, method=SpectralElement(rtol=0.03), serviceability=1, workers=1)
    >>> round(rows[1]["exceedance(1)"], 2)
    0.07
    >>> rows.plot("exceedance", against="b").axes[0].get_yscale()
    'log'
    """

    def __init__(self, rows: Iterable[dict[str, Any]] = (), columns: Columns | None = None) -> None:
        super().__init__(rows)
        self._columns = columns or Columns()

    def plot(self, figure: str, against: str | None = None, ax: "Axes | None" = None) -> Figure:
        """Draw a figure against a column, with a line for each value of any other key that varies.

        Rates and tails have a logarithmic axis, on which a figure that is lost in its error is drawn as an
        upper bound. Failed rows are left out, and a note says so.

        Parameters
        ----------
        figure : str
            Such as "mean_x2" or "exceedance(0.5, t=10)". Without the level or the time, each gets a line.
        against : str, optional
            An input column, of numbers or of text, or "time". The default is the only key that varies.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The one that was drawn in.

        Raises
        ------
        InputError
            If a name is unknown, or no row has the figure.
        """
        figures, column = self._columns.chosen(figure), self._columns.abscissa(figure, against, self)
        lines, notes = series(self, self._columns, figures, column)
        question = next(iter(figures.values())).question
        name = f"{column} ({unit})" if (unit := self._columns.units.get(column)) else column
        draw = partial(against_column, question, name, lines, notes)
        picture = composed(draw, ax=ax, subject=in_common(self, self._columns, figures))
        if ax is None:
            move_legend_aside(picture)
        return picture

    def to_frame(self) -> Frame:
        """All rows and columns as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            The keys that take numbers hold numbers. A blank one is NaN, as is a figure that a row lacks.
        """
        columns = {name: [row.get(name) for row in self] for name in (self[0] if self else ())}
        for name in self._columns.keys:
            cells = [cell(row, name) for row in self]
            if name not in OF_TEXT:
                columns[name] = [float("nan") if each == "" else each for each in cells]
        for name in self._columns.figures:
            for part in (name, f"{name}_error"):
                columns[part] = [float("nan") if each is None else each for each in columns.get(part, ())]
        return frame_of(columns)

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            The header, then the inputs that vary and as many figures as fit, first those at the levels asked.
        """
        return self._within(WIDTH)

    def __repr__(self) -> str:
        return super().__repr__() if self._is_table() else list.__repr__(self)

    def _repr_html_(self) -> str:
        if not self._is_table():
            return html_table([[repr(self)]], "", ())
        doubts = [
            f"At index {index}: {row['warnings'] or row['status']}"
            for index, row in enumerate(self)
            if _verdict(row) != "ok"
        ]
        return html_table(self._within(NOTEBOOK_WIDTH), self._title(), doubts[:SHOWN_WARNINGS])

    def _is_table(self) -> bool:
        """It is a list, into which a program may have put anything."""
        names = {
            *self._columns.figures,
            *(f"{name}_error" for name in self._columns.figures),
            "status",
            "warnings",
        }
        return bool(self) and all(isinstance(row, dict) and row.keys() >= names for row in self)

    def _title(self) -> str:
        count = f"{len(self)} row{'s' * (len(self) != 1)}"
        return f"{count}: {tally(self)}. For all columns, see to_frame()."

    def _within(self, width: int) -> list[list[str]]:
        shown: list[int | None] = [*range(len(self))]
        if len(shown) > 2 * SHOWN_AT_EACH_END + 1:
            shown[SHOWN_AT_EACH_END:-SHOWN_AT_EACH_END] = [None]

        def column(name: str, text: Callable[[Row, str], str]) -> list[str]:
            return [name, *("..." if index is None else text(self[index], name) for index in shown)]

        def fits(columns: list[list[str]], room: int) -> bool:
            return max(map(len, text_table([*zip(*columns, strict=True)], sys.maxsize).splitlines())) <= room

        table = [["", *("..." if index is None else str(index) for index in shown)]]
        status = column("status", lambda row, _: _verdict(row))
        for name in varying(self._columns.inputs, self):
            _, *cells = column(name, _input_text)
            if fits([*table, candidate := [_shortened(name), *cells]], width // 2):
                table.append(candidate)
        for name in sorted(self._columns.figures, key=_rank):
            if not fits([*table, candidate := column(name, _figure_text), status], width):
                break
            table.append(candidate)
        return [[*row] for row in zip(*table, status, strict=True)]


def tally(rows: Sequence[Row]) -> str:
    doubts, failures = sum(bool(row["warnings"]) for row in rows), sum(row["status"] != "ok" for row in rows)
    return f"{doubts} with warnings, {failures} failed"


def _rank(figure: str) -> tuple[bool, bool, float, bool]:
    """First what was asked for, at the latest time."""
    question, level, time = Name.of(figure)
    return question in LAST_SHOWN, level is None, -(time or 0), question != PASSAGE


def _verdict(row: Row) -> str:
    return "failed" if row["status"] != "ok" else "warning" if row["warnings"] else "ok"


def _input_text(row: Row, name: str) -> str:
    value = row.get(name, "")
    return _shortened(short(getattr(value, "__name__", value)))


def _shortened(text: str) -> str:
    line = " ".join(text.split())
    return line if len(line) <= LONGEST_TEXT else f"{line[: LONGEST_TEXT - 3]}..."


def _figure_text(row: Row, name: str) -> str:
    return "" if row[name] is None else repr(Estimate(row[name], row[f"{name}_error"]))
