"""Rows of text as a table, for consoles and notebooks. The first row is the header."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from html import escape

import numpy as np

from bepo.accuracy.digits import in_one_notation, rounded
from bepo.accuracy.estimate import Estimate, stacked
from bepo.arrays import Array
from bepo.frames import Frame
from bepo.model.oscillator import Oscillator
from bepo.model.structure import Structure
from bepo.results.layout import text_table, wrapped
from bepo.results.meanings import explained, with_roots

DERIVED = ("k", "b", "sigma")
"""What the equation has of the user's keys."""


class Displayed(ABC):
    """A result that prints as a title and a table. In a notebook its warnings follow, if it has any."""

    @abstractmethod
    def rows(self) -> list[list[str]]:
        """The table as it is printed, with its header."""

    @abstractmethod
    def _title(self) -> str:
        """The line above the table."""

    def _table(self) -> list[list[str]]:
        """The rows, with what the figures mean."""
        return explained(self.rows())

    def __repr__(self) -> str:
        return f"{wrapped(self._title())}\n{text_table(self._table())}"

    def _repr_html_(self) -> str:
        return html_table(self._table(), self._title(), getattr(self, "warnings", ()))


def figure_rows(heading: str, figures: Mapping[str, Estimate]) -> list[list[str]]:
    return [[heading, "value", "error"], *([name, *rounded(e.value, e.error)] for name, e in figures.items())]


def statistic_rows(statistics: Mapping[str, Estimate]) -> list[list[str]]:
    return explained(figure_rows("statistic", with_roots(statistics)))


def figures_frame(heading: str, figures: Mapping[str, Estimate]) -> Frame:
    return stacked([*figures.values()]).to_frame().assign(**{heading: [*figures]}).set_index(heading)


def estimate_columns(figures: Mapping[str, Estimate]) -> dict[str, Array]:
    """The values of each under its name, and its errors beside them."""
    return {
        name + suffix: np.ravel(part)
        for name, figure in figures.items()
        for suffix, part in (("", figure.value), ("_error", figure.error))
    }


def html_table(rows: Sequence[Sequence[str]], caption: str, warnings: Iterable[str]) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        cells = (f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row)
        return f"<tr>{''.join(cells)}</tr>"

    rows = in_one_notation(rows)
    table = f"<table>{line(rows[0], 'th')}{''.join(line(row, 'td') for row in rows[1:])}</table>"
    notes = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings)
    return f"<p>{escape(caption)}</p>{table}{notes}"


def short(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def in_full(value: object) -> str:
    """A number keeps all its digits, unless they are more than anyone would type."""
    is_typed = isinstance(value, float) and math.isclose(float(f"{value:.12g}"), value, rel_tol=1e-15)
    return f"{value:.12g}" if is_typed else short(value)


def describe(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {short(value)}" for name, value in settings.items())


def as_typed(keys: Mapping[str, object]) -> str:
    """Like `describe`, but with numbers in full."""
    return describe({key: in_full(value) for key, value in keys.items()})


def echoed(model: Oscillator | Structure) -> str:
    """The keys that it was described by, and then the k, b and σ that follow from them."""
    own = model.to_dict()
    if not (written := vars(model).get("_written")):
        return describe(own)
    typed = as_typed({key: own["force"] if callable(value) else value for key, value in written.items()})
    derived = {name: own[name] for name in DERIVED if name in own and name not in written}
    return f"{typed}, so {describe(derived)}" if derived else typed
