"""The example package, found through its entry point."""

import tomllib
from pathlib import Path

import bepo_upwind
import numpy as np
import pytest

import bepo
from bepo.extend import GridDiscretization, GridMethod
from bepo.methods import registry
from bepo.verification import exact, suite
from bepo.verification.references import reference_cases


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


@pytest.mark.slow
def test_verify(bepo_command, monkeypatch):
    monkeypatch.setattr(suite, "GROUPS", (exact.total_mass,))
    report = bepo_command("verify", "--method", "upwind", "--json").json
    assert report["passed"]
    assert report["checks"][0].items() >= {"method": "upwind", "name": "total mass", "expected": 1}.items()
    assert "upwind" in registry.method_names()


class Centred(GridDiscretization):
    """Central differences, with a quarter of upwinding's diffusion along Δ and z."""

    def stencil(self):
        (x, y, z), (h_delta, h_y, h_z), oscillator = self.points, self.spacings, self.oscillator
        drift, yielding, weights = oscillator.drift(x, y, z), oscillator.is_yielding(y, z), {}
        for sign in (-1, 1):
            central = (sign * y + abs(y) / 4) / 2
            weights[sign, 0, 0] = yielding * central / h_delta
            weights[0, sign, 0] = oscillator.diffusivity / h_y**2 + sign * drift / (2 * h_y)
            weights[0, 0, sign] = np.where(abs(z) >= oscillator.b, np.maximum(sign * y, 0), central) / h_z
        return weights


class Central(GridMethod):
    order, discretization = 1, Centred


@pytest.mark.slow
def test_errors_that_cancel_between_the_directions_are_seen():
    """Halving this grid changes the figure by 7e-5, though it is 3e-3 off."""
    case = reference_cases()["light_damping"]
    found = bepo.solve(case.oscillator, Central(shape=(65, 65, 33))).statistics["plastic_probability"]
    actual = abs(found.value - case.values["plastic_probability"].value)
    assert actual / 3 < found.error < 3 * actual
