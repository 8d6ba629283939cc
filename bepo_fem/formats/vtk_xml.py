"""VTK's unstructured grids in XML: .vtu, and .pvtu with its pieces. meshio keeps only the last piece."""

import lzma
import re
import zlib
from base64 import b64decode
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from bepo.extend import Array
from bepo_fem.formats.faults import Fault, excerpt, side_file
from bepo_fem.formats.hexahedra import Hexahedra, joined
from bepo_fem.formats.source import CUT_SHORT, locate, parse_numbers, parse_xml, read_bytes, unpack
from bepo_fem.formats.vtk_cells import GHOST_ARRAYS, shown_hexahedra

DECOMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    "vtkZLibDataCompressor": zlib.decompress,
    "vtkLZMADataCompressor": lzma.decompress,
}


def read_vtu(path: Path) -> Hexahedra:
    """All the pieces of an unstructured grid."""
    file = _File(path)
    return joined(map(file.piece, file.pieces("UnstructuredGrid")))


def read_pvtu(path: Path) -> Hexahedra:
    """All the pieces of the files that a parallel writer's index names."""
    meshes = []
    for piece in _File(path).pieces("PUnstructuredGrid"):
        source = locate(piece.attrib["Source"], path.parent)
        with side_file(source):
            meshes.append(read_vtu(source))
    return joined(meshes)


class _File:
    def __init__(self, path: Path) -> None:
        data = read_bytes(path)
        self.appended, self.is_raw = b"", False
        # Appended data need not be valid XML, so it is cut off first.
        if start := re.search(rb"<AppendedData([^>]*)>\s*_", data):
            self.appended = data[start.end() :].rpartition(b"</AppendedData")[0]
            self.is_raw = b"raw" in start[1]
            data = data[: start.start()] + b"</VTKFile>"
        self.root = parse_xml(data)
        self.starts = [int(array.attrib["offset"]) for array in self.root.iterfind(".//*[@offset]")]

    def pieces(self, kind: str) -> list[Element]:
        if (found := self.root.get("type", self.root.tag)) != kind:
            raise Fault(f"holds a {excerpt(found)}, where its name promises a VTK {kind}")
        return self.root.findall(f"{kind}/Piece")

    def piece(self, piece: Element) -> Hexahedra:
        nodes, cells = int(piece.attrib["NumberOfPoints"]), int(piece.attrib["NumberOfCells"])
        if not cells:
            return joined([])
        ends = self._array(piece, "Cells", "offsets", cells).astype(np.int64)
        return shown_hexahedra(
            self._array(piece, "Points").reshape(nodes, -1),
            self._array(piece, "Cells", "connectivity"),
            np.r_[0, ends],
            self._array(piece, "Cells", "types", cells),
            self._ghosts(piece, "CellData", cells),
            self._ghosts(piece, "PointData", nodes),
        )

    def _ghosts(self, piece: Element, section: str, size: int) -> dict[str, Array]:
        names = {array.get("Name") for array in piece.iterfind(f"{section}/*")}
        return {name: self._array(piece, section, name, size) for name in GHOST_ARRAYS if name in names}

    def _array(self, piece: Element, section: str, name: str = "", size: int | None = None) -> Array:
        found = piece.findall(f"{section}/DataArray" + (name and f"[@Name='{name}']"))
        if len(found) != 1:
            raise Fault(f"is damaged: a piece has {len(found)} arrays of {name or 'points'}")
        values = self._values(found[0])
        if size is not None and len(values) != size:
            raise Fault(f"is damaged: a piece has {len(values)} {name}, but declares {size}")
        if not name and len(values) != 3 * (nodes := int(piece.attrib["NumberOfPoints"])):
            raise Fault(f"has {len(values)} coordinates for {nodes} nodes, not three for each")
        return values

    def _values(self, array: Element) -> Array:
        dtype = self._dtype(array.attrib["type"])
        text = " ".join([array.text or "", *(child.tail or "" for child in array)])
        if (layout := array.get("format", "ascii")) == "ascii":
            return parse_numbers(text.split(), dtype)
        if layout == "appended":
            start = int(array.attrib["offset"])
            data = self.appended[start : min((s for s in self.starts if s > start), default=None)]
            return np.frombuffer(self._payload(data if self.is_raw else _from_base64(data)), dtype)
        return np.frombuffer(self._payload(_from_base64(text.encode())), dtype)

    def _dtype(self, name: str) -> np.dtype:
        return np.dtype(name.lower()).newbyteorder(">" if self.root.get("byte_order") == "BigEndian" else "<")

    def _payload(self, data: bytes) -> bytes:
        """An array's bytes. A header gives their number, or the number and sizes of compressed blocks."""
        header = self._dtype(self.root.get("header_type", "UInt32"))
        count = int(unpack(data, header, 1)[0])
        if not (compressor := self.root.get("compressor")):
            return unpack(data, np.uint8, count, header.itemsize).tobytes()
        if compressor not in DECOMPRESSORS:
            raise Fault(f"is compressed by {excerpt(compressor)}; save it with ZLib, LZMA or no compression")
        sizes = unpack(data, header, count, 3 * header.itemsize).tolist()
        bounds = np.cumsum([(3 + count) * header.itemsize, *sizes])
        if bounds[-1] > len(data):
            raise Fault(CUT_SHORT)
        return b"".join(DECOMPRESSORS[compressor](data[start:end]) for start, end in pairwise(bounds))


def _from_base64(text: bytes) -> bytes:
    # A header may be encoded on its own, which leaves padding in the middle.
    return b"".join(b64decode(run) for run in re.findall(rb"[^=]+=*", b"".join(text.split())))
