"""Kratos's .mdpa files. meshio ignores their node numbers, and takes some solids for lines."""

import re
from pathlib import Path

from bepo_fem.formats.faults import Fault, excerpt, solid_name, unusable
from bepo_fem.formats.hexahedra import Hexahedra, numbered, without_repeats
from bepo_fem.formats.source import parse_numbers, read_text

BLOCK = re.compile(r"^[ \t]*Begin[ \t]+(Nodes|Elements|Geometries)\b(.*)", re.MULTILINE)
NOT_SOLID = re.compile(r"2D|Point|Line(?!ar)|Triangle|Quadrilateral|Surface|Shell|Membrane|Beam|Truss|Cable")


def read_mdpa(path: Path) -> Hexahedra:
    """The hexahedra among the elements and the geometries."""
    text = re.sub(r"//.*", "", read_text(path))
    numbers, coordinates, corners = [], [], []
    for block in BLOCK.finditer(text):
        kind, name = block[1], excerpt(block[2])
        if not (end := re.compile(rf"End[ \t]+{kind}").search(text, block.end())):
            raise Fault(f"is cut short: a 'Begin {kind}' has no 'End {kind}'")
        rows = [row for row in map(str.split, text[block.end() : end.start()].split("\n")) if row]
        if kind == "Nodes":
            if any(len(row) != 4 for row in rows):
                raise Fault("is damaged: a node does not have a number and three coordinates")
            numbers += [row[0] for row in rows]
            coordinates += [word for row in rows for word in row[1:]]
        elif not NOT_SOLID.search(name):
            # An element names its properties before its nodes.
            solids = [nodes for row in rows if len(nodes := row[2 if kind == "Elements" else 1 :]) >= 4]
            if sizes := [len(nodes) for nodes in solids if len(nodes) != 8]:
                raise unusable(f"{solid_name(sizes[0])} ({name})", len(sizes))
            corners += [node for nodes in solids for node in nodes]
    return without_repeats(
        numbered(parse_numbers(numbers, int), parse_numbers(coordinates), parse_numbers(corners, int))
    )
