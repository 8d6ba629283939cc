from itertools import permutations, product
from pathlib import Path

import meshio
import numpy as np
import pytest

import bepo
from bepo.extend import VTK_ORDER
from bepo.verification.references import read_figure, reference_cases
from bepo_fem import FiniteElement
from bepo_fem.geometry import determinants
from bepo_fem.mesh_file import read_mesh
from bepo_fem.system import System
from meshes import write_meshes
from meshes.write_meshes import box, distorted, hexahedra, sheared, unit_cube

MESHES = Path(write_meshes.__file__).parent
SMALL = (9, 9, 5)


def mean_x2(path):
    return System(bepo.PAPER_CASE, read_mesh(path, 1), 0.5).stationary_law((0, 0, 0)).statistic("mean_x2")


def shuffled(mesh):
    """Nodes and cells in random order, and each cell turned or mirrored at random."""
    random, cube = np.random.default_rng(0), np.arange(8).reshape(2, 2, 2)
    turns = [
        cube.transpose(axes)[::i, ::j, ::k].ravel()
        for axes in permutations(range(3))
        for i, j, k in product((1, -1), repeat=3)
    ]
    cells = random.permutation(mesh.cells[0].data[:, np.argsort(VTK_ORDER)])
    cells = np.take_along_axis(cells, random.choice(turns, len(cells)), axis=1)[:, VTK_ORDER]
    order = random.permutation(len(mesh.points))
    return meshio.Mesh(mesh.points[order], [("hexahedron", np.argsort(order)[cells])])


@pytest.mark.slow
@pytest.mark.parametrize("build", [box, sheared, distorted])
@pytest.mark.parametrize(
    ("name", "options"), [("m.vtu", {}), ("m.vtk", {}), ("m.inp", {}), ("m.msh", {"file_format": "gmsh22"})]
)
def test_formats_and_orders_give_one_answer(tmp_path, build, name, options):
    build(SMALL).write(tmp_path / "plain.vtu")
    mixed = shuffled(build(SMALL))
    cells = mixed.cells[0].data
    lower = [("quad", cells[:3, :4]), ("line", cells[:2, :2])]
    meshio.Mesh(
        np.vstack([mixed.points, [9, 9, 9]]), [*lower, ("hexahedron", cells[:7]), ("hexahedron", cells[7:])]
    ).write(tmp_path / name, **options)
    assert mean_x2(tmp_path / name) == pytest.approx(mean_x2(tmp_path / "plain.vtu"), rel=1e-8)


def test_single_precision_and_unmerged_nodes(tmp_path):
    mesh = distorted(SMALL)
    mesh.write(tmp_path / "plain.vtu")
    points = mesh.points[mesh.cells[0].data].reshape(-1, 3).astype(np.float32)
    meshio.Mesh(points, [("hexahedron", np.arange(len(points)).reshape(-1, 8))]).write(tmp_path / "soup.vtu")
    assert mean_x2(tmp_path / "soup.vtu") == pytest.approx(mean_x2(tmp_path / "plain.vtu"), rel=1e-5)


@pytest.mark.parametrize("build", [box, sheared, distorted])
def test_the_shipped_meshes_are_the_scripts(build):
    shipped = meshio.read(MESHES / f"{build.__name__}.vtu")
    np.testing.assert_allclose(shipped.points, build((25, 25, 13)).points, atol=1e-12)


@pytest.mark.slow
def test_a_users_mesh_has_honest_errors_smooth_curves_and_exports(tmp_path):
    measure = bepo.solve(bepo.PAPER_CASE, FiniteElement(mesh=MESHES / "distorted.vtu"))
    for figure in (
        "mean_x2",
        "mean_delta2",
        "crossing_rate(0)",
        "crossing_rate(1)",
        "exceedance(0.375)",
        "exceedance(1)",
    ):
        found, reference = read_figure(measure, figure), reference_cases()["paper"].values[figure].value
        assert found.error / 3 < abs(found.value - reference) < 3 * found.error, figure
    levels = np.linspace(0, 2, 201)
    for curve in (measure.crossing_rate(levels), measure.exceedance(levels)):
        assert np.abs(np.diff(curve.value, 2)).max() < 2e-4
    measure.to_vtu(tmp_path / "density.vtu")
    written = meshio.read(tmp_path / "density.vtu")
    assert [block.type for block in written.cells] == ["hexahedron", "quad"]
    cells = written.cells[0].data[:, np.argsort(VTK_ORDER)]
    volumes = determinants(written.points[cells], np.full((1, 3), 0.5))[:, 0]
    elastic = written.point_data["density"][cells].mean(axis=1) @ volumes
    assert elastic + measure.statistics["plastic_probability"].value == pytest.approx(1, abs=2e-3)


@pytest.mark.slow
def test_exported_fields_are_valid_meshes(tmp_path):
    method = FiniteElement(shape=(9, 13, 9))
    field = bepo.resolvent(bepo.PAPER_CASE, "x", 1e9, method)
    field.to_vtu(tmp_path / "field.vtu")
    written = meshio.read(tmp_path / "field.vtu")
    np.testing.assert_allclose(written.point_data["value"], written.points[:, 0], atol=1e-5)
    bepo.solve(bepo.PAPER_CASE, method).to_vtu(tmp_path / "density.vtu")
    assert len(read_mesh(tmp_path / "density.vtu", 1).cells) == 8 * 12 * 8


def edited(points=lambda points: points, cells=lambda cells: cells, extra=()):
    mesh = box(SMALL)
    return meshio.Mesh(points(mesh.points), [("hexahedron", cells(mesh.cells[0].data)), *extra])


def with_a_node_pushed_through(points):
    points[len(points) // 2, 0] += 2
    return points


def with_hanging_nodes():
    halves = [
        hexahedra(u + shift, v, w)
        for shift, (u, v, w) in ((-1, unit_cube((3, 3, 3))), (1, unit_cube((3, 5, 3))))
    ]
    cells = np.vstack([halves[0].cells[0].data, halves[1].cells[0].data + 27])
    return meshio.Mesh(np.vstack([half.points for half in halves]), [("hexahedron", cells)])


@pytest.mark.parametrize(
    ("mesh", "word"),
    [
        (edited(extra=[("tetra", [[0, 1, 5, 45]])]), "tetrahedra"),
        (edited(extra=[("wedge", [[0, 1, 5, 45, 46, 50]])]), "wedge"),
        (meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 2]])]), "no hexahedra"),
        (edited(points=with_a_node_pushed_through), "tangled"),
        (edited(cells=lambda cells: cells[:, [1, 0, 2, 3, 4, 5, 6, 7]]), "tangled"),
        (edited(cells=lambda cells: np.vstack([cells, cells[:1]])), "overlap"),
        (edited(points=lambda points: points * 0.9), "span"),
        (edited(cells=lambda cells: np.delete(cells, 141, axis=0)), "hole"),
        (box((9, 8, 5)), "y = 0"),
        (with_hanging_nodes(), "conforming"),
        (edited(points=lambda points: points * np.nan), "damaged"),
    ],
)
def test_a_bad_mesh_gets_its_cause(tmp_path, bepo_command, mesh, word):
    mesh.write(tmp_path / "mesh.vtu")
    bepo_command("solve", "--method", "fem", "-o", f"mesh={tmp_path / 'mesh.vtu'}").assert_refused(
        word, "mesh.vtu"
    )


@pytest.mark.parametrize("name", ["mesh.vtu", "mesh.msh", "mesh.inp", "mesh.what"])
@pytest.mark.parametrize(
    "content", [None, b"", b"\x00\xffrubbish", (MESHES / "box.vtu").read_bytes()[:3000]], ids=range(4)
)
def test_a_missing_or_damaged_file(tmp_path, bepo_command, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    bepo_command("solve", "--method", "fem", "-o", f"mesh={tmp_path / name}").assert_refused(name)
