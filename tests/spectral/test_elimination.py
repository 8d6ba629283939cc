"""The eliminated solves against the same equations, assembled whole."""

import numpy as np
import pytest
from scipy import sparse, stats

import bepo
from bepo.extend import Axis
from bepo_spectral.mesh import Mesh
from bepo_spectral.operators import upwind_elements, upwind_matrix, velocity_matrices
from bepo_spectral.system import System

LAM = 0.3
MESH = Mesh(
    Axis(np.array([-2, -0.5, 0, 0.5, 2]), "gauss", 2),
    Axis(np.array([-3, -1, 0, 1, 3.0]), "lobatto", 3, gaussian=1.5),
    Axis(np.array([-1, -0.6, 0.6, 1]), "gauss", 2, atoms=(-1, 1), gaussian=1.5),
    centre=0.0,
)


def residual(system, u, g):
    """λu − Lu − g in the slices and on the faces, and the ties at the corners."""
    mesh, oscillator = system.mesh, system.oscillator
    second, first = velocity_matrices(mesh.y)
    along_y = oscillator.diffusivity * np.einsum("jn,ink->ijk", second, u)
    gaps = LAM * u - g - along_y - oscillator.drift(*system.points) * np.einsum("jn,ink->ijk", first, u)
    element, parts = upwind_elements(mesh.z), []
    for upward, face, last, end in ((False, -2, 0, slice(0, 3)), (True, -1, -1, slice(-5, -2))):
        speed = np.maximum(mesh.y.nodes * (1 if upward else -1), 0)
        gaps[..., :-2] += speed[:, None] * (u[..., :-2] @ upwind_matrix(mesh.z, upward, True).toarray().T)
        gaps[..., end] -= (speed * u[..., face])[..., None] * element.lift[last, int(upward)]
        on_face = gaps[..., face] + speed * (
            sparse.csr_array(upwind_matrix(mesh.delta, upward, False)) @ u[..., face]
        )
        parts += [on_face[:, speed > 0], u[:, 6, face] - u[:, 6, end] @ element.trace[last, 1 - upward]]
    return np.concatenate([part.ravel() for part in (gaps[..., :-2], *parts)])


@pytest.mark.parametrize(
    ("alpha", "force"),
    [(0.4, "-y - x^3"), (0.4, "0.3 - y"), (0, "-y"), (0, "0.3 - y")],
    ids=["mirrored", "lopsided", "alike and mirrored", "alike"],
)
def test_both_solves(alpha, force):
    system = System(bepo.Oscillator(1, alpha, 1, 0.9, force), MESH)
    g, weights = np.random.default_rng(0).standard_normal((2, *MESH.shape))
    resolvent = system.resolvent(LAM)
    assert np.abs(residual(system, resolvent.backward(g) / LAM, g)).max() < 1e-9
    assert np.vdot(resolvent.forward(weights), g) == pytest.approx(np.vdot(weights, resolvent.backward(g)))


def test_a_weighted_axis_is_exact_for_a_gaussian():
    axis = Axis(np.array([-8, -5, -2, 0, 2, 5, 8.0]), "lobatto", 5, gaussian=1.0)
    weights, places = axis.quadrature * stats.norm.pdf(axis.nodes), np.array([0.3, 2.2, 5.5])
    assert [weights @ axis.nodes**power for power in (0, 2, 8)] == pytest.approx([1, 1, 105], rel=1e-8)
    assert axis.basis("density")(places) @ weights == pytest.approx(stats.norm.pdf(places), rel=1e-4)
    assert axis.basis("above")(places) @ weights == pytest.approx(stats.norm.sf(places), rel=1e-4)
    second, first = velocity_matrices(axis)
    assert weights @ (second - axis.nodes[:, None] * first) == pytest.approx(0, abs=1e-12)
