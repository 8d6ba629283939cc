"""The example package, found through its entry point."""

import tomllib
from pathlib import Path

import bepo_upwind
import pytest

from bepo.methods import registry
from bepo.verification import exact, suite


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    project = tomllib.loads(Path(bepo_upwind.__file__).with_name("pyproject.toml").read_text())["project"]
    (info := tmp_path / "bepo_upwind-0.1.0.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: {project['name']}\n")
    lines = [f"{name} = {target}" for name, target in project["entry-points"]["bepo.methods"].items()]
    (info / "entry_points.txt").write_text("\n".join(["[bepo.methods]", *lines]))
    monkeypatch.syspath_prepend(tmp_path)
    registry._installed.cache_clear()
    yield
    registry._installed.cache_clear()


def test_solve(bepo_command):
    report = bepo_command("solve", "--method", "upwind", "-o", "shape=21", "--json").json
    assert (report["method"], report["settings"]["shape"]) == ("upwind", [21, 21, 21])


def test_compare(bepo_command):
    report = bepo_command(
        "compare", "--methods", "upwind,fd", "-o", "fd.shape=33", "-o", "upwind.shape=33", "--json"
    ).json
    assert list(report["results"]) == ["upwind", "fd"]
    assert report["agree"]


def test_verify(bepo_command, monkeypatch):
    monkeypatch.setattr(suite, "GROUPS", (exact.total_mass,))
    report = bepo_command("verify", "--method", "upwind", "--json").json
    assert report["passed"]
    assert report["checks"][0].items() >= {"method": "upwind", "name": "total mass", "expected": 1}.items()
    assert "upwind" in registry.method_names()
