"""The formats that meshio reads, each behind a guard against what its reader would drop or overwrite."""

import re
from contextlib import nullcontext
from pathlib import Path
from threading import Lock

from bepo_fem.formats.faults import Fault, excerpt, required_package, solid_name, unread, unusable
from bepo_fem.formats.hexahedra import Hexahedra, joined
from bepo_fem.formats.meshio_calls import byte_stream, call_reader, text_stream
from bepo_fem.formats.source import CUT_SHORT, read_text

FLUENT_CELL_ZONE = re.compile(rb"\(\s*(?:20|30)?12\s*\(((?:\s*[0-9a-fA-F]+\b){5})\s*\)\s*(\(?)")
FLUENT_MIXED, FLUENT_HEXAHEDRA = 0, 4
FLUENT_OTHER_SOLIDS = {2: "tetrahedra", 5: "pyramids", 6: "wedges", 7: "polyhedra"}
MEDIT_CURVED_SOLID = re.compile(r"(?:Hexahedra|Tetrahedra|Prisms|Pyramids)[PQ]\d\b|Polyhedra")

NETCDF_LOCK = Lock()
"""The netCDF library crashes when two threads use it at once."""


def read_avs(path: Path) -> Hexahedra:
    """AVS UCD with one step."""
    lines = re.findall(r"(?m)^[ \t]*[^#\s].*", read_text(path))
    if len(header := lines[0].split() if lines else []) != 5:
        raise Fault("is not an AVS UCD file of one step: it does not start with five counts")
    nodes, cells = int(header[0]), int(header[1])
    if nodes < 8 or len(lines) <= nodes + cells:
        raise Fault(CUT_SHORT if nodes >= 8 else "has no hexahedra")
    if len({line.split()[0] for line in lines[1 : 1 + nodes]}) < nodes:
        raise Fault("gives two nodes the same number")
    if any(re.match(r"\s*\d+\s+\d+\s+hex\b", line) for line in lines[1 + nodes + cells :]):
        raise Fault("holds more cells than it declares")
    return call_reader("avsucd", text_stream("\n".join(lines)))


def read_exodus(path: Path) -> Hexahedra:
    """Exodus II. The number of nodes decides a block's type, since its name may be just HEX."""
    required_package("netCDF4", "netCDF4")
    with NETCDF_LOCK:
        try:
            return call_reader("exodus", nullcontext(str(path)), function="read")
        except OSError as error:
            # netCDF reports faults in the content by negative numbers.
            if (error.errno or 0) < 0:
                raise Fault(f"is damaged ({excerpt(error.strerror)})") from error
            raise


def read_flac3d(path: Path) -> Hexahedra:
    """FLAC3D. meshio skips the lines whose keyword is spelled out."""
    with byte_stream(path) as stream:
        if b"\0" in (start := stream.peek(8)[:8]) and not start.startswith((b"\xff\xfe", b"\xfe\xff")):
            return call_reader("flac3d", stream, True)
    lines = re.findall(r"(?m)^[ \t]*(?:(G)(?:RIDPOINT)?|(Z)(?:ONE)?)([ \t].*)", read_text(path).upper())
    text = "\n".join("".join(line) for line in lines).replace(",", " ")
    numbers = re.findall(r"(?m)^G\s+(\S+)", text)
    if len(set(numbers)) < len(numbers):
        raise Fault("gives two nodes the same number")
    return call_reader("flac3d", text_stream(text), False)


def read_fluent(path: Path) -> Hexahedra:
    """Fluent. meshio skips the zones of mixed cells, and those that leave their cells to the faces."""
    for header, body in FLUENT_CELL_ZONE.findall(path.read_bytes()):
        zone, first, last, is_active, shape = (int(word, 16) for word in header.split())
        if zone and is_active:
            if shape in FLUENT_OTHER_SOLIDS:
                raise unusable(FLUENT_OTHER_SOLIDS[shape], last - first + 1)
            if shape == FLUENT_MIXED or (shape == FLUENT_HEXAHEDRA and not body):
                raise unread("Fluent's cells given by their faces")
    return call_reader("ansys", byte_stream(path), function="read")


def read_medit(path: Path) -> Hexahedra:
    """Medit's text. A second list of vertices would replace the first."""
    text = re.sub(r"#.*", "", read_text(path))
    _refuse_curved(text)
    # Gmsh lists hexahedra of higher order under the plain keyword.
    for count, row in re.findall(r"Hexah?edra\s+([1-9]\d*)[ \t]*\n(.*)", text):
        if (nodes := len(row.split()) - 1) in (20, 27):
            raise unusable(solid_name(nodes), int(count))
    _require_one(r"Vertices\b", text, "Vertices")
    # meshio wants each count on a line of its own.
    text = re.sub(r"(?m)^[ \t]*(?!MeshVersion)([A-Za-z]+)\s+(\d+)[ \t]*$", r"\1\n\2", text)
    text = re.sub(r"MeshVersionFormatted\s+\d", "MeshVersionFormatted 2", text)
    return call_reader("medit", text_stream(text, on_disk=True), function="read_ascii_buffer")


def read_binary_medit(path: Path) -> Hexahedra:
    """Medit's binary. meshio skips cells of higher order, with a warning."""
    return call_reader("medit", byte_stream(path), function="read_binary_buffer", on_warning=_refuse_curved)


def read_netgen(path: Path) -> Hexahedra:
    """Netgen, plain or compressed."""
    # NumPy warns of blank lines in a table.
    text = "\n".join(re.findall(r"(?m)^[ \t]*[^#\s].*", read_text(path)))
    _require_one(r"points\s+[1-9]\d*\s+[-+.\d]", text, "points")
    return call_reader("netgen", text_stream(text))


def read_permas(path: Path) -> Hexahedra:
    """PERMAS. meshio keeps the last list of nodes only, and takes any coordinates as Cartesian."""
    lines = (" ".join(line.split()) for line in read_text(path).upper().split("\n"))
    text = "\n".join(line for line in lines if line and not line.startswith("!"))
    _require_one(r"\$COOR", text, "$COOR")
    if "$STRUCTURE" in text and not re.search(r"(?m)^\$(?:END|EXIT|FIN)", text):
        raise Fault("is cut short: its $STRUCTURE has no $END")
    if feature := re.search(r"(?m)^\$(?:INCLUDE|COOR.*\b(?:CYL|SPH|RSYS)\w*)", text):
        raise unread(excerpt(feature[0]))
    return call_reader("permas", text_stream(re.sub(r"TYPE ?= ?", "TYPE=", text)))


def read_su2(path: Path) -> Hexahedra:
    """SU2, zone by zone: meshio would join the cells of all zones to the nodes of the last."""
    text = re.sub(r"[ \t]+=", "=", read_text(path))
    zones = re.split(r"(?m)^(?=[ \t]*NDIME=)", text)
    zones[:2] = ["".join(zones[:2])]
    if (declared := re.search(r"(?m)^[ \t]*NZONE=\s*(\d+)", text)) and len(zones) < int(declared[1]):
        raise Fault(f"is cut short: it declares {declared[1]} zones, but holds {len(zones)}")
    meshes = []
    for zone in zones:
        _require_one("NPOIN=", zone, "NPOIN")
        for count, rows in re.findall(r"(?m)^[ \t]*NELEM=\s*(\d+).*((?:\n[ \t]*\d.*)*)", zone):
            if (held := rows.count("\n")) != int(count):
                raise Fault(f"is damaged or cut short: it declares {count} elements, but holds {held}")
        meshes.append(call_reader("su2", text_stream(zone, on_disk=True)))
    return joined(meshes)


def read_ugrid(path: Path) -> Hexahedra:
    """UGRID, whose layout is named by the last ending but one. meshio rounds its text to single precision."""
    from meshio.ugrid._ugrid import determine_file_type  # slow to import

    layout = determine_file_type(path.name)
    if layout["type"] != "ascii":
        return call_reader("ugrid", byte_stream(path), layout)
    return call_reader("ugrid", text_stream(read_text(path), on_disk=True), layout | {"float_type": "d"})


def _require_one(pattern: str, text: str, section: str) -> None:
    if (count := len(re.findall(rf"(?m)^[ \t]*{pattern}", text))) != 1:
        raise Fault(f"has {count} sections '{section}' of nodes, but must have one")


def _refuse_curved(text: str) -> None:
    if solid := MEDIT_CURVED_SOLID.search(text):
        raise unusable(solid[0])
