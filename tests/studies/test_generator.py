"""The generator as matrices."""

from dataclasses import replace

import numpy as np
import pytest
from bepo_upwind import Upwind
from scipy import linalg
from scipy.sparse.linalg import eigs, spsolve
from scipy.spatial import KDTree

import bepo
from bepo.extend import Discretization
from bepo.methods.solving import all_starts
from bepo.runtime import serial_blas
from bepo_fd import FiniteDifference
from bepo_fem import FiniteElement
from bepo_fem.system import System as FemSystem
from bepo_spectral import SpectralElement

METHODS = {
    "spectral": SpectralElement(level=-4),
    "fd": FiniteDifference(shape=13),
    "fem": FiniteElement(shape=11),
    "upwind": Upwind((11, 13, 9)),
}
LOADED = bepo.Oscillator(2, 0.3, 0.7, 1.1, "0.2 - 0.8*y")


@pytest.mark.slow
@pytest.mark.parametrize("name", METHODS)
def test_it_is_the_operator_that_the_method_solves_with(name):
    found, lam = bepo.generator(LOADED, METHODS[name]), 0.7
    with serial_blas():
        mesh = METHODS[name].discretize(all_starts(LOADED, 0)).best
    x, y, z = found.points
    assert np.abs(found.matrix @ np.ones(x.size)).max() < 1e-12 * np.abs(found.matrix).max()
    direct = spsolve((lam * found.mass - found.matrix).tocsc(), lam * found.mass @ (x**2 + y * z))
    own = mesh.resolvent(lam).backward(mesh.sample(lambda x, y, z: x**2 + y * z))
    # The mesh may have more points than unknowns, and two at one place on a face.
    distances, _ = KDTree(np.c_[mesh.flat_points.T, own.ravel()]).query(np.c_[found.points.T, direct])
    assert distances.max() < 1e-6 * np.abs(direct).max()


@pytest.mark.slow
def test_a_linear_oscillator_has_its_own_eigenvalues():
    found = bepo.generator(replace(bepo.PAPER_CASE, alpha=1), SpectralElement(level=-4))
    exact = -0.5 + 0.75**0.5 * 1j
    nearest = eigs(found.matrix.astype(complex), 1, found.mass.astype(complex), exact + 0.01)[0][0]
    assert nearest == pytest.approx(exact, abs=2e-3)


@pytest.mark.slow
def test_nothing_grows_in_a_markov_chain():
    rates = linalg.eigvals(bepo.generator(LOADED, METHODS["upwind"]).matrix.toarray())
    assert rates.real.max() == pytest.approx(0, abs=1e-9)


def test_methods_without_matrices_say_so(monkeypatch):
    with pytest.raises(bepo.UnsupportedError, match="no mesh"):
        bepo.generator(LOADED, "mc")
    monkeypatch.setattr(FemSystem, "sparse_generator", Discretization.sparse_generator)
    with pytest.raises(bepo.UnsupportedError, match="sparse_generator"):
        bepo.generator(LOADED, METHODS["fem"])
