"""What holds for every format."""

import os
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import meshio
import numpy as np
import pytest

import bepo
from bepo_fem import FiniteElement
from bepo_fem.mesh_file import read_hexahedra, read_mesh
from bepo_fem.system import System
from tests.fem.mesh_samples import (
    CELLS,
    LEFT,
    POINTS,
    RIGHT,
    WHOLE,
    abaqus_assembly,
    assert_is_the_box,
    assert_refused,
    gmsh,
    saved,
    vtu,
)

ONE_BOX = {
    "two_pieces.vtu": vtu(LEFT, RIGHT),
    "moved_instance.inp": abaqus_assembly([(POINTS - [1.5, 0, 0], CELLS)], [(0, "1.5, 0., 0.\n")]),
    "two_parts.inp": abaqus_assembly([LEFT, RIGHT], [(0, ""), (1, "")]),
    "two_groups_22.msh": gmsh("2.2", [(3, 5, 1, CELLS), (3, 5, 2, CELLS)]),
    "saveall_41.msh": gmsh("4.1", [(0, 15, 0, CELLS[:1, :1]), (3, 5, 7, CELLS)]),
    "voxels.vtu": vtu((POINTS, CELLS[:, [0, 1, 3, 2, 4, 5, 7, 6]], 11)),
}
TEXT = {
    **{f"m.{ending}": {} for ending in ("inp", "bdf", "mdpa", "tec", "avs", "mesh", "vol", "post", "su2")},
    "text.vtu": {"binary": False},
    "binary.vtu": {},
    "text.vtk": {"binary": False},
    "text42.vtk": {"file_format": "vtk42", "binary": False},
    "text22.msh": {"file_format": "gmsh22", "binary": False},
    "text41.msh": {"file_format": "gmsh", "binary": False},
    "text.f3grid": {"binary": False},
    "text.xdmf": {"data_format": "XML"},
    "free.bdf": {"point_format": "free"},
    "large.bdf": {"point_format": "fixed-small", "cell_format": "fixed-large"},
}
OTHER = {
    **{f"m.{ending}": {} for ending in ("vtk", "xdmf", "med", "hmf", "meshb", "vol.gz", "lb8.ugrid")},
    "binary42.vtk": {"file_format": "vtk42"},
    "binary22.msh": {"file_format": "gmsh22"},
    "binary41.msh": {"file_format": "gmsh"},
    "fluent.msh": {"file_format": "ansys"},
    "fluent_text.msh": {"file_format": "ansys", "binary": False},
    "binary.f3grid": {"binary": True},
    "binary.xdmf": {"data_format": "Binary"},
}
FORMATS = TEXT | OTHER


def written(folder, name, blocks=(("hexahedron", CELLS),)):
    meshio.Mesh(POINTS, list(blocks)).write(folder / name, **FORMATS.get(name, {}))
    return folder / name


def mean_x2(path):
    return System(bepo.PAPER_CASE, read_mesh(path, 1), 0.5).stationary_law((0, 0, 0)).statistic("mean_x2")


@pytest.mark.parametrize("name", ONE_BOX)
def test_one_box_has_one_answer(tmp_path, name):
    plain = mean_x2(saved(tmp_path / "plain.vtu", vtu(WHOLE)))
    assert mean_x2(saved(tmp_path / name, ONE_BOX[name])) == pytest.approx(plain, rel=1e-9)
    assert plain == pytest.approx(0.76562, abs=1e-5)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_is_read_in_silence(tmp_path, capfd, name):
    path = written(tmp_path, name)
    capfd.readouterr()
    assert_is_the_box(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", TEXT)
def test_text_as_windows_saves_it(tmp_path, name):
    path = written(tmp_path, name)
    text = path.read_text().replace("\n", "\r\n")
    for encoding in ("utf-8-sig", "utf-16"):
        assert_is_the_box(saved(path, text.encode(encoding)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FORMATS)
def test_a_file_cut_short_is_refused(tmp_path, capfd, name):
    path = written(tmp_path, name)
    content = path.read_bytes()
    capfd.readouterr()
    for size in (0, 30, len(content) // 3, len(content) * 2 // 3):
        # Where a format neither counts its cells nor marks its end, a cut between lines leaves a sound file.
        assert_refused(saved(path, content[:size].rstrip(b"0123456789 ,\n")))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", [name for name in FORMATS if not name.endswith(("41.msh", ".tec"))])
def test_tetrahedra_among_the_hexahedra(tmp_path, name):
    blocks = [("tetra", np.array([[0, 45, 5, 1]])), ("hexahedron", CELLS)]
    assert_refused(written(tmp_path, name, blocks), "tetrahedra")


@pytest.mark.parametrize("ending", ["vtu", "vtk", "inp", "bdf", "mdpa", "vol", "post", "xdmf", "med", "hmf"])
def test_twenty_node_hexahedra(tmp_path, ending):
    blocks = [("hexahedron20", np.arange(40).reshape(2, 20))]
    assert_refused(written(tmp_path, f"m.{ending}", blocks), "2 20-node hexahedra")


def test_endings(tmp_path):
    assert_is_the_box(saved(tmp_path / "M.1.VTU", vtu(WHOLE)))
    assert_refused(saved(tmp_path / "m.stl", "solid"), "no hexahedra", "surfaces")
    assert_refused(saved(tmp_path / "m.vts", "<VTKFile/>"), "'.vts'")


def test_failures_of_the_machine(tmp_path):
    assert_refused(tmp_path / "none.vtu", "not a file", error=bepo.ResourceError)
    with pytest.raises(bepo.ResourceError):
        bepo.solve(bepo.PAPER_CASE, FiniteElement(mesh=tmp_path / "none.vtu"))
    path = saved(tmp_path / "m.vtu", vtu(WHOLE))
    path.chmod(0)
    if not os.access(path, os.R_OK):
        assert_refused(path, "cannot be read", error=bepo.ResourceError)


def test_thin_cells_are_not_merged_away(tmp_path):
    points = POINTS.copy()
    points[points[:, 2] == 0.5, 2] = 1e-7
    assert len(read_hexahedra(saved(tmp_path / "m.vtu", vtu((points, CELLS))))[0]) == len(POINTS)


def test_threads_never_see_the_process_changed(tmp_path):
    def state():
        return sys.stdout, sys.stderr, warnings.filters, meshio.su2._su2.warn

    def read(path):
        # The profiler looks at every call, so even a change that is undone would show.
        changed = []
        sys.setprofile(
            lambda *_: all(a is b for a, b in zip(state(), before, strict=True)) or changed.append(1)
        )
        try:
            return len(read_hexahedra(path)[1]), changed
        finally:
            sys.setprofile(None)

    paths = [written(tmp_path, name) for name in ("binary.vtu", "m.su2", "m.med", "m.meshb")]
    before = state()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(read, paths * 2)) == [(len(CELLS), [])] * 8
