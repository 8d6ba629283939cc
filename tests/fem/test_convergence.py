import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

import bepo
from bepo.verification.references import read_figure, reference_cases
from bepo_fem import FiniteElement
from bepo_fem.mesh import Mesh, box_grid, sheared_grid
from bepo_fem.system import System
from meshes.write_meshes import distorted

pytestmark = pytest.mark.slow

MEAN_X2 = reference_cases()["paper"].values["mean_x2"].value


def bent_mesh(cells):
    shape = (cells + 1, cells + 1, cells // 2 + 1)
    points = distorted(shape).points
    points[np.abs(points) < 1e-12] = 0
    return Mesh(points, box_grid(shape, 1, 1, 1).mesh().cells)


def layered_mesh(cells):
    return sheared_grid((cells + 1, cells + 1, cells // 2 + 1), (-3.3, 3.3), 3.5, 1.0).mesh()


def manufactured_error(mesh):
    """u = exp(−x² − y²)·(2 + sin(z + y)), at λ = 1. On a face u obeys another equation, so g jumps there."""
    system = System(bepo.PAPER_CASE, mesh, stabilization=1)
    x, y, z = system.points
    bell, sine, cosine = np.exp(-(x**2) - y**2), np.sin(z + y), np.cos(z + y)
    u = bell * (2 + sine)
    u_y = -2 * y * u + bell * cosine
    u_yy = (4 * y**2 - 2) * u - 4 * y * bell * cosine - bell * sine
    elastic = np.arange(x.size) < len(mesh.points)
    g = u - u_yy / 2 + (y + z / 2 + x / 2) * u_y + 2 * x * y * u - elastic * y * bell * cosine
    mass, generator = system.matrices
    error = spsolve((mass + generator).tocsc(), mass @ g) - u
    return np.sqrt(np.mean(error[~elastic] ** 2) + np.mean(error[elastic] ** 2))


def second_moment_error(mesh):
    law = System(bepo.PAPER_CASE, mesh, FiniteElement().stabilization).stationary_law((0, 0, 0))
    return abs(law.statistic("mean_x2") - MEAN_X2)


@pytest.mark.parametrize("error", [manufactured_error, second_moment_error])
@pytest.mark.parametrize(("mesh", "sizes"), [(layered_mesh, (20, 28, 40)), (bent_mesh, (24, 32, 40))])
def test_second_order(error, mesh, sizes):
    slope = np.polyfit(np.log(sizes), np.log([error(mesh(cells)) for cells in sizes]), 1)[0]
    assert -2.5 < slope < -1.8


def test_supg_trades_accuracy_for_less_negative_mass():
    galerkin, supg = (
        System(bepo.PAPER_CASE, box_grid((25, 25, 13), 3.5, 3.5, 1).mesh(), scale).stationary_law((0, 0, 0))
        for scale in (0, 1)
    )
    assert np.minimum(galerkin.weights, 0).sum() < 5 * np.minimum(supg.weights, 0).sum() < 0
    assert abs(galerkin.statistic("mean_x2") - MEAN_X2) < abs(supg.statistic("mean_x2") - MEAN_X2)


KNOWN_MISSES = {"stiffening": ["exceedance(1)"]}
"""This probability of 0.011 is 4% off on the default mesh, as its error admits."""


@pytest.mark.parametrize(
    "name", [name for name, case in reference_cases().items() if case.oscillator.alpha > 0]
)
@pytest.mark.usefixtures("shared_laws")
def test_reference_values(name):
    case = reference_cases()[name]
    measure, misses = bepo.solve(case.oscillator, "fem"), []
    for figure, reference in case.values.items():
        if figure.endswith("2") or ("(" in figure and reference.value > 0.01):
            tolerance, found = 0.01 if figure.endswith("2") else 0.03, read_figure(measure, figure)
            if found.value != pytest.approx(reference.value, rel=tolerance):
                misses.append(figure)
                assert abs(found.value - reference.value) < 3 * found.error < 0.2 * reference.value, figure
        if "(" in figure and name == "paper":
            assert read_figure(measure, figure).value == pytest.approx(reference.value, abs=2e-3), figure
    assert misses == KNOWN_MISSES.get(name, [])


def test_a_small_lambda_gives_the_limit():
    limit, small = (bepo.solve(bepo.PAPER_CASE, FiniteElement(shape=13, lam=lam)) for lam in (0, 1e-12))
    assert small.statistics["mean_x2"].value == pytest.approx(limit.statistics["mean_x2"].value, rel=1e-9)
    field = bepo.resolvent(bepo.PAPER_CASE, "x^2", 1e-12, FiniteElement(shape=13))
    assert field.at(1, 1, 1).value == pytest.approx(limit.statistics["mean_x2"].value, rel=1e-9)
