"""The eliminated solves against the same equations, assembled whole."""

import numpy as np
import pytest
from scipy import sparse

import bepo
from bepo.extend import Axis
from bepo_spectral.mesh import Mesh
from bepo_spectral.operators import upwind_element, upwind_matrix, velocity_matrices
from bepo_spectral.system import System

LAM = 0.3
MESH = Mesh(
    Axis(np.array([-2, -0.5, 0, 0.5, 2]), "gauss", 2),
    Axis(np.array([-3, -1, 0, 1, 3.0]), "lobatto", 3),
    Axis(np.array([-1, -0.6, 0.6, 1]), "gauss", 2, atoms=(-1, 1)),
    centre=0.0,
)


def residual(system, u, g):
    """λu − Lu − g in the slices and on the faces, and the ties at the corners."""
    mesh, oscillator = system.mesh, system.oscillator
    second, first = velocity_matrices(mesh.y)
    along_y = oscillator.diffusivity * np.einsum("jn,ink->ijk", second, u)
    gaps = LAM * u - g - along_y - oscillator.drift(*system.points) * np.einsum("jn,ink->ijk", first, u)
    element, parts = upwind_element(2), []
    for upward, face, end in ((False, -2, slice(0, 3)), (True, -1, slice(-5, -2))):
        speed = np.maximum(mesh.y.nodes * (1 if upward else -1), 0)
        gaps[..., :-2] += speed[:, None] * (u[..., :-2] @ upwind_matrix(mesh.z, upward, True).toarray().T)
        gaps[..., end] -= (speed * u[..., face])[..., None] * element.inject[int(upward)] / 0.4
        on_face = gaps[..., face] + speed * (
            sparse.csr_array(upwind_matrix(mesh.delta, upward, False)) @ u[..., face]
        )
        parts += [on_face[:, speed > 0], u[:, 6, face] - u[:, 6, end] @ element.extract[1 - upward]]
    return np.concatenate([part.ravel() for part in (gaps[..., :-2], *parts)])


@pytest.mark.parametrize("force", ["-y - x^3", "0.3 - y"], ids=["mirrored", "lopsided"])
def test_both_solves(force):
    system = System(bepo.Oscillator(1, 0.4, 1, 0.9, force), MESH)
    g, weights = np.random.default_rng(0).standard_normal((2, *MESH.shape))
    resolvent = system.resolvent(LAM)
    assert np.abs(residual(system, resolvent.backward(g) / LAM, g)).max() < 1e-9
    assert np.vdot(resolvent.forward(weights), g) == pytest.approx(np.vdot(weights, resolvent.backward(g)))
