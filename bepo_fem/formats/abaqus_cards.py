"""The syntax of an Abaqus input file: keywords, their parameters, their data lines, and included files."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from bepo_fem.formats.faults import Fault, side_file
from bepo_fem.formats.source import locate_included, read_text

KEYWORD_CONTINUED = re.compile(r"^([ \t]*\*[^*\n].*,)[ \t]*\n(?=[ \t]*[a-z])", re.IGNORECASE | re.MULTILINE)


@dataclass
class Card:
    """A keyword line and the data lines below it. Keywords and parameters are in capitals, without spaces."""

    keyword: str
    parameters: dict[str, str]
    lines: list[str] = field(default_factory=list)

    def name(self, parameter: str, default: str | None = None) -> str:
        """A parameter's value in capitals, since Abaqus ignores case in all but file names."""
        if (value := self.parameters.get(parameter, default)) is None:
            raise Fault(f"has a *{self.keyword} without {parameter}=")
        return value.upper()


def read_cards(path: Path) -> list[Card]:
    """The cards of a file, with the lines of the files that it includes in their places."""
    return _extended([], (path,))


def _extended(cards: list[Card], files: tuple[Path, ...]) -> list[Card]:
    text, joins = read_text(files[-1]), 1
    while joins:
        text, joins = KEYWORD_CONTINUED.subn(r"\1", text)
    for line in map(str.strip, text.split("\n")):
        if not line.startswith("*"):
            if line and cards:
                cards[-1].lines.append(line)
        elif not line.startswith("**"):
            card = _card(line)
            if not (is_include := card.keyword == "INCLUDE"):
                cards.append(card)
            if is_include or (card.keyword in ("NODE", "ELEMENT") and "INPUT" in card.parameters):
                card.name("INPUT")  # It raises if the parameter is missing.
                included = locate_included(card.parameters["INPUT"], files)
                with side_file(included):
                    _extended(cards, (*files, included))
    return cards


def _card(line: str) -> Card:
    keyword, *settings = re.findall(r'(?:"[^"]*"|[^,])+', line)
    pairs = (setting.partition("=") for setting in settings)
    parameters = {"".join(key.upper().split()): value.strip().strip('"') for key, _, value in pairs}
    return Card("".join(keyword[1:].upper().split()), parameters)
