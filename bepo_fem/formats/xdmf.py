"""XDMF. meshio ignores its base offsets and byte orders, and seeks its binary files in the wrong folder."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from bepo.extend import Array
from bepo_fem.formats.faults import Fault, excerpt, side_file, unread, unusable
from bepo_fem.formats.hdf5 import open_hdf5, require_h5py
from bepo_fem.formats.hexahedra import Hexahedra, indexed, joined, solid_kind
from bepo_fem.formats.source import locate, parse_numbers, parse_xml, read_bytes, unpack, whole

NOT_SOLID = re.compile(r"poly(?:vertex|line|gon)|edge|tri|quad|2d")
MIXED_HEXAHEDRON = 9
MIXED_COUNTED = (1, 2, 3)
"""The codes of vertices, lines and polygons, which are followed by their number of nodes."""
MIXED_NODES = {4: 3, 5: 4, MIXED_HEXAHEDRON: 8, 34: 3, 35: 9, 36: 6, 37: 8}
MIXED_OTHER_SOLIDS = {6: "tet", 7: "pyr", 8: "wedge", 16: "polyhedron", 38: "tet10", 39: "pyr13"}
MIXED_OTHER_SOLIDS |= {40: "wedge15", 41: "wedge18", 48: "hex20", 49: "hex24", 50: "hex27"}


def read_xdmf(path: Path) -> Hexahedra:
    """All the grids of the domain, with those in spatial collections."""
    root = parse_xml(read_bytes(path))
    if root.tag != "Xdmf" or len(root.findall("Domain")) != 1:
        raise Fault("is not an XDMF file with one Domain")
    return joined(_grid(grid, root, path) for grid in _uniform_grids(root.findall("Domain")[0]))


def _setting(element: Element, *names: str, default: str = "") -> str:
    return next((element.attrib[name] for name in names if name in element.attrib), default).lower()


def _uniform_grids(parent: Element) -> Iterator[Element]:
    if parent.find("{*}include") is not None:
        raise unread("XInclude")
    if _setting(parent, "CollectionType") == "temporal" and len(parent.findall("Grid")) > 1:
        raise unread("a series of grids in time")
    for grid in parent.iterfind("Grid"):
        kind = _setting(grid, "GridType", default="uniform")
        if kind in ("collection", "tree"):
            yield from _uniform_grids(grid)
        elif kind != "uniform" or grid.find("{*}include") is not None:
            raise unread("XInclude" if kind == "uniform" else f"a grid of type {excerpt(kind)}")
        else:
            yield grid


def _grid(grid: Element, root: Element, path: Path) -> Hexahedra:
    def values(parent: Element) -> list[Array]:
        return [_values(_referred(item, root), path) for item in parent.iterfind("DataItem")]

    cells = [np.empty(0, int)]
    for topology in (_referred(element, root) for element in grid.iterfind("Topology")):
        kind = _setting(topology, "TopologyType", "Type")
        if NOT_SOLID.match(kind):
            continue
        if (solid := solid_kind(kind)) is None and kind != "mixed":
            raise unread(f"a topology of type {excerpt(kind)}")
        if "Order" in topology.attrib:
            raise unread("a topology with an Order of its own")
        (listed,) = values(topology)
        if solid and solid != "hexahedra":
            raise unusable(solid, int(topology.get("NumberOfElements", len(listed))))
        corners = whole(listed.ravel()) if solid else _mixed(whole(listed.ravel()))
        cells.append(corners - int(topology.get("BaseOffset", 0)))
    if len(cells) == 1:
        return joined([])
    if len(geometries := grid.findall("Geometry")) != 1:
        raise Fault(f"is damaged: a grid has {len(geometries)} geometries")
    geometry = _referred(geometries[0], root)
    layout = _setting(geometry, "GeometryType", "Type", default="xyz")
    if layout not in ("xyz", "x_y_z") or parse_numbers(geometry.get("Origin", "").split()).any():
        raise unread("a geometry that is not a plain list of x, y and z")
    points = np.column_stack([array.ravel() for array in values(geometry)]).reshape(-1, 3)
    return indexed(points, np.concatenate(cells))


def _mixed(listed: Array) -> Array:
    """The hexahedra's nodes in a list of cells, each of which starts with the code of its type."""
    words, corners, position = listed.tolist(), [], 0
    while position < len(words):
        code = words[position]
        if code == MIXED_HEXAHEDRON:
            corners += words[position + 1 : position + 9]
        if code in MIXED_COUNTED:
            position += 2 + max(words[position + 1], 0)
        elif code in MIXED_NODES:
            position += 1 + MIXED_NODES[code]
        else:
            raise unusable(solid_kind(MIXED_OTHER_SOLIDS.get(code, "")) or f"cells of XDMF's type {code}")
    return np.array(corners, np.int64)


def _referred(element: Element, root: Element) -> Element:
    if (reference := element.get("Reference")) is None:
        return element
    xpath = ((element.text or "") if reference == "XML" else reference).strip()
    if (target := root.find(".//" + xpath.removeprefix("/Xdmf").lstrip("/"))) is None:
        raise Fault(f"refers to {excerpt(xpath)}, which it does not hold")
    return _referred(target, root)


def _values(item: Element, path: Path) -> Array:
    if (kind := _setting(item, "ItemType", default="uniform")) != "uniform":
        raise unread(f"a DataItem of type {excerpt(kind)}")
    shape, text = [int(size) for size in item.attrib["Dimensions"].split()], (item.text or "").strip()
    storage = _setting(item, "Format", default="xml")
    if storage == "xml":
        values = parse_numbers(text.split())
    elif storage == "hdf":
        require_h5py()
        name, _, dataset = text.rpartition(":")
        source = locate(name, path.parent, path.resolve().parent)
        with side_file(source), open_hdf5(source) as file:
            values = file[dataset][()]
    elif storage == "binary" and _setting(item, "Compression", default="raw") == "raw":
        number = _setting(item, "NumberType", "DataType", default="float")
        order = ">" if _setting(item, "Endian") == "big" else "<"
        dtype = order + number[0] + item.get("Precision", "4")
        # meshio names the file from the folder in which it ran.
        source = locate(text, path.parent, Path())
        with side_file(source):
            values = unpack(source.read_bytes(), dtype, int(np.prod(shape)), int(item.get("Seek", 0)))
    else:
        raise unread("a DataItem that is neither XML, HDF nor raw binary")
    if values.size != np.prod(shape):
        raise Fault(f"is damaged: a DataItem has {values.size} numbers, but declares {np.prod(shape)}")
    return values.reshape(shape)
