import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import bepo
from benchmarks.random_oscillators import trial
from bepo.verification.references import read_figure, reference_cases
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement


@cache
def paper_case(method):
    return bepo.solve(bepo.PAPER_CASE, method)


def assert_honest(found, value, uncertainty=0.0):
    assert abs(found.value - value) <= 3 * math.hypot(found.error, uncertainty)


@pytest.mark.slow
@pytest.mark.parametrize("name", reference_cases())
@pytest.mark.usefixtures("shared_laws")
def test_reference_values_with_no_options(name):
    case = reference_cases()[name]
    measure = bepo.solve(case.oscillator)
    assert measure.method == "spectral"
    for figure, reference in case.values.items():
        found = read_figure(measure, figure)
        tolerance = 1e-3 if reference.value > 1e-4 else 0.02 if reference.value > 1e-6 else 0.1
        tolerance = 3e-3 if figure == "plastic_probability" else tolerance
        assert found.value == pytest.approx(reference.value, rel=tolerance, abs=1e-10), figure
        assert_honest(found, reference.value, reference.error)
        if name == "paper" and "(" in figure:
            assert found.value == pytest.approx(reference.value, abs=1e-4)
    assert measure.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "strong_yield", "perfectly_plastic"])
def test_a_tighter_tolerance(name):
    case = reference_cases()[name]
    measure = bepo.solve(case.oscillator, SpectralElement(rtol=1e-5))
    for figure in (figure for figure in case.values if figure.endswith("2")):
        assert measure.statistics[figure].value == pytest.approx(case.values[figure].value, rel=1e-5)
    assert measure.warnings == []


@pytest.mark.slow
@pytest.mark.usefixtures("shared_laws")
def test_the_suite():
    assert bepo.verify("spectral")


def test_a_spent_budget_says_what_was_reached():
    measure = bepo.solve(bepo.PAPER_CASE, SpectralElement(max_unknowns=50_000))
    assert measure.settings["unknowns"] <= 50_000
    assert "instead of 0.0002" in measure.warnings[0]
    assert_honest(measure.statistics["mean_x2"], 0.6013323, 6e-7)


@pytest.mark.slow
def test_the_curve_is_symmetric_at_the_yield_limit():
    below, above = paper_case("spectral").crossing_rate([-1, 1]).value
    assert below == pytest.approx(above, rel=1e-10)


@pytest.mark.slow
def test_the_linear_oscillators_densities():
    measure = bepo.solve(replace(bepo.PAPER_CASE, alpha=1, force="0.7 - y"))
    joint, normal = measure.density("x", "y"), stats.norm(0, 0.5**0.5)
    exact = np.outer(normal.pdf(joint.grids[0] - 0.7), normal.pdf(joint.grids[1]))
    np.testing.assert_allclose(joint.value, exact, atol=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["spectral", MonteCarlo(duration=1e6)])
@pytest.mark.parametrize(
    "variables", [("x",), ("y",), ("z",), ("delta",), ("z", "y"), ("x", "delta"), ("delta", "z"), ("y", "x")]
)
def test_densities_and_faces_hold_all_the_mass(method, variables):
    density = paper_case(method).density(*variables)
    mass = density.value
    for grid in reversed(density.grids):
        mass = np.trapezoid(mass, grid)
    apart = density.face_mass.value.sum() * (density.face_variables != density.variables)
    assert mass + apart == pytest.approx(1, abs=0.02)
    assert density.face_mass.value.sum() == pytest.approx(0.0939, abs=0.003)


@pytest.mark.slow
def test_yielding_alone_can_balance_the_noise():
    measure = bepo.solve(bepo.Oscillator(k=1, alpha=0.1, b=1, sigma=0.4, force="0"))
    assert measure.statistics["mean_x2"].value == pytest.approx(1.2087, abs=2e-4)


def test_the_perfectly_plastic_oscillator_has_no_law_of_x():
    oscillator = reference_cases()["perfectly_plastic"].oscillator
    measure = bepo.solve(oscillator)
    assert "mean_x2" not in measure.statistics
    assert measure.expect("y^2").value == pytest.approx(measure.statistics["mean_y2"].value)
    for ask in (
        lambda: measure.crossing_rate(0),
        lambda: measure.serviceability(1),
        lambda: measure.expect("x"),
        lambda: measure.density("x"),
    ):
        with pytest.raises(bepo.InputError, match="variance_rate"):
            ask()
    for method in ("fd", "fem"):
        with pytest.raises(bepo.UnsupportedError, match="spectral"):
            bepo.solve(oscillator, method)


def test_a_load_above_the_yield_force_slides_for_ever():
    measure = bepo.solve(bepo.Oscillator(k=1, alpha=0, b=1, sigma=0.08, force="1.5 - y"))
    assert measure.statistics["plastic_flow_rate"].value == pytest.approx(0.5)
    assert measure.statistics["variance_rate"].value == pytest.approx(0.08**2)


def test_yielding_too_rare_to_resolve():
    measure = bepo.solve(replace(bepo.PAPER_CASE, sigma=0.08))
    assert "too rare" in measure.warnings[0]
    assert "mean_y2" in measure.warnings[0]
    assert measure.statistics["mean_y2"].value == pytest.approx(0.0032, rel=1e-5)
    assert measure.crossing_rate(0).value == pytest.approx(1 / math.pi, rel=1e-4)
    assert measure.statistics["mean_delta2"].error > measure.statistics["mean_delta2"].value


@pytest.mark.slow
def test_a_field_reaches_far_off_starts():
    found, simulated = (
        bepo.resolvent(bepo.PAPER_CASE, "x", 0.5, method).at(6, -5, 1) for method in ("spectral", "mc")
    )
    assert_honest(found, simulated.value, simulated.error)


def test_the_field_at_lambda_zero_is_the_mean():
    assert_honest(bepo.resolvent(bepo.PAPER_CASE, "x^2", 0).at(1, 0.5, 1), 0.6013323, 6e-7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 104))
def test_a_random_oscillator_agrees_with_simulation(seed):
    outcome = trial(seed)
    assert outcome.warnings == []
    assert outcome.widest < 2e-3
    assert max(outcome.scores.values()) < 4
