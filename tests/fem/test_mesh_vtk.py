import lzma
import zlib
from base64 import b64encode

import meshio
import numpy as np
import pytest

import bepo
from tests.fem.mesh_samples import (
    CELLS,
    LEFT,
    POINTS,
    RIGHT,
    WHOLE,
    assert_is_the_box,
    assert_refused,
    part,
    rows,
    saved,
    vtu,
)

VOXELS = CELLS[:, [0, 1, 3, 2, 4, 5, 7, 6]]
COMPRESSORS = {"ZLib": zlib.compress, "LZMA": lambda data: lzma.compress(data, preset=0)}


@pytest.mark.parametrize("layout", ["binary", "base64", "raw"])
@pytest.mark.parametrize("compressor", [None, *COMPRESSORS])
@pytest.mark.parametrize(("header", "order"), [("UInt32", "LittleEndian"), ("UInt64", "BigEndian")])
def test_pieces_in_every_encoding(tmp_path, layout, compressor, header, order):
    stored = []

    def packed(values):
        return values.astype(values.dtype.newbyteorder(order[0])).tobytes()

    def encode(values):
        data = packed(values)
        sizes = [len(data)]
        if compressor:
            blocks = [COMPRESSORS[compressor](data[i : i + 4096]) for i in range(0, len(data), 4096)]
            sizes, data = [len(blocks), 4096, len(data) % 4096, *map(len, blocks)], b"".join(blocks)
        head = packed(np.array(sizes, header.lower()))
        text = (head + data if layout == "raw" else b64encode(head) + b64encode(data)).decode("latin-1")
        if layout == "binary":
            return f'format="binary">\n{text}\n'
        stored.append(text)
        return f'format="appended" offset="{sum(map(len, stored[:-1]))}  ">'

    def appended():
        return f'<AppendedData encoding="{layout}">\n _{"".join(stored)}\n</AppendedData>' if stored else ""

    attributes = f'header_type="{header}" byte_order="{order}"'
    attributes += f' compressor="vtk{compressor}DataCompressor"' if compressor else ""
    pieces = LEFT, (POINTS[:0], CELLS[:0]), RIGHT
    assert_is_the_box(
        saved(tmp_path / "m.vtu", vtu(*pieces, encode=encode, attributes=attributes, appended=appended))
    )


def test_a_parallel_file_with_ghost_cells(tmp_path):
    saved(tmp_path / "m" / "0.vtu", vtu((*part(CELLS[:128]), 12, np.arange(128) >= 96)))
    sources = '<Piece Source="m/0.vtu"/><Piece Source="m\\1.vtu"/>'
    path = saved(
        tmp_path / "m.pvtu",
        f'<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>{sources}</PUnstructuredGrid></VTKFile>',
    )
    assert_refused(path, "1.vtu", "cannot be read", error=bepo.ResourceError)
    saved(tmp_path / "m" / "1.vtu", vtu(RIGHT)[:-99])
    assert_refused(path, "1.vtu", "cut short")
    # 16 marks a cell on the outside, which is no ghost.
    saved(tmp_path / "m" / "1.vtu", vtu((*part(CELLS[64:]), 12, np.where(np.arange(192) < 32, 1, 16))))
    assert_is_the_box(path)


def test_voxels_hexahedra_and_linear_lagrange_cells_together(tmp_path):
    pieces = (
        (POINTS, VOXELS[:50], 11),
        (POINTS, CELLS[50:99], 72),
        (POINTS, CELLS[99:]),
        (POINTS, CELLS[:, :4], 8),
    )
    assert_is_the_box(saved(tmp_path / "m.vtu", vtu(*pieces)))


def test_pieces_that_round_their_nodes_differently(tmp_path):
    assert_is_the_box(saved(tmp_path / "m.vtu", vtu(LEFT, (RIGHT[0] * (1 + 3e-7), RIGHT[1]))))


@pytest.mark.parametrize(
    ("code", "nodes", "cause"),
    [
        (25, 20, "3 20-node hexahedra"),
        (29, 27, "3 27-node hexahedra"),
        (72, 27, "3 27-node hexahedra"),
        (26, 15, "15-node wedges"),
        (14, 5, "3 pyramids"),
        (42, 8, "polyhedra"),
        (99, 8, "VTK type 99"),
    ],
)
def test_other_solids_are_never_dropped(tmp_path, code, nodes, cause):
    other = POINTS, np.arange(3 * nodes).reshape(3, -1), code
    assert_refused(saved(tmp_path / "m.vtu", vtu(other, WHOLE)), cause)


def test_a_cell_cannot_reach_into_the_next_piece(tmp_path):
    assert_refused(saved(tmp_path / "m.vtu", vtu((LEFT[0], LEFT[1] + 1), RIGHT)), "node that is missing")


def test_an_unknown_compressor_is_named(tmp_path):
    content = vtu(WHOLE, encode=lambda _: 'format="binary">AQAAAA==', attributes='compressor="vtkLZ4"')
    assert_refused(saved(tmp_path / "m.vtu", content), "vtkLZ4")


def legacy(body):
    return f"# vtk DataFile Version 3.0\nPOINTS 1 float\nASCII\nDATASET {body}"


@pytest.mark.parametrize("version", ["4.2", "5.1"])
@pytest.mark.parametrize("binary", [False, True])
def test_legacy_voxels_and_ghosts(tmp_path, version, binary):
    path, cells = tmp_path / "m.vtk", np.vstack([VOXELS, VOXELS[:9]])
    ghosts = {"vtkGhostType": [(np.arange(len(cells)) >= len(CELLS)).astype("u1")]}
    mesh = meshio.Mesh(POINTS, [("hexahedron", cells)], {"vtkGhostType": np.ones(len(POINTS), "u1")}, ghosts)
    meshio.vtk.write(path, mesh, version, binary=binary)
    start, heading, rest = path.read_bytes().partition(b"CELL_TYPES %d\n" % len(cells))
    old, new = (b"\0\0\0\x0c", b"\0\0\0\x0b") if binary else (b"12", b"11")
    assert_is_the_box(saved(path, start + heading + rest.replace(old, new, len(cells))))


def test_legacy_binary_without_line_ends(tmp_path):
    content = legacy("UNSTRUCTURED_GRID\nPOINTS 405 float\n").replace("ASCII", "BINARY").encode()
    content += POINTS.astype(">f4").tobytes() + b"CELLS 256 2304\n"
    content += np.c_[np.full(256, 8), CELLS].astype(">i4").tobytes() + b"CELL_TYPES 256\n"
    assert_is_the_box(saved(tmp_path / "m.vtk", content + np.full(256, 12, ">i4").tobytes()))


def test_legacy_grids(tmp_path):
    axes = [np.unique(column) for column in POINTS.T]
    by_x = POINTS.reshape(9, 9, 5, 3).transpose(2, 1, 0, 3).reshape(-1, 3)
    for kind, body in {
        "STRUCTURED_POINTS": "ORIGIN -3.5 -3.5 -1\nSPACING 0.875 0.875 0.5\n",
        "STRUCTURED_GRID": f"POINTS 405 double\n{rows(by_x)}",
        "RECTILINEAR_GRID": "".join(
            f"{name}_COORDINATES {len(axis)} float\n{rows([axis])}"
            for name, axis in zip("XYZ", axes, strict=True)
        ),
    }.items():
        assert_is_the_box(saved(tmp_path / "m.vtk", legacy(f"{kind}\nDIMENSIONS 9 9 5\n{body}")))


def test_legacy_counts_must_be_true(tmp_path):
    cells = rows(np.c_[np.full(256, 8), CELLS])
    body = f"UNSTRUCTURED_GRID\nPOINTS 405 float\n{rows(POINTS)}CELLS 256 2304\n{cells}CELL_TYPES 256\n"
    text = legacy(body + "12\n" * 256)
    assert_is_the_box(saved(tmp_path / "m.vtk", text))
    assert_refused(saved(tmp_path / "m.vtk", text[:-30]), "cut short")
    assert_refused(saved(tmp_path / "m.vtk", text.replace("256 2304", "255 2295")), "more numbers")
    assert_refused(saved(tmp_path / "m.vtk", text + text), "2 sections")
