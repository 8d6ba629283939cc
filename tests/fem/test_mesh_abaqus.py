import numpy as np
import pytest

import bepo
from tests.fem.mesh_samples import (
    CELLS,
    LEFT,
    POINTS,
    RIGHT,
    WHOLE,
    abaqus_assembly,
    abaqus_mesh,
    assert_is_the_box,
    assert_refused,
    part,
    rows,
    saved,
)

FLAT = abaqus_mesh(*WHOLE)
X, Y, Z = POINTS.T


@pytest.fixture
def deck(tmp_path):
    return lambda text, name="m.inp": saved(tmp_path / name, text)


def test_an_instance_is_translated_and_then_turned(deck):
    # 90° about the line x = 1, y = 0 takes (x, y) to (1 − y, x − 1).
    points = np.c_[Y + 1, 1 - X, Z] - [5, 6, 7]
    assert_is_the_box(deck(abaqus_assembly([(points, CELLS)], [(0, "5., 6., 7.\n1, 0, 0, 1, 0, 2, 90.\n")])))


@pytest.mark.parametrize("placement", ["3.5, 0, 0\n", "3.5,\n", "0, 0, 0\n0, 0, 0, 0, 0, 1, 180\n"])
def test_a_part_instanced_twice_and_one_never(deck, placement):
    assert_is_the_box(deck(abaqus_assembly([part(CELLS[:128]), WHOLE], [(0, ""), (0, placement)])))


def test_an_instance_that_holds_its_own_mesh(deck):
    instance = f"*Instance, name=I, part=P\n1, 2, 3\n{abaqus_mesh(POINTS - [1, 2, 3], CELLS)}*End Instance\n"
    assert_is_the_box(
        deck(f"*Part, name=P\n*End Part\n*Assembly\n{instance}*Node\n1, 9, 9, 9\n*End Assembly\n")
    )


def test_parts_without_instances(deck):
    assert_is_the_box(deck(abaqus_assembly([WHOLE], [])))
    assert_refused(deck(abaqus_assembly([LEFT, RIGHT], [])), "2 parts", "*INSTANCE")


def test_blocks_comments_continuations_and_variants(deck):
    split = "".join(
        f"{i}, {rows([c[:4]], ',')[:-1]},\n{rows([c[4:]], ',')}" for i, c in enumerate(CELLS[:99] + 1, 1)
    )
    text = (
        f"*NODE,\n1, 8, 8, 8\n*element,\n type = dc3d8,\n elset=A\n{split}** a comment\n\n"
        f"{rows(CELLS[99:150] + 1, ',', 100)}*Element, type=C3D8RT\n{rows(CELLS[150:] + 1, ',', 151)}"
        f"*Node\n{rows(POINTS[:200], ',', 1).replace(',0.0', ',').replace('3.5', '0.35D1')}** a comment\n"
        f"{rows(POINTS[200:300], ',', 201)}*Node, nset=B\n{rows(np.c_[POINTS, POINTS][300:], ',', 301)}"
        "*Element, type=S4R\n900, 1, 2, 3, 4\n*Element, type=MASS\n901, 1\n*Node Output\nU\n"
    )
    assert_is_the_box(deck(text))


def test_included_files(deck, tmp_path, monkeypatch):
    path = deck('*Node, input="side/the nodes.txt"\n*INCLUDE, INPUT=side\\Cells.inp\n')
    deck(rows(POINTS, ",", 1), "side/the nodes.txt")
    deck("*Element, type=C3D8\n*Include, input=rows.inp\n", "side/Cells.inp")
    assert_refused(path, "rows.inp", "cannot be read", error=bepo.ResourceError)
    deck("*Include, input=m.inp\n", "side/rows.inp")
    assert_refused(path, "within itself")
    deck(rows(CELLS + 1, ",", 1), "side/rows.inp")
    monkeypatch.chdir(deck("1, 2", "elsewhere/rows.inp").parent)
    assert_is_the_box(path)


@pytest.mark.parametrize(
    ("system", "local"),
    [
        ("", POINTS),
        ("1, 2, 3\n", POINTS - [1, 2, 3]),
        ("1, 0, 0, 1, 5, 0\n", np.c_[Y, 1 - X, Z]),
        ("0, 0, 2, 0, 4, 2\n0, 1, 7\n", np.c_[Y, Z - 2, X]),
    ],
)
def test_a_local_system(deck, system, local):
    nodes = f"*System\n{system}*Node\n{rows(local[:99], ',', 1)}*System\n*Node\n{rows(POINTS[99:], ',', 100)}"
    assert_is_the_box(deck(f"{nodes}*Element, type=C3D8\n{rows(CELLS + 1, ',', 1)}"))


def test_generators_that_concern_no_hexahedron_are_passed_over(deck):
    beams = "*Node\n90001, 0, 0, 5\n90009, 8, 0, 5\n*Ngen\n90001, 90009\n"
    beams += "*Element, type=B31\n90001, 90001, 90002\n"
    assert_is_the_box(deck(f"{FLAT}{beams}*Elgen\n90001, 8\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((f"{FLAT}*{name.title()}\n1, 2\n", f"*{name}") for name in ("ELGEN", "NMAP", "ELCOPY")),
        *(
            (f"{abaqus_mesh(POINTS[:-1], CELLS)}*{name}\n1, 2\n", f"*{name}")
            for name in ("NGEN", "NFILL", "NCOPY")
        ),
        (FLAT.replace("*Node", "*Node, system=C"), "SYSTEM=C"),
        (FLAT + abaqus_mesh(POINTS[:0], np.arange(20)[None], "C3D20R"), "1 20-node hexahedra"),
        (FLAT + abaqus_mesh(POINTS[:0], CELLS[:2, :4], "C3D4H"), "2 tetrahedra"),
        (abaqus_mesh(*WHOLE, "U1"), "type U1"),
        (abaqus_mesh(*LEFT) + abaqus_mesh(*RIGHT), "twice"),
        (FLAT.replace("3.5", "<width>"), "<width>"),
        (abaqus_assembly([WHOLE], [(1, "")]), "P1"),
        (abaqus_assembly([LEFT, RIGHT], [(0, "")]).removesuffix("*End Assembly\n"), "cut short"),
        (abaqus_assembly([WHOLE], [(0, "0, 0, 0\n1, 1, 1, 1, 1, 1, 90\n")]), "axis"),
    ],
    ids=lambda value: value[:18],
)
def test_what_is_not_read_is_named(deck, text, cause):
    assert_refused(deck(text), cause)
