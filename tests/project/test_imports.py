"""No import runs against the flow of data."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LAYERS = [
    "provenance",
    "model",
    "laws",
    "propagation",
    "accuracy",
    "results",
    "methods",
    "files",
    "reports",
    "pools",
    "studies",
    "verification",
    "paper",
    "plots",
    "cli",
]
METHODS = ["bepo_fd", "bepo_fem", "bepo_mc", "bepo_spectral"]


def imports(folder, walk):
    nodes = [node for path in folder.rglob("*.py") for node in walk(ast.parse(path.read_text("utf-8")))]
    plain = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    return plain | {node.module for node in nodes if isinstance(node, ast.ImportFrom)}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_earlier_ones(layer):
    later = tuple(f"bepo.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    assert not {
        name for name in imports(ROOT / "bepo" / layer, lambda tree: tree.body) if name.startswith(later)
    }


def test_the_core_imports_no_method():
    assert not {name for name in imports(ROOT / "bepo", ast.walk) if name.startswith("bepo_")}


@pytest.mark.parametrize("method", METHODS)
def test_a_method_uses_only_the_public_surface(method):
    ours = {
        name
        for name in imports(ROOT / method, ast.walk)
        if name.startswith("bepo") and not name.startswith(method)
    }
    assert ours == {"bepo", "bepo.extend"}


def test_help_loads_nothing_heavy():
    script = "import sys; from bepo.cli.main import main; main(['--help']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {*METHODS, "numba", "matplotlib", "skfem", "scipy.sparse", "distributed"} & set(loaded)
