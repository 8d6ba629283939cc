"""The formats beyond VTK, Gmsh and Abaqus, in the forms that meshio alone would misread."""

import sys

import h5py
import meshio
import numpy as np
import pytest

import bepo
from bepo_fem.mesh_file import read_hexahedra, read_mesh
from tests.fem.mesh_samples import (
    CELLS,
    LEFT,
    POINTS,
    RIGHT,
    WHOLE,
    assert_is_the_box,
    assert_refused,
    rows,
    saved,
)

X, Y, Z = POINTS.T


def written(path, blocks=(("hexahedron", CELLS),), points=POINTS, **options):
    meshio.Mesh(points, list(blocks)).write(path, **options)
    return path


def nastran(points=POINTS, system="", extra=""):
    grids = "".join(f"GRID,{i},{system},{rows([point], ',')}" for i, point in enumerate(points, 1))
    cells = "".join(
        f"chexa   {i:8}{1:8}" + "".join(f"{n:8}" for n in cell[:6]) + f"\n{'':8}{cell[6]:8}{cell[7]:8}\n"
        for i, cell in enumerate(CELLS + 1, 1)
    )
    return f"SOL 101\nCEND\nBEGIN BULK\n{extra}{grids}$ a comment\n{cells}ENDDATA\n"


@pytest.mark.parametrize(
    "text",
    [
        nastran().replace("3.5", "35.-1"),
        nastran(np.c_[Y, 1 - X, Z], 5, "CORD2R,5,,1.,0.,0.,1.,0.,1.\n,1.,1.,0.\n"),
        nastran(
            np.c_[np.hypot(X, Y), np.degrees(np.arctan2(Y, X)), Z - 2],
            extra="GRDSET,,6\nCORD2C,6,5,0.,0.,0.,0.,0.,1.,+A\n+A,1.\nCORD2R,5,,0.,0.,2.,0.,0.,3.\n,1.,0.,2.\n",
        ),
        nastran(
            np.c_[
                np.linalg.norm(POINTS, axis=1),
                np.degrees([np.arctan2(np.hypot(X, Y), Z), np.arctan2(Y, X)]).T,
            ],
            5,
            "CORD2S,5,,0.,0.,0.,0.,0.,1.\n,1.\n",
        ),
    ],
    ids=["basic", "rectangular", "cylindrical", "spherical"],
)
def test_nastran_coordinate_systems(tmp_path, text):
    assert_is_the_box(saved(tmp_path / "m.dat", text))


def test_nastran_includes_and_refusals(tmp_path):
    start, middle, rest = nastran().partition("chexa        100")
    path = saved(tmp_path / "m.bdf", start + "INCLUDE 'rest\n   .bdf'\n")
    assert_refused(path, "rest.bdf", error=bepo.ResourceError)
    saved(tmp_path / "rest.bdf", middle + rest)
    assert_is_the_box(path)
    assert_refused(saved(path, start), "cut short")
    assert_refused(saved(path, nastran(system=4)), "coordinate system 4")
    assert_refused(saved(path, nastran(extra="GRID,999\n=,*1\n")), "replicated")
    assert_refused(saved(path, nastran(extra="BEGIN SUPER=2\n")), "superelements")


def test_tecplot_zones(tmp_path):
    def zone(points, cells, shape="FEBRICK"):
        return (
            f'ZONE T="a zone", STRANDID=0, SOLUTIONTIME=0\nNodes={len(points)}, Elements={len(cells)}\n'
            f"ZONETYPE={shape}, DATAPACKING=POINT\n{rows(points)}{rows(cells + 1)}"
        )

    text = (
        'VARIABLES = "X", "Y", "Z"\n'
        + zone(POINTS, CELLS[:, :4], "FEQUADRILATERAL")
        + zone(*LEFT)
        + zone(*RIGHT)
    )
    assert_is_the_box(saved(tmp_path / "m.dat", text + zone(*LEFT)))
    assert_refused(
        saved(tmp_path / "m.dat", text + zone(POINTS, CELLS[:, :4], "FETETRAHEDRON")), "tetrahedra"
    )
    assert_refused(saved(tmp_path / "m.dat", text + "ZONE I=2, J=2, K=2\n0 0 0\n"), "K=2")


def test_su2_zones_and_named_markers(tmp_path, capfd):
    def zone(points, cells):
        return (
            f"IZONE= 1\nNDIME= 3\nNPOIN= {len(points)}\n{rows(points)}NMARK= 1\nMARKER_TAG= wall\n"
            f"MARKER_ELEMS= 1\n9 0 1 2 3\nNELEM= {len(cells)}\n{rows(np.c_[np.full(len(cells), 12), cells])}"
        )

    text = "NZONE= 2\n" + zone(*LEFT) + zone(*RIGHT)
    assert_is_the_box(saved(tmp_path / "m.su2", text))
    assert_refused(saved(tmp_path / "m.su2", text[:-1].rpartition("\n")[0]), "160 elements")
    assert_refused(saved(tmp_path / "m.su2", "NZONE= 2\n" + zone(*LEFT)), "2 zones")
    assert capfd.readouterr() == ("", "")


def test_kratos_node_numbers_and_tetrahedra(tmp_path):
    nodes = rows(POINTS, first=11).splitlines(keepends=True)[::-1]
    text = "".join(f"Begin Nodes\n{''.join(block)}End Nodes\n" for block in (nodes[:99], nodes[99:]))
    text += "Begin Elements SmallDisplacementElement3D8N // solid\n"
    text += rows(CELLS + 11, first=1, prefix="0 ") + "End Elements\n"
    assert_is_the_box(saved(tmp_path / "m.mdpa", text))
    text += "Begin Elements Element3D4N\n999 0 11 12 13 14\nEnd Elements\n"
    assert_refused(saved(tmp_path / "m.mdpa", text), "1 tetrahedra")


def test_flac3d_keywords_in_full(tmp_path):
    zones = rows(CELLS[:, [0, 1, 3, 4, 2, 7, 5, 6]] + 1, first=1).splitlines()
    text = "".join(f"GRIDPOINT {line}\n" for line in rows(POINTS, first=1).splitlines())
    text += "".join(f"{'ZONE' if i % 2 else 'Z'} B8 {line}\n" for i, line in enumerate(zones))
    assert_is_the_box(saved(tmp_path / "m.f3grid", text + "ZGROUP 'all'\n1 2 3\n"))


@pytest.mark.parametrize(
    ("name", "edit", "cause"),
    [
        ("m.msh", lambda text: text + "(12 (2 101 110 1 0)(\n4 4 2\n))\n", "faces"),
        ("m.msh", lambda text: text + "(12 (2 101 110 1 4))\n", "faces"),
        ("m.msh", lambda text: text + "(12 (2 101 110 1 2))\n", "16 tetrahedra"),
        ("m.msh", lambda text: text + '(0 "never closed"', "cut short"),
        ("m.mesh", lambda text: text + "Vertices\n1\n0 0 0 0\n", "2 sections"),
        ("m.mesh", lambda text: text + "HexahedraQ2\n0\n", "HexahedraQ2"),
        ("m.mesh", lambda text: text + "Hexahedra\n1\n" + "1 " * 28, "1 27-node hexahedra"),
        ("m.tec", lambda text: text.replace("ELEMENTS = 256", "ELEMENTS = 255"), "more cells"),
        ("m.post", lambda text: text + "$COOR\n1 0 0 0\n$FIN\n", "2 sections"),
        ("m.post", lambda text: text.replace("$COOR", "$COOR CYL"), "CYL"),
        ("m.post", lambda text: text + "  $ELEMENT TYPE = TET4\n999 1 2 3 4\n", "tetrahedra"),
        ("m.post", lambda text: text.partition("$END")[0], "cut short"),
        ("m.avs", lambda text: text.replace("405 256", "405 255"), "more cells"),
    ],
)
def test_what_meshio_would_skip_is_refused(tmp_path, name, edit, cause):
    path = written(tmp_path / name, **({"file_format": "ansys", "binary": False} if name == "m.msh" else {}))
    assert_refused(saved(path, edit(path.read_text())), cause)


def test_wedges_written_as_bricks(tmp_path):
    path = written(tmp_path / "m.tec", [("hexahedron", CELLS), ("wedge", [[0, 1, 5, 45, 46, 50]])])
    with pytest.raises(bepo.InputError, match="wedges"):
        read_mesh(path, 1)


def test_ugrid_text_keeps_its_digits(tmp_path):
    path = saved(tmp_path / "m.ugrid", f"405 0 0 0 0 0 256\n{rows(POINTS / 3)}{rows(CELLS + 1)}")
    np.testing.assert_array_equal(read_hexahedra(path)[0], POINTS / 3)


def xdmf(*grids, collection="Spatial"):
    grid = f'<Grid GridType="Collection" CollectionType="{collection}">{"".join(grids)}</Grid>'
    return f'<Xdmf Version="3.0"><Domain>{grid}</Domain></Xdmf>'


def xdmf_grid(points, cells, stored=None):
    return (
        f'<Grid><Topology TopologyType="Hexahedron" BaseOffset="1"><DataItem Dimensions="{len(cells)} 8">'
        f'{rows(cells + 1)}</DataItem></Topology><Geometry><DataItem Dimensions="{len(points)} 3" '
        f"{stored or '>' + rows(points)}</DataItem></Geometry></Grid>"
    )


def test_xdmf_collections_offsets_and_side_files(tmp_path):
    binary = 'Format="Binary" Precision="8" Endian="Big" Seek="3">right.bin'
    path = saved(tmp_path / "m.xdmf", xdmf(xdmf_grid(*LEFT), xdmf_grid(*RIGHT, binary)))
    assert_refused(path, "right.bin", error=bepo.ResourceError)
    saved(tmp_path / "right.bin", b"abc" + RIGHT[0].astype(">f8").tobytes())
    assert_is_the_box(path)
    assert_refused(saved(path, xdmf(*[xdmf_grid(*WHOLE)] * 2, collection="Temporal")), "in time")
    written(path)
    saved(tmp_path / "m.h5", "rubbish")
    assert_refused(path, "m.h5", "not an HDF5 file")
    (tmp_path / "m.h5").unlink()
    assert_refused(path, "m.h5", "cannot be read", error=bepo.ResourceError)


def test_xdmf_with_mixed_cells(tmp_path):
    lower = [("vertex", CELLS[:2, :1]), ("line", CELLS[:2, :2]), ("quad", CELLS[:2, :4])]
    assert_is_the_box(written(tmp_path / "m.xdmf", [*lower, ("hexahedron", CELLS)]))


def test_h5m_node_numbers_start_anywhere(tmp_path):
    with h5py.File(tmp_path / "m.h5m", "w") as file:
        file.create_dataset("tstt/nodes/coordinates", data=POINTS).attrs["start_id"] = 5
        file["tstt/elements/Hex8/connectivity"] = CELLS + 5
    assert_is_the_box(tmp_path / "m.h5m")


def test_med_in_cylindrical_coordinates(tmp_path):
    with h5py.File(written(tmp_path / "m.med"), "r+") as file:
        file["ENS_MAA/mesh"].attrs["REP"] = 1
    assert_refused(tmp_path / "m.med", "cylindrical")


@pytest.mark.parametrize("name", ["m.med", "m.xdmf", "m.h5m", "m.hmf"])
def test_a_missing_h5py_is_named(tmp_path, monkeypatch, name):
    path = written(tmp_path / name)
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert_refused(path, "h5py", "missing", "bepo[hdf5]", error=bepo.ResourceError)


def test_a_missing_netcdf_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    assert_refused(saved(tmp_path / "m.exo", "CDF"), "netCDF4", error=bepo.ResourceError)
