"""Rows of text as a table, for consoles and notebooks. The first row is the header."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from html import escape

import numpy as np

from bepo.accuracy.digits import rounded
from bepo.accuracy.estimate import Estimate, stacked
from bepo.arrays import Array
from bepo.frames import Frame


class Displayed(ABC):
    """A result that prints as a title and a table. In a notebook its warnings follow, if it has any."""

    @abstractmethod
    def rows(self) -> list[list[str]]:
        """The table as it is printed, with its header."""

    @abstractmethod
    def _title(self) -> str:
        """The line above the table."""

    def __repr__(self) -> str:
        return f"{self._title()}\n{text_table(self.rows())}"

    def _repr_html_(self) -> str:
        return html_table(self.rows(), self._title(), getattr(self, "warnings", ()))


def figure_rows(heading: str, figures: Mapping[str, Estimate]) -> list[list[str]]:
    return [[heading, "value", "error"], *([name, *rounded(e.value, e.error)] for name, e in figures.items())]


def figures_frame(heading: str, figures: Mapping[str, Estimate]) -> Frame:
    return stacked([*figures.values()]).to_frame().assign(**{heading: [*figures]}).set_index(heading)


def estimate_columns(figures: Mapping[str, Estimate]) -> dict[str, Array]:
    """The values of each under its name, and its errors beside them."""
    return {
        name + suffix: np.ravel(part)
        for name, figure in figures.items()
        for suffix, part in (("", figure.value), ("_error", figure.error))
    }


def text_table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def html_table(rows: Sequence[Sequence[str]], caption: str, warnings: Iterable[str]) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        cells = (f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row)
        return f"<tr>{''.join(cells)}</tr>"

    table = f"<table>{line(rows[0], 'th')}{''.join(line(row, 'td') for row in rows[1:])}</table>"
    notes = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings)
    return f"<p>{escape(caption)}</p>{table}{notes}"


def short(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def describe(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {short(value)}" for name, value in settings.items())
