"""No import runs against the flow of data, wherever in a file it stands."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LAYERS = [
    "arrays",
    "errors",
    "frames",
    "checks",
    "pickling",
    "machine",
    "runtime",
    "provenance",
    "compiling",
    "model",
    "laws",
    "propagation",
    "accuracy",
    "files",
    "plots",
    "results",
    "methods",
    "records",
    "earthquakes",
    "reports",
    "pools",
    "studies",
    "verification",
    "paper",
    "__init__",
    "extend",
    "cli",
    "__main__",
]
"""Every package and module at the top of bepo. Each may import only those before it."""
METHODS = ["bepo_fd", "bepo_fem", "bepo_mc", "bepo_spectral"]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ["bepo", *METHODS]
    for path in (ROOT / package).rglob("*.py")
}
TREES = {module: ast.parse(path.read_text("utf-8")) for module, path in FILES.items()}


def imports(module, tree):
    """Our modules that are imported anywhere under this node of a module."""
    package = ".".join(FILES[module].relative_to(ROOT).parent.parts)
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            members = (f"{source}.{alias.name}" for alias in node.names)
            names |= {member if member in FILES else source for member in members}
    return {name for name in names if name.startswith("bepo")}


GRAPH = {module: imports(module, tree) for module, tree in TREES.items()}


def package_of(module):
    return module.partition(".")[0]


def layer_of(module):
    return [*module.split("."), "__init__"][1]


def imported_by(package):
    return {(module, name) for module in GRAPH if package_of(module) == package for name in GRAPH[module]}


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("import numpy, bepo.results.measure as m", {"bepo.results.measure"}),
        ("from bepo import checks, solve", {"bepo.checks", "bepo"}),
        ("from . import curves", {"bepo.plots.curves"}),
        ("from ..results.path import Path", {"bepo.results.path"}),
        ("if TYPE_CHECKING:\n    from bepo.results import field", {"bepo.results.field"}),
        ("def draw():\n    import bepo_mc", {"bepo_mc"}),
    ],
)
def test_every_form_of_import_is_seen(source, found):
    assert imports("bepo.plots.style", ast.parse(source)) == found


def test_every_module_is_in_a_layer():
    assert {layer_of(module) for module in FILES if package_of(module) == "bepo"} == set(LAYERS)


def test_the_core_imports_no_method():
    assert not {(module, name) for module, name in imported_by("bepo") if package_of(name) != "bepo"}


def test_a_layer_imports_only_earlier_ones():
    assert not {
        (module, name)
        for module, name in imported_by("bepo")
        if LAYERS.index(layer_of(name)) > LAYERS.index(layer_of(module))
    }


@pytest.mark.parametrize("layer", ["files", "plots"])
def test_files_and_plots_know_no_result(layer):
    assert LAYERS.index(layer) < LAYERS.index("results")


def test_no_modules_import_each_other_in_a_circle():
    TopologicalSorter(GRAPH).prepare()


def test_no_function_imports_a_module_of_ours():
    assert not {
        (module, node.name, name)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
        for name in imports(module, node)
    }


@pytest.mark.parametrize("method", METHODS)
def test_a_method_uses_only_the_public_surface(method):
    assert {name for _, name in imported_by(method) if package_of(name) != method} == {"bepo", "bepo.extend"}


@pytest.mark.slow
def test_help_loads_nothing_heavy():
    script = "import sys; from bepo.cli.main import main; main(['--help']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    heavy = {
        "numba",
        "matplotlib",
        "skfem",
        "scipy.sparse",
        "scipy.special",
        "distributed",
        "loky",
        "meshio",
        "openpyxl",
    }
    assert not {*METHODS, *heavy} & set(loaded)
