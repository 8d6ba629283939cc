"""The notebooks and the examples in the manual run as written. `make docs` checks its links to code."""

import re
import shlex
import shutil
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient

import bepo
import bepo.extend

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCE = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebook(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    NotebookClient(notebook, timeout=400, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    # A warning is shown, and the text after it explains it.
    assert not re.search("simplefilter|filterwarnings|catch_warnings", path.read_text("utf-8"))
    for cell, following in pairwise([*notebook.cells, nbformat.v4.new_markdown_cell()]):
        shown = "".join(output.text for output in cell.get("outputs", []) if output.get("name") == "stderr")
        if kinds := set(re.findall(r"\w*Warning", shown)):
            assert (kinds, "warning" in following.source) == ({"AccuracyWarning"}, True), shown


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if FENCE.search(page.read_text("utf-8"))], ids=lambda page: page.stem
)
def test_examples(page, tmp_path, monkeypatch, bepo_command):
    for folder in ("examples", "meshes"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for language, code in FENCE.findall(page.read_text("utf-8")):
        if language == "python":
            exec(code, {})
            plt.close("all")
            continue
        for line in code.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert (program, bepo_command(*arguments).status) == ("bepo", 0), line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(("module", "page"), [(bepo, "bepo.rst"), (bepo.extend, "extend.rst")])
def test_the_reference_lists_the_public_surface(module, page):
    listed = re.findall(r"^   (\w+)$", (ROOT / "docs/api" / page).read_text("utf-8"), re.MULTILINE)
    assert set(module.__all__) - set(listed) <= (set() if module is bepo else set(bepo.__all__))


@pytest.mark.slow
def test_the_readme_shows_real_output(monkeypatch, bepo_command):
    monkeypatch.chdir(ROOT)
    (session,) = re.findall(r"```console\n\$ bepo (.*?)\n```", PAGES[0].read_text("utf-8"), re.DOTALL)
    command, *shown = session.splitlines()

    def roughly(line):
        """Last digits and errors differ between processors."""
        return [re.sub(r"(?<=\d\.\d\d)\d*|^\d(\.\d)?e-\d+$|─", "", word) for word in line.split()]

    printed = [*map(roughly, bepo_command(*shlex.split(command)).out.splitlines())]
    assert [line for line in shown if line != "..." and roughly(line) not in printed] == []


def test_the_readme_lists_every_page():
    text = (ROOT / "README.md").read_text("utf-8")
    paths = [*ROOT.glob("docs/*.md"), *ROOT.glob("docs/*/index.md"), *ROOT.glob("notebooks/*.ipynb")]
    assert [path.name for path in paths if f"({path.relative_to(ROOT).as_posix()})" not in text] == []


def test_the_manual_shows_the_example_plug_in_as_it_is():
    source = (ROOT / "examples/bepo_upwind/bepo_upwind.py").read_text("utf-8")
    assert ("python", source) in FENCE.findall((ROOT / "docs/extending.md").read_text("utf-8"))


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/theory/*.md")), ids=lambda page: page.stem)
def test_each_equation_links_to_its_code(page):
    parts = page.read_text("utf-8").split("$$")
    assert [eq for eq, after in zip(parts[1::2], parts[2::2], strict=True) if "{py:obj}" not in after] == []
