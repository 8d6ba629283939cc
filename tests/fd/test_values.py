"""Values from an independent prototype of the paper's scheme, with an assembled matrix."""

import numpy as np
import pytest

import bepo
import bepo_fd.gmres
from bepo.verification.references import reference_cases
from bepo_fd import FiniteDifference

CENTRE_VALUES = {
    17: (0.465729551, 0.661466572, 0.212683421, 0.755008182),
    33: (0.468028165, 0.613612080, 0.241571052, 0.865910176),
    65: (0.468737838, 0.602708621, 0.250571126, 0.904565775),
}


def paper_settings(nodes, **options):
    return FiniteDifference(nodes, lam=1e-3, x_max=3.5, y_max=3.5, **options)


@pytest.mark.parametrize("nodes", CENTRE_VALUES)
def test_centre_values(nodes):
    measure = bepo.solve(bepo.PAPER_CASE, paper_settings(nodes, mollifier=0.4))
    found = (
        measure.expect("y^2"),
        measure.expect("x^2"),
        measure.crossing_rate(0),
        measure.expect("abs(delta) <= 0.9"),
    )
    assert [figure.value for figure in found] == pytest.approx(CENTRE_VALUES[nodes], abs=1e-9)


@pytest.mark.slow
def test_the_papers_own_grid():
    rates = bepo.solve(bepo.PAPER_CASE, paper_settings(129)).crossing_rate([0, 1, 2, 3])
    assert rates.value == pytest.approx([0.28601077, 0.11938469, 0.0107709, 0.00031306], abs=1e-8)


def test_a_wide_mollifier_is_in_the_error():
    measure = bepo.solve(bepo.PAPER_CASE, paper_settings(65, mollifier=0.4))
    rate = measure.crossing_rate(0)
    assert abs(rate.value - 0.2870369) < 3 * rate.error
    assert "mollifier" in measure.warnings[-1]


@pytest.mark.slow
@pytest.mark.usefixtures("shared_laws")
def test_default_settings():
    case = reference_cases()["paper"]
    measure = bepo.solve(case.oscillator, "fd")
    assert measure.crossing_rate(0).value == pytest.approx(case.values["crossing_rate(0)"].value, abs=5e-3)


def test_serviceability_is_continuous_across_nodes():
    measure = bepo.solve(bepo.PAPER_CASE, paper_settings(33))
    below, above = measure.serviceability([0.375 - 1e-9, 0.375 + 1e-9]).value
    assert 0 < above - below < 1e-8


def test_tiny_lambda_flattens_the_field():
    field = bepo.resolvent(bepo.PAPER_CASE, "x^2", 1e-9, FiniteDifference(33))
    assert np.ptp(field.values) < 1e-6
    mean = bepo.solve(bepo.PAPER_CASE, FiniteDifference(33, lam=1e-9)).statistics["mean_x2"]
    assert field.at(1, 1, 1).value == pytest.approx(mean.value, abs=1e-7)


def test_a_start_outside_the_box_is_refused():
    with pytest.raises(bepo.InputError, match="x_max"):
        bepo.resolvent(bepo.PAPER_CASE, "x", 1, paper_settings(9)).at(4, 0, 0)


def test_non_convergence_is_an_error(monkeypatch, bepo_command):
    monkeypatch.setattr(bepo_fd.gmres, "BASIS_SIZE", 2)
    monkeypatch.setattr(bepo_fd.gmres, "MAX_CYCLES", 2)
    outcome = bepo_command("solve", "--method", "fd", "-o", "shape=17")
    assert (outcome.status, outcome.out) == (1, "")
    assert "stalled" in outcome.err
