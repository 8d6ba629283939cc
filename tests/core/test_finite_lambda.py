"""λu_λ at λ = 0.5 against an independent simulation of 8·10⁶ paths."""

import math

import pytest

import bepo
from bepo.methods.registry import create_method
from bepo.verification.references import FINITE_LAMBDA

OPTIONS = {"fd": {"shape": 65}, "fem": {"shape": (33, 49, 25)}, "spectral": {}, "mc": {"duration": 1e6}}


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("g", FINITE_LAMBDA)
def test_finite_lambda(name, g):
    found = bepo.resolvent(bepo.PAPER_CASE, g, lam=0.5, method=create_method(name, OPTIONS[name])).at(
        0.875, 1.3125, 0.5
    )
    simulated = FINITE_LAMBDA[g]
    assert abs(found.value - simulated.value) < 3 * math.hypot(found.error, simulated.error)
    assert found.error < 0.01
