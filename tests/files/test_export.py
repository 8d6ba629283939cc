from pathlib import Path

import meshio
import numpy as np
import pytest
from scipy.interpolate import interpn

import bepo
from bepo_fd import FiniteDifference
from bepo_fem import FiniteElement

pytestmark = pytest.mark.slow

ROOT = Path(bepo.__file__).parents[1]


def exported(measure, folder):
    measure.to_vtu(folder / "density.vtu")
    return meshio.read(folder / "density.vtu")


def mass(mesh):
    total = 0
    for block in mesh.cells:
        corners, is_solid = mesh.points[block.data], block.type == "hexahedron"
        edges = corners[:, [1, 3, 4] if is_solid else [1, 3]] - corners[:, :1]
        for name, values in mesh.point_data.items():
            # The unyielded sheet is slanted, and its density is per area in (y, z).
            plane = slice(None) if is_solid else [1, 2] if name == "unyielded_density" else [0, 1]
            total += values[block.data].mean(axis=1) @ np.abs(np.linalg.det(edges[..., plane]))
    return total


@pytest.mark.parametrize("method", [None, FiniteDifference(49), FiniteElement()])
def test_a_density_has_its_mass_and_no_spikes(tmp_path, method):
    mesh = exported(bepo.solve(bepo.PAPER_CASE, method), tmp_path)
    density = mesh.point_data["density"]
    at_rest = density[np.linalg.norm(mesh.points, axis=1).argmin()]
    assert -0.02 * at_rest < density.min() < density.max() < 1.3 * at_rest
    assert mass(mesh) == pytest.approx(1, abs=1e-3)


def test_it_looks_like_the_plot(tmp_path):
    measure = bepo.solve(bepo.read_oscillator(ROOT / "examples/steel_frame.toml"))
    mesh, plotted = exported(measure, tmp_path), measure.density("y", "z")
    count = mesh.cells[0].data.max() + 1
    y, z = (np.unique(mesh.points[:count, axis]) for axis in (1, 2))
    delta = (mesh.points[:count, 0] - mesh.points[:count, 2])[:: y.size * z.size]
    marginal = np.trapezoid(mesh.point_data["density"][:count].reshape(-1, y.size, z.size), delta, axis=0)
    expected = interpn(
        plotted.grids, plotted.value, tuple(np.meshgrid(y, z, indexing="ij")), bounds_error=False
    )
    inner = np.abs(z) < 0.7 * z[-1]
    assert np.nanmax(np.abs(marginal - expected)[:, inner]) < 0.08 * marginal[:, inner].max()


@pytest.mark.parametrize("time", [0.1, 2])
def test_paths_that_have_not_yielded_are_exported_too(tmp_path, time):
    mesh = exported(bepo.transient(bepo.PAPER_CASE, time)[0], tmp_path)
    assert mesh.point_data["unyielded_density"].max() > 0.3
    assert mass(mesh) == pytest.approx(1, abs=2e-3)
