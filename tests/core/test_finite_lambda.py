"""λu_λ at λ = 0.5 against an independent simulation of 8·10⁶ paths."""

import math

import pytest

import bepo
from bepo.methods.registry import create_method

SIMULATED = {
    "x": (0.88604, 0.00025),
    "x^2": (1.27939, 0.00039),
    "x - z": (0.47692, 0.0001),
    "y*z": (0.15956, 0.00018),
}
OPTIONS = {"fd": {"shape": 65}, "fem": {"shape": (25, 41, 21)}, "mc": {"duration": 1e6}}


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("g", SIMULATED)
def test_finite_lambda(name, g):
    found = bepo.resolvent(bepo.PAPER_CASE, g, lam=0.5, method=create_method(name, OPTIONS[name])).at(
        0.875, 1.3125, 0.5
    )
    value, error = SIMULATED[g]
    assert abs(found.value - value) < 3 * math.hypot(found.error, error)
    assert found.error < 0.01
