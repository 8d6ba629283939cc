"""Tables for a paper or a spreadsheet."""

import re
import unicodedata
from abc import ABC, abstractmethod
from typing import Any

from bepo.files import Where
from bepo.files.kinds import LATEX
from bepo.files.writing import write_csv, write_text
from bepo.frames import Frame, frame_of

SYMBOLS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",  # At the start of a row, these two would be read as part of the line break before it.
    "*": "{*}",
    "±": r"$\pm$",
    "−": "$-$",
    "×": r"$\times$",
    "²": "$^2$",
    "³": "$^3$",
    "Δ": r"$\Delta$",
}
"""Those that LaTeX would take as commands, or that pdflatex lacks."""
GREEK = re.compile(r"GREEK SMALL LETTER (?!OMICRON)(\w+)")
NUMBER = re.compile(r"(?<!\S)(-?\d+(?:\.\d+)?)(?:e\+?(-?)0*(\d+))?(?!\S)")


class Tabular(ABC):
    """A result that is a table."""

    @abstractmethod
    def rows(self) -> list[list[str]]:
        """The table as it is read, with its header."""

    @abstractmethod
    def records(self) -> list[list[Any]]:
        """The same with all digits, and with values and errors in columns of their own."""

    def to_csv(self, path: Where) -> None:
        """Write the table with all digits, and with values and errors in columns of their own.

        Parameters
        ----------
        path : str or path-like
            The file, which is written in UTF-8.

        Raises
        ------
        InputError
            If the file cannot be written, or one of another kind has its name.
        """
        write_csv(path, self.records())

    def to_frame(self) -> Frame:
        """The table of `records`. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            With all digits, and with values and errors in columns of their own.
        """
        header, *body = self.records()
        return frame_of({name: [row[index] for row in body] for index, name in enumerate(header)})

    def to_latex(self, path: Where | None = None) -> str:
        """The table as a LaTeX `tabular`, which needs no package.

        Parameters
        ----------
        path : str or path-like, optional
            A file to write it to as well.

        Returns
        -------
        str
            The `tabular` environment.

        Raises
        ------
        InputError
            If the file cannot be written, or one of another kind has its name.
        """
        header, *body = (" & ".join(map(_latex, row)) + r" \\" for row in self.rows())
        opening = rf"\begin{{tabular}}{{{'l' * len(self.rows()[0])}}}"
        text = "\n".join([opening, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}", ""])
        if path is not None:
            write_text(path, text, LATEX)
        return text


def _latex(cell: str) -> str:
    escaped = "".join(map(_symbol, " ".join(cell.split())))
    return NUMBER.sub(_number, escaped)


def _symbol(character: str) -> str:
    if greek := GREEK.fullmatch(unicodedata.name(character, "")):
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return SYMBOLS.get(character, character)


def _number(match: re.Match[str]) -> str:
    mantissa, sign, exponent = match.groups()
    if exponent:
        return rf"${mantissa} \times 10^{{{sign}{exponent}}}$"
    return f"${mantissa}$" if mantissa.startswith("-") else mantissa
