import numpy as np
import pytest

from tests.fem.mesh_samples import CELLS, assert_is_the_box, assert_refused, gmsh, saved

each_version = pytest.mark.parametrize("version", ["2.2", "4", "4.1"])
each_encoding = pytest.mark.parametrize("binary", [False, True])


@each_version
@each_encoding
@pytest.mark.parametrize("parametric", [False, True])
def test_groups_lower_dimensions_and_sparse_numbers(tmp_path, version, binary, parametric):
    blocks = [(0, 15, 0, CELLS[:1, :1]), (3, 5, 1, CELLS), (2, 3, 0, CELLS[:5, :4]), (3, 5, 2, CELLS[40:])]
    assert_is_the_box(saved(tmp_path / "m.msh", gmsh(version, blocks, binary, parametric)))


@each_version
def test_the_other_byte_order(tmp_path, version):
    assert_is_the_box(saved(tmp_path / "m.msh", gmsh(version, [(3, 5, 1, CELLS)], True, order=">")))


@each_version
@each_encoding
@pytest.mark.parametrize(
    ("code", "nodes", "cause"),
    [(17, 20, "2 20-node hexahedra"), (12, 27, "2 27-node"), (6, 6, "2 wedges"), (99, 32, "type 99")],
)
def test_other_solids(tmp_path, version, binary, code, nodes, cause):
    blocks = [(3, 5, 1, CELLS), (3, code, 1, np.arange(2 * nodes).reshape(2, -1))]
    assert_refused(saved(tmp_path / "m.msh", gmsh(version, blocks, binary)), cause)


@each_encoding
def test_a_count_that_is_too_small(tmp_path, binary):
    first, second = (
        gmsh("2.2", [(3, 5, 1, cells) for cells in np.split(CELLS, 2)], binary),
        b"$Elements\n128",
    )
    assert_refused(saved(tmp_path / "m.msh", first.replace(b"$Elements\n256", second)), "more in $Elements")


def test_node_numbers_written_as_reals(tmp_path):
    text = gmsh("2.2", [(3, 5, 1, CELLS)])
    assert_is_the_box(saved(tmp_path / "m.msh", text.replace(b"\n1219 ", b"\n1.219e3 ")))
    assert_refused(saved(tmp_path / "m.msh", text.replace(b"\n1219 ", b"\n1219.5 ")), "whole number")


def test_a_volume_left_out_of_the_groups(tmp_path):
    assert_refused(saved(tmp_path / "m.msh", gmsh("4.1", [(2, 3, 1, CELLS[:, :4])])), "physical groups")


def test_two_meshes_pasted_together(tmp_path):
    text = gmsh("2.2", [(3, 5, 1, CELLS)])
    assert_is_the_box(saved(tmp_path / "m.msh", text + text))
    assert_refused(saved(tmp_path / "m.msh", text + text.replace(b"3.5", b"4.5")), "twice")
