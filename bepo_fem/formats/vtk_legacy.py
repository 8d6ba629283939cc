"""VTK's legacy files. meshio drops or rejects their voxels, and keeps their ghost cells."""

import re
from pathlib import Path

import numpy as np

from bepo.extend import VTK_ORDER, Array, tensor_cells
from bepo_fem.formats.faults import Fault, unread
from bepo_fem.formats.hexahedra import Hexahedra
from bepo_fem.formats.source import CUT_SHORT, parse_numbers, read_bytes, unpack
from bepo_fem.formats.vtk_cells import GHOST_ARRAYS, HEXAHEDRON, shown_hexahedra

C_TYPES = {"char": "i1", "short": "i2", "int": "i4", "long": "i8", "float": "f4", "double": "f8"}
COUNT, TYPE = r"[ \t]+(\d+)", r"[ \t]+([a-z]\w*)"


def read_vtk(path: Path) -> Hexahedra:
    """An unstructured, structured, rectilinear or uniform grid."""
    file = _File(read_bytes(path))
    kind = file.line("DATASET", TYPE)[1].decode().upper()
    if kind == "UNSTRUCTURED_GRID":
        points, (connectivity, offsets) = _points(file), _cells(file)
        header = file.line("CELL_TYPES", COUNT)
        types = file.numbers(header, int(header[1]), b"int")
    elif kind in ("STRUCTURED_GRID", "RECTILINEAR_GRID", "STRUCTURED_POINTS"):
        shape = file.row("DIMENSIONS").astype(int)
        points = _points(file) if kind == "STRUCTURED_GRID" else _lattice(file, kind, shape)
        if len(points) != shape.prod():
            raise Fault(f"is damaged: its DIMENSIONS do not fit its {len(points)} points")
        # x runs fastest in the file, so the bits of a corner's number are (z, y, x).
        corners = np.arange(8).reshape(2, 2, 2).T.ravel()[VTK_ORDER]
        connectivity = tensor_cells(tuple(shape[::-1]))[:, corners].ravel()
        offsets, types = np.arange(0, len(connectivity) + 1, 8), np.full(len(connectivity) // 8, HEXAHEDRON)
    elif kind == "POLYDATA":
        raise Fault("has no hexahedra: it holds a POLYDATA, which is a surface")
    else:
        raise unread(f"a DATASET {kind}")
    ghosts = file.ghosts(b"CELL", len(types)), file.ghosts(b"POINT", len(points))
    return shown_hexahedra(points, connectivity, offsets, types, *ghosts)


class _File:
    """Sections are found by their headings, so the fields between them need not be understood."""

    def __init__(self, data: bytes) -> None:
        start = re.match(rb"\s*# *vtk DataFile Version.*\n.*\n\s*(ASCII|BINARY)", data, re.IGNORECASE)
        if not start:
            raise Fault("is not a legacy VTK file: it lacks the three lines that start one")
        self.data, self.is_binary = data[start.end() :], start[1].upper() == b"BINARY"

    def lines(self, keyword: str, arguments: str) -> list[re.Match[bytes]]:
        # Some writers start no new line after binary numbers.
        pattern = ("" if self.is_binary else r"\n[ \t]*") + rf"(?:{keyword}){arguments}[ \t\r]*(?=\n|\Z)"
        return list(re.finditer(pattern.encode(), self.data, re.IGNORECASE))

    def line(self, keyword: str, arguments: str) -> re.Match[bytes]:
        if len(found := self.lines(keyword, arguments)) != 1:
            raise Fault(f"is damaged or cut short: it has {len(found)} sections {keyword}, not one")
        return found[0]

    def row(self, keyword: str) -> Array:
        return parse_numbers(self.line(keyword, r"((?:[ \t]+\S+){3})")[1].split())

    def numbers(self, heading: re.Match[bytes], count: int, c_type: bytes) -> Array:
        name = c_type.decode().lower().replace("vtkidtype", "int").removeprefix("vtktype")
        code = C_TYPES.get(name.rpartition("_")[2], name)
        dtype = np.dtype(code.replace("i", "u") if name.startswith("unsigned") else code).newbyteorder(">")
        if self.is_binary:
            return unpack(self.data, dtype, count, heading.end() + 1)
        words = self.data[heading.end() :].split(None, count)
        if len(words) < count:
            raise Fault(CUT_SHORT)
        if len(words) > count and re.match(rb"[-+.\d]", words[count]):
            raise Fault(f"holds more numbers than it declares in '{heading[0].decode().strip()}'")
        return parse_numbers(words[:count], dtype)

    def ghosts(self, owner: bytes, count: int) -> dict[str, Array]:
        """The ghost flags of the cells or of the points, whether written as scalars or as fields."""
        found = {}
        for name in GHOST_ARRAYS:
            headings = self.lines(name, rf"[ \t]+1[ \t]+\d+{TYPE}")
            headings += self.lines(rf"SCALARS[ \t]+{name}", rf"{TYPE}(?:[ \t]+1)?\s+LOOKUP_TABLE[ \t]+\S+")
            for heading in headings:
                before = [s for s in self.lines("(CELL|POINT)_DATA", COUNT) if s.start() < heading.start()]
                if before and before[-1][1].upper() == owner:
                    found[name] = self.numbers(heading, count, heading[1])
        return found


def _points(file: _File) -> Array:
    heading = file.line("POINTS", COUNT + TYPE)
    return file.numbers(heading, 3 * int(heading[1]), heading[2]).reshape(-1, 3)


def _cells(file: _File) -> tuple[Array, Array]:
    """The connectivity and the offsets."""
    heading = file.line("CELLS", COUNT + COUNT)
    count, size = int(heading[1]), int(heading[2])
    if file.lines("OFFSETS", TYPE):
        offsets, nodes = file.line("OFFSETS", TYPE), file.line("CONNECTIVITY", TYPE)
        return file.numbers(nodes, size, nodes[1]), file.numbers(offsets, count, offsets[1]).astype(np.int64)
    # Before version 5, each cell is its number of nodes followed by them.
    listed = file.numbers(heading, size, b"int")
    starts = [0]
    while starts[-1] < size:
        starts.append(starts[-1] + 1 + max(int(listed[starts[-1]]), 0))
    return np.delete(listed, starts[:-1]), np.array(starts) - np.arange(len(starts))


def _lattice(file: _File, kind: str, shape: Array) -> Array:
    if kind == "RECTILINEAR_GRID":
        headings = [file.line(f"{axis}_COORDINATES", COUNT + TYPE) for axis in "XYZ"]
        axes = [file.numbers(heading, int(heading[1]), heading[2]) for heading in headings]
        if [*map(len, axes)] != [*shape]:
            raise Fault("is damaged: its DIMENSIONS do not fit its coordinates")
    else:
        for line in file.lines("DIRECTION", r"((?:\s+\S+){9})"):
            if (parse_numbers(line[1].split()) != np.eye(3).ravel()).any():
                raise unread("a DIRECTION that turns the grid")
        origin, spacing = file.row("ORIGIN"), file.row("SPACING|ASPECT_RATIO")
        axes = [origin[i] + spacing[i] * np.arange(shape[i]) for i in range(3)]
    return np.stack(np.meshgrid(*axes, indexing="ij")).T.reshape(-1, 3)
