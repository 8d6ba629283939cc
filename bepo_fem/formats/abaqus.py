"""Abaqus input files. meshio knows nothing of their parts, instances and coordinate systems."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from bepo.extend import Array
from bepo_fem.formats.abaqus_cards import Card, read_cards
from bepo_fem.formats.faults import Fault, excerpt, solid_name, unread, unusable
from bepo_fem.formats.frames import direction, orthonormal
from bepo_fem.formats.hexahedra import Hexahedra, first_occurrences, joined, numbered
from bepo_fem.formats.source import parse_numbers, whole

ADDING = ("NGEN", "NFILL", "NCOPY", "ELGEN")
"""Keywords that add nodes or elements, and can be passed over if no hexahedron is concerned."""
MOVING = ("NMAP", "IMPERFECTION", "PARAMETER SHAPE VARIATION")
COPYING = ("ELCOPY", "IMPORT", "SYMMETRIC MODEL GENERATION")
UNREAD = {name.replace(" ", ""): name for name in MOVING + COPYING}
"""Those that cannot be passed over, by their spelling in a card."""

FORTRAN_EXPONENT = re.compile(r"[dD](?=[-+\d])")

SOLID = re.compile(r"(?:[A-Z]*C3D|Q3D|COH3D|GK3D|SC|CSS)(\d+)[A-Z0-9]*")
"""Continuum elements of any physics, with their number of nodes."""
NOT_SOLID = re.compile(
    r"S\d|STRI|SAX|DS|M3D|MG?AX|MCL|SFM|R[23]D|RAX|RB"  # shells, membranes and rigid surfaces
    r"|CP[SE]|CG?AX|[A-Z]*C(?:[12]D|AX)|COH(?:2D|AX)|GK(?:2D|AX|P)|F[23]D|FAX|ASI|WARP"  # plane elements
    r"|B\d|T[23]D|PIPE|ELBOW|FRAME|CONN|SPRING|DASHPOT|D?GAP|JOINT|ITT|ITS"  # lines
    r"|MASS|ROTARYI|HEATCAP|DCOUP|P[CD]3D"  # points
)


def read_abaqus(path: Path) -> Hexahedra:
    """The assembly: every instance of a part in its place, with what is defined outside parts."""
    model = scope = _Scope()
    parts: dict[str, _Scope] = {}
    instances: list[tuple[Card, _Scope]] = []
    if not (cards := read_cards(path)):
        raise Fault("is not an Abaqus input file: it has no keyword")
    for card in cards:
        if card.keyword in UNREAD:
            raise unread(f"*{UNREAD[card.keyword]}")
        if card.keyword in ("PART", "INSTANCE"):
            if model.system is not None:
                raise unread(f"a *SYSTEM that is still in force at a *{card.keyword}")
            scope = _Scope()
            if card.keyword == "INSTANCE":
                instances.append((card, scope))
            elif parts.setdefault(card.name("NAME", ""), scope) is not scope:
                raise Fault(f"defines the part {excerpt(card.name('NAME', ''))} twice")
        elif card.keyword in ("ENDPART", "ENDINSTANCE"):
            scope = model
        else:
            scope.add(card)
    keywords = [card.keyword for card in cards]
    for block in ("PART", "INSTANCE", "ASSEMBLY"):
        if keywords.count(block) > keywords.count(f"END{block}"):
            raise Fault(f"is cut short: a *{block} has no *END {block}")
    meshes = [_instance(card, own, parts) for card, own in instances] or _lone_part(parts)
    return joined([model.mesh(), *meshes])


@dataclass
class _Scope:
    """A part, an instance or the model: each numbers its nodes and elements for itself."""

    nodes: list[Array] = field(default_factory=list)
    """Tables of number, x, y and z."""
    elements: list[Card] = field(default_factory=list)
    generators: list[Card] = field(default_factory=list)
    system: tuple[Array, Array] | None = None

    def add(self, card: Card) -> None:
        if card.keyword == "SYSTEM":
            self.system = _system(card)
        elif card.keyword in ADDING:
            self.generators.append(card)
        elif card.keyword == "ELEMENT" and card.lines and not NOT_SOLID.match(card.name("TYPE")):
            self.elements.append(card)
        elif card.keyword == "NODE":
            if card.name("SYSTEM", "R") not in ("R", "RECTANGULAR"):
                raise unread(f"*NODE, SYSTEM={excerpt(card.name('SYSTEM'))}")
            table = _table(card.lines, 4)
            if self.system is not None:
                origin, axes = self.system
                table[:, 1:] = origin + table[:, 1:] @ axes
            self.nodes.append(table)

    def mesh(self) -> Hexahedra:
        elements = np.vstack([np.empty((0, 9), int), *map(_hexahedra, self.elements)])
        nodes = np.vstack([np.empty((0, 4)), *self.nodes])
        for card in self.generators:
            copies_one = card.keyword == "ELGEN" and np.isin(_table(card.lines, 1), elements[:, 0]).any()
            if copies_one or not np.isin(elements[:, 1:], nodes[:, 0]).all():
                raise unread(f"*{card.keyword}")
        # A node's last definition counts, unless the elements too start again: then two meshes were pasted.
        if len(np.unique(elements[:, 0])) == len(elements):
            nodes = nodes[::-1][first_occurrences(nodes[::-1, 0])][::-1]
        return numbered(whole(nodes[:, 0]), nodes[:, 1:], elements[first_occurrences(elements), 1:])


def _table(lines: list[str], width: int) -> Array:
    """The first numbers of each line. Those left blank or left out are zero."""
    rows = ((line.split(",") + [""] * width)[:width] for line in lines)
    words = [FORTRAN_EXPONENT.sub("e", word.strip()) or "0" for row in rows for word in row]
    return parse_numbers(words).reshape(-1, width)


def _hexahedra(card: Card) -> Array:
    """Rows of an element's number and its eight nodes, over however many lines they are written."""
    name = excerpt(card.name("TYPE"))
    if not (solid := SOLID.fullmatch(name)):
        raise Fault(f"has elements of type {name}, but only eight-node hexahedra such as C3D8 can be used")
    words = " ".join(card.lines).replace(",", " ").split()
    if (nodes := int(solid[1])) != 8:
        raise unusable(f"{solid_name(nodes)} ({name})", len(words) // (nodes + 1))
    if "OFFSET" in card.parameters:
        raise unread("*ELEMENT, OFFSET")
    if len(words) % 9:
        raise Fault(f"is damaged or cut short: an element of type {name} does not have eight nodes")
    return parse_numbers(words, int).reshape(-1, 9)


def _system(card: Card) -> tuple[Array, Array] | None:
    """The origin and the axes, from the origin, a point on the x axis and a point in the xy plane."""
    if not card.lines:
        return None
    origin, on_x = _table(card.lines[:1], 6).reshape(2, 3)
    if len(card.lines) > 1:
        return origin, orthonormal(on_x - origin, _table(card.lines[1:2], 3)[0] - origin)
    if not "".join(card.lines[0].split(",")[3:]).strip():
        return origin, np.eye(3)
    # Without the third point, the local z axis is the global one.
    return origin, np.roll(orthonormal(np.array([0.0, 0, 1]), on_x - origin), -1, axis=0)


def _instance(card: Card, own: _Scope, parts: dict[str, _Scope]) -> Hexahedra:
    if "INSTANCE" in card.parameters or "LIBRARY" in card.parameters:
        raise unread("an *INSTANCE imported from another analysis")
    if (part := parts.get(card.name("PART"))) is None:
        raise Fault(f"has an instance of the part {excerpt(card.name('PART'))}, which it does not define")
    points, cells = _Scope(
        part.nodes + own.nodes, part.elements + own.elements, part.generators + own.generators
    ).mesh()
    # The translation comes first. The rotation is by degrees, about the line between two points.
    for line, row in zip(card.lines, _table(card.lines, 7), strict=True):
        if not "".join(line.split(",")[3:]).strip():
            points = points + row[:3]
        elif row[6]:
            turn = Rotation.from_rotvec(row[6] * direction(row[3:6] - row[:3]), degrees=True)
            points = row[:3] + (points - row[:3]) @ turn.as_matrix().T
    return Hexahedra(points, cells)


def _lone_part(parts: dict[str, _Scope]) -> list[Hexahedra]:
    meshed = [part for part in parts.values() if part.elements]
    if len(meshed) > 1:
        raise Fault(f"has {len(meshed)} parts, but no *INSTANCE that places them")
    return [part.mesh() for part in meshed]
