import math
from dataclasses import replace

import numpy as np
import pytest

import bepo
from bepo.model.scales import estimate_scales
from bepo.model.stability import obstacle


@pytest.mark.parametrize(
    "change",
    [
        {"alpha": 1.1},
        {"alpha": -0.1},
        {"k": 0},
        {"b": math.nan},
        {"sigma": math.inf},
        {"k": "1"},
        {"b": True},
        {"force": None},
        {"force": lambda x: x},
        {"force": lambda x, y: math.sin(x)},
    ],
)
def test_bad_parameters_are_named(change):
    with pytest.raises(bepo.InputError, match=f"'{next(iter(change))}'"):
        replace(bepo.PAPER_CASE, **change)


@pytest.mark.parametrize(
    ("force", "affine", "odd", "free_of_x"),
    [
        ("-y", (0, 0, -1), True, True),
        (lambda x, y: 0.5 + 0.25 * x - y, (0.5, 0.25, -1), False, False),
        ("0", (0, 0, 0), True, True),
        ("-y - 1e-6*x^3", None, True, False),
        ("-y - max(x - 30, 0)", None, False, False),
        ("-y*abs(y)", None, True, True),
    ],
)
def test_traits(force, affine, odd, free_of_x):
    traits = replace(bepo.PAPER_CASE, force=force).traits
    assert (traits.affine, traits.odd, traits.free_of_x) == (affine and pytest.approx(affine), odd, free_of_x)


@pytest.mark.parametrize(
    ("alpha", "force", "reason"),
    [
        (1, "0", "dissipates"),
        (0.5, "0.01*y", "negative"),
        (0.5, "0.01*y - x^3", "negative"),
        (0.5, "-y + 0.01*y^3", "negative"),
        (0.5, "-y + 0.001*x^3", "escapes"),
        (0.5, "-y + 0.1*x^2", "escapes"),
        (0.5, "-y + 0.5*x", "escapes"),
        (0, "-y - sin(x)", "escapes"),
        (0, "2", "yield force"),
    ],
)
def test_no_stationary_law_is_explained(alpha, force, reason):
    with pytest.raises(bepo.InputError, match=reason):
        bepo.solve(replace(bepo.PAPER_CASE, alpha=alpha, force=force))


@pytest.mark.parametrize(
    ("alpha", "force"),
    [
        (0.5, "0"),
        (0.5, "-x^3"),
        (0, "0.5"),
        (0, "-y - 0.1*x"),
        (1, "(1 - x^2)*y"),
        (0.5, "y - y^3"),
        (0.5, "-y + 2*x - x^3"),
        (1, "-0.1*sign(y)"),
        (0.5, "-sinh(y) - sinh(x)"),
        (0.01, "30 - y"),
    ],
)
def test_unusual_forces_with_a_stationary_law(alpha, force):
    oscillator = replace(bepo.PAPER_CASE, alpha=alpha, force=force)
    assert obstacle(oscillator) is None
    assert 0.1 < estimate_scales(oscillator).y_deviation < 10


def test_scales_follow_the_units():
    length, rate = 0.013, 37.0
    scaled = bepo.Oscillator(rate**2, 0.5, length, length * rate**1.5, f"-{rate}*y")
    ours, theirs = estimate_scales(bepo.PAPER_CASE), estimate_scales(scaled)
    found = theirs.y_deviation / (length * rate), theirs.delta_deviation / length, theirs.mixing_time * rate
    np.testing.assert_allclose(found, (ours.y_deviation, ours.delta_deviation, ours.mixing_time), rtol=1e-8)
