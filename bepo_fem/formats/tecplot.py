"""Tecplot's text, handed to meshio zone by zone: it would read the first alone."""

import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from bepo_fem.formats.faults import Fault, unread
from bepo_fem.formats.hexahedra import Hexahedra, joined
from bepo_fem.formats.meshio_calls import call_reader, text_stream
from bepo_fem.formats.source import read_text


def read_tecplot(path: Path) -> Hexahedra:
    """All the zones of bricks."""
    header, *zones = re.split(r"(?im)^[ \t]*(?=ZONE\b)", re.sub(r"(?m)^[ \t]*#.*\n", "", read_text(path)))
    meshes: list[Hexahedra] = []
    for zone in zones:
        settings, data = _split(zone)
        if not _is_solid(settings):
            continue
        if meshes and "CONNECTIVITYSHAREZONE" in settings and re.search(r"\[1-[3-9]\]|\[1,2,3\b", settings):
            continue  # another field on a mesh that has been read
        if feature := re.search(r"VARSHARELIST|CONNECTIVITYSHAREZONE|FEPOLYHEDRON|\bK=\d+|\bD=", settings):
            raise unread(f"a zone with {feature[0]}")
        stream = text_stream(f"{header}{settings}\n{data}")
        mesh = call_reader("tecplot", nullcontext(stream))
        if re.match(r"\s*\d", stream.read()):
            raise Fault("holds more cells in a zone than it declares")
        # A series in time repeats its mesh.
        if not any(all(map(np.array_equal, mesh, earlier)) for earlier in meshes):
            meshes.append(mesh)
    return joined(meshes)


def _is_solid(settings: str) -> bool:
    """A zone of elements is solid unless its type denies it. An ordered one needs three directions."""
    if re.search(r"\b(?:N|NODES|E|ELEMENTS)=|=FE", settings):
        return not re.search(r"LINESEG|TRIANGLE|QUADRILATERAL|POLYGON", settings)
    return len(re.findall(r"\b[IJK]=(?!1\b)", settings)) == 3


def _split(zone: str) -> tuple[str, str]:
    """A zone's settings on one line, without those on which meshio fails needlessly, and its data."""
    start = re.search(r"(?m)^[ \t]*[-+.\d]", zone)
    settings, data = (zone[: start.start()], zone[start.start() :]) if start else (zone, "")
    settings = re.sub(r"\s*=\s*", "=", " ".join(settings.upper().split()))
    idle = r'\b(?:AUXDATA [\w.]+|T|C|DT|STRANDID|SOLUTIONTIME|PARENTZONE)=(?:"[^"]*"|\([^)]*\)|[^\s,]+)'
    return re.sub(idle, "", settings), data
