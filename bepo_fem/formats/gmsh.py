"""Gmsh's versions 2, 4.0 and 4.1. meshio fails on their groups, partitions and parametric nodes."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from bepo.extend import Array
from bepo_fem.formats.faults import Fault, excerpt, unusable
from bepo_fem.formats.hexahedra import Hexahedra, numbered, solid_kind, without_repeats
from bepo_fem.formats.source import CUT_SHORT, parse_numbers, read_bytes, unpack

HEXAHEDRON = 5
LINEAR_NODES = {15: 1, 1: 2, 2: 3, 3: 4, 4: 4, HEXAHEDRON: 8, 6: 6, 7: 5}
"""By element type. The names of the other types end in their number of nodes."""

HEADING = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*\n", re.MULTILINE)
FORMAT = re.compile(rb"\$MeshFormat\s+([\d.]+)[ \t]+([01])[ \t]+(\d+)[ \t\r]*\n")


def read_gmsh(path: Path) -> Hexahedra:
    """Every element once, whatever physical groups and partitions it is in."""
    file = _File(read_bytes(path))
    numbers, points, cells = [np.empty(0, int)], [np.empty((0, 3))], [np.empty((0, 8), int)]
    others: Counter[str] = Counter()
    for section in file.sections("Nodes", "ParametricNodes", "Elements"):
        if section != "Elements":
            for tags, places in _nodes_2(file, section) if file.version < 4 else _nodes_4(file):
                numbers.append(tags)
                points.append(places)
            continue
        for code, nodes in _elements_2(file) if file.version < 4 else _elements_4(file):
            if code == HEXAHEDRON:
                cells.append(nodes)
            elif len(nodes) and (kind := solid_kind(_type_name(code))):
                others[kind] += len(nodes)
    for kind, count in others.items():
        raise unusable(kind, count)
    if len(cells) == 1:
        raise Fault("has no hexahedra; if it has physical groups, Gmsh saves only the elements in them")
    return without_repeats(numbered(np.concatenate(numbers), np.vstack(points), np.vstack(cells)))


class _File:
    """Hands out the numbers of a section in turn, from text or from binary."""

    def __init__(self, data: bytes) -> None:
        if not (header := FORMAT.search(data)):
            raise Fault("is neither a Fluent mesh nor a Gmsh mesh of version 2 or 4: it has no $MeshFormat")
        self.data, self.position = data, header.end()
        self.version, self.is_binary = float(header[1]), header[2] == b"1"
        if not (2 <= self.version < 3 or self.version in (4, 4.1)):
            version = excerpt(header[1].decode())
            raise Fault(f"is in version {version} of Gmsh's format; save it in 2.2 or 4.1")
        order = ">" if data.startswith(b"\0\0\0\1", self.position) else "<"
        self.int, self.size, self.real = (np.dtype(order + t) for t in ("i4", f"u{int(header[3])}", "f8"))
        self.words: list[bytes] = []
        self.used = 0

    def sections(self, *wanted: str) -> Iterator[str]:
        while heading := HEADING.search(self.data, self.position):
            name, self.position = heading[1].decode(), heading.end()
            if name in wanted:
                if not self.is_binary:
                    end = self.data.find(b"$", self.position)
                    self.words, self.used = self.data[self.position : end if end >= 0 else None].split(), 0
                yield name
                rest = self.data[self.position : self.position + len("\r\n$")].lstrip()[:1]
                if rest not in (b"$", b"") if self.is_binary else self.used < len(self.words):
                    raise Fault(f"holds more in ${name} than it declares")
            if not name.startswith("End"):
                end = self.data.find(b"$End" + heading[1], self.position)
                self.position = max(end, self.position)

    def rows(self, count: int, *columns: tuple[np.dtype, int]) -> list[Array]:
        """A table, as one array for each group of columns, given by its type and width."""
        if self.is_binary:
            layout = np.dtype([("", dtype, (width,)) for dtype, width in columns])
            table = self._binary(layout, count)
            groups = [table[name] for name in layout.names or ()]
        else:
            widths = [width for _, width in columns]
            words = np.array(self._words(count * sum(widths)), object).reshape(count, sum(widths))
            groups = [
                parse_numbers(group.ravel().tolist(), dtype).reshape(group.shape)
                for group, (dtype, _) in zip(np.hsplit(words, np.cumsum(widths)[:-1]), columns, strict=True)
            ]
        return [group.astype(float if group.dtype.kind == "f" else np.int64) for group in groups]

    def integers(self, dtype: np.dtype, count: int) -> list[int]:
        if self.is_binary:
            return self._binary(dtype, count).tolist()
        words = self._words(count)
        # Version 2 comes here for every element, and NumPy is slow on a few numbers.
        return list(map(int, words)) if b"".join(words).isdigit() else parse_numbers(words, int).tolist()

    def count_line(self) -> int:
        """Version 2 gives a section's length as text, in binary files too."""
        if not self.is_binary:
            return self.integers(self.int, 1)[0]
        start, self.position = self.position, self.data.index(b"\n", self.position) + 1
        return int(self.data[start : self.position])

    def _binary(self, dtype: np.dtype, count: int) -> Array:
        values = unpack(self.data, dtype, count, self.position)
        self.position += values.nbytes
        return values

    def _words(self, count: int) -> list[bytes]:
        if not 0 <= count <= len(self.words) - self.used:
            raise Fault(CUT_SHORT)
        self.used += count
        return self.words[self.used - count : self.used]


@cache
def _type_name(code: int) -> str:
    from meshio.gmsh import gmsh_to_meshio_type  # slow to import

    if code not in gmsh_to_meshio_type:
        raise unusable(f"elements of Gmsh's type {code}")
    return gmsh_to_meshio_type[code]


def _node_count(code: int) -> int:
    return LINEAR_NODES.get(code) or int(re.sub(r"\D", "", _type_name(code)))


def _nodes_2(file: _File, section: str) -> Iterator[tuple[Array, Array]]:
    count = file.count_line()
    if section == "Nodes":
        tags, points = file.rows(count, (file.int, 1), (file.real, 3))
        yield tags.ravel(), points
        return
    for _ in range(count):
        tags, points, entity = file.rows(1, (file.int, 1), (file.real, 3), (file.int, 2))
        # Only nodes on curves and surfaces have parameters.
        if (dimension := int(entity[0, 0])) in (1, 2):
            file.rows(1, (file.real, dimension))
        yield tags.ravel(), points


def _elements_2(file: _File) -> Iterator[tuple[int, Array]]:
    left = file.count_line()
    while left > 0:
        if file.is_binary:
            code, count, tags = file.integers(file.int, 3)
            tags += 1  # the element's own number
        else:
            (_, code, tags), count = file.integers(file.int, 3), 1
        width = tags + _node_count(code)
        yield code, np.array(file.integers(file.int, count * width), int).reshape(count, width)[:, tags:]
        left -= count


def _blocks_4(file: _File) -> Iterator[tuple[int, int, int]]:
    """Each entity's dimension, its type of element or whether it has parameters, and its count."""
    for _ in range(file.integers(file.size, 2 if file.version == 4 else 4)[0]):
        first, second, kind = file.integers(file.int, 3)
        yield second if file.version == 4 else first, kind, file.integers(file.size, 1)[0]


def _nodes_4(file: _File) -> Iterator[tuple[Array, Array]]:
    for dimension, parametric, count in _blocks_4(file):
        coordinates = (file.real, 3 + (dimension if parametric else 0))
        if file.version == 4:
            tags, points = file.rows(count, (file.int, 1), coordinates)
        else:
            (tags,), (points,) = file.rows(count, (file.size, 1)), file.rows(count, coordinates)
        yield tags.ravel(), points[:, :3]


def _elements_4(file: _File) -> Iterator[tuple[int, Array]]:
    for _, code, count in _blocks_4(file):
        (table,) = file.rows(count, (file.int if file.version == 4 else file.size, 1 + _node_count(code)))
        yield code, table[:, 1:]
