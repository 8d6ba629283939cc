"""Nastran's bulk data. meshio skips its coordinate systems, included files and large-field elements."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bepo.extend import Array
from bepo_fem.formats.faults import Fault, side_file, solid_name, unread, unusable
from bepo_fem.formats.frames import orthonormal
from bepo_fem.formats.hexahedra import Hexahedra, numbered
from bepo_fem.formats.source import locate_included, parse_numbers, read_text

Cards = dict[str, list[list[str]]]
"""By name, the data fields of each card, with those of its continuations."""

INCLUDE = re.compile(r"""^[ \t]*INCLUDE[ \t]*(?:'([^']*)'|"([^"]*)"|(\S+)).*""", re.IGNORECASE | re.MULTILINE)
SOLID = re.compile(r"C(?:I?HEX|TETRA|PENTA|PYRA)\w*")
SYSTEMS = ("CORD2R", "CORD2C", "CORD2S")
UNREAD = {"=": "replicated cards", "BEGIN": "superelements or modules", "GRIDG": "GRIDG", "EGRID": "EGRID"}
"""By the start of a card's name."""


def read_nastran(path: Path) -> Hexahedra:
    """The CHEXA elements, with their GRID points in the basic coordinate system."""
    cards = _cards(_bulk(path))
    cells = []
    for name, rows in cards.items():
        for start, feature in UNREAD.items():
            if name.startswith(start):
                raise unread(feature)
        if SOLID.fullmatch(name):
            elements = [[word for word in row[2:] if word and word[0] != "+"] for row in rows]
            shape = "hexahedra" if "HEX" in name else None
            if sizes := [len(nodes) for nodes in elements if len(nodes) != 8 or not shape]:
                raise unusable(f"{solid_name(sizes[0], shape)} ({name})", sizes.count(sizes[0]))
            cells += [node for nodes in elements for node in nodes]
    grids = cards.get("GRID", [])
    default = cards["GRDSET"][0][1] if "GRDSET" in cards else ""
    systems = parse_numbers([row[1] or default or "0" for row in grids], int)
    points = _reals([word for row in grids for word in row[2:5]])
    numbers, corners = parse_numbers([row[0] for row in grids], int), parse_numbers(cells, int)
    for system in np.unique(systems[np.isin(numbers, corners)]):
        points[systems == system] = _to_basic(points[systems == system], system, cards)
    return numbered(numbers, points, corners)


def _text(files: tuple[Path, ...]) -> str:
    def included(statement: re.Match[str]) -> str:
        name = re.sub(r"\s*\n\s*", "", statement[1] or statement[2] or statement[3])
        path = locate_included(name, files)
        with side_file(path):
            return _text((*files, path))

    return INCLUDE.sub(included, read_text(files[-1]))


def _bulk(path: Path) -> str:
    text = re.sub(r"(?m)\$.*|^(?://|#).*", "", _text((path,))).upper()
    start, end = re.search(r"(?m)^[ \t]*BEGIN +BULK.*", text), re.search(r"(?m)^[ \t]*ENDDATA", text)
    if start and not end:
        raise Fault("is cut short: it has BEGIN BULK, but no ENDDATA")
    if start and re.search(r"(?m)^[ \t]*BEGIN +SUPER", text[: start.start()]):
        raise unread(UNREAD["BEGIN"])
    return text[start.end() if start else 0 : end.start() if end else None]


def _cards(bulk: str) -> Cards:
    cards: Cards = {}
    current: list[str] = []
    for first, *words in _lines(bulk):
        if first and first[0] not in "+*":
            current = []
            cards.setdefault(first.rstrip("* "), []).append(current)
        current += words
    return cards


def _lines(bulk: str) -> Iterator[list[str]]:
    """Each line's first field and its data: eight small or four large fields, unless commas part them."""
    for line in filter(str.strip, bulk.expandtabs(8).split("\n")):
        first = line.partition(",")[0] if "," in line else line[:8]
        count = 4 if "*" in first else 8
        if "," in line:
            words = line.split(",")[1:]
            if len(words) == count + 1 and words[-1].strip()[:1] in ("+", "*", ""):
                words.pop()  # the mark of a continuation
            words += [""] * (count - len(words))
        else:
            words = [line[start : start + 64 // count] for start in range(8, 72, 64 // count)]
        yield [word.strip() for word in (first, *words)]


def _reals(words: list[str]) -> Array:
    """Rows of three. An exponent may lack its letter, as in 1.5-3."""
    spelled = [re.sub(r"(?<=[\d.])(?=[+-])|D", "E", word) or "0" for word in words]
    return parse_numbers(spelled).reshape(-1, 3)


def _to_basic(points: Array, system: int, cards: Cards, within: tuple[int, ...] = ()) -> Array:
    if system == 0:
        return points
    found = [(name, row) for name in SYSTEMS for row in cards.get(name, []) if int(row[0]) == system]
    if not found or system in within:
        raise Fault(
            f"places nodes in the coordinate system {system}, which no CORD2R, CORD2C or CORD2S defines"
        )
    name, row = found[0]
    corners = _reals((row + [""] * 3)[2:11])
    origin, on_z, in_xz = _to_basic(corners, int(row[1] or 0), cards, (*within, system))
    radius, first, second = points[:, 0], np.radians(points[:, 1]), np.radians(points[:, 2])
    if name == "CORD2C":
        points = np.c_[radius * np.cos(first), radius * np.sin(first), points[:, 2]]
    elif name == "CORD2S":
        unit = np.c_[np.sin(first) * np.cos(second), np.sin(first) * np.sin(second), np.cos(first)]
        points = radius[:, None] * unit
    return origin + points @ np.roll(orthonormal(on_z - origin, in_xz - origin), -1, axis=0)
