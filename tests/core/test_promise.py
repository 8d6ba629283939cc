"""The truth lies within three errors: a slice of the audit, and figures that are hard to keep there."""

import numpy as np
import pytest

import bepo
from benchmarks.audit.closed_forms import BoltzmannLaw, Linear
from benchmarks.audit.oscillators import boltzmann_oscillator
from benchmarks.audit.questions import Correlation, Discounted, FiniteTime, LongRun, Passage
from benchmarks.audit.tally import Tally, Trial, trials
from bepo import Estimate
from bepo.results.result import Finding
from bepo_fd import FiniteDifference
from bepo_spectral import SpectralElement
from tests.time.truths import assert_agree

STIFF = bepo.Oscillator(295.81, 0.05525, 0.012588, 0.35109, "-4.42087*y")
SLICE = [
    (LongRun(12), ("spectral", "fd", "fem", "mc")),
    (LongRun(40), ("spectral",)),
    (FiniteTime(12), ("spectral", "fd", "mc")),
    (Discounted(7), ("spectral", "fd")),
    (Passage(7), ("spectral", "mc")),
    (Correlation(0), ("spectral", "mc")),
]


@pytest.mark.slow
@pytest.mark.parametrize(("case", "methods"), SLICE, ids=[repr(case) for case, _ in SLICE])
def test_a_slice_of_the_audit(case, methods):
    truths = case.truths()
    for method in methods:
        tally = Tally.of(trials(case, truths, method))
        assert tally.judged * (1 - tally.warned) >= 4, method
        assert tally.furthest < (4 if method == "mc" else 3), method
        assert tally.median < (100 if method == "spectral" else 10), method
        assert method != "spectral" or tally.warned == 0


@pytest.mark.parametrize(
    ("first", "error", "warnings", "missed"),
    [
        (1.1, 0.2, (), []),
        (4.0, 0.2, (), ["furthest"]),
        (1.1, 2.0, (), ["median"]),
        (4.0, 0.2, ("Take care.",), ["warnings"]),
    ],
)
def test_the_audit_can_fail(first, error, warnings, missed):
    findings = [Finding(Estimate(first, error), warnings), *[Finding(Estimate(1.1, error))] * 299]
    tally = Tally.of(
        [Trial(n % 10, ("figure", n), found, Estimate(1, 0)) for n, found in enumerate(findings)]
    )
    assert tally.misses("spectral") == missed


@pytest.mark.slow
def test_the_far_tail_of_a_limit_cycle():
    measure = bepo.solve(bepo.Oscillator(1, 1, 1, 0.4, "-0.3*(x^2+y^2-1)*y"))
    assert_agree(measure.crossing_rate(2.2), Estimate(2.5324e-8, 1e-12), within=0.1)


@pytest.mark.slow
def test_rates_across_the_kink_of_a_stop():
    case = boltzmann_oscillator(36)
    levels = case.gap * np.linspace(0, 2, 21)
    found = bepo.solve(case.oscillator).crossing_rate(levels)
    assert_agree(found, BoltzmannLaw(case).crossing_rate(levels), within=1e-3)


@pytest.mark.slow
def test_fem_covers_its_reading_of_levels():
    """Its two meshes agree on the rates near 3.4b, which both have 1.4% too high."""
    levels = STIFF.b * np.linspace(2.6, 3.8, 13)
    found, truth = (bepo.solve(STIFF, method).crossing_rate(levels) for method in ("fem", "spectral"))
    assert_agree(found, truth, within=0.1)
    assert np.all(np.abs(found.value - truth.value) < 1.5 * found.error)


@pytest.mark.slow
def test_a_level_beyond_the_budget_is_reported_as_it_is():
    measure = bepo.solve(bepo.PAPER_CASE, SpectralElement(level=8, max_unknowns=60_000))
    (used,) = set(measure.settings["level"])
    assert f"the level {[used] * 3} was used" in measure.warnings[0]
    assert bepo.solve(bepo.PAPER_CASE, SpectralElement(level=used)).settings == measure.settings


@pytest.mark.slow
def test_a_field_under_weak_noise():
    """The faces are fourteen deviations away, so the linear equations for the moments hold."""
    moments = np.array([[0, 2, 0], [-1, -1, 1], [0, -2, -2]])  # Of x², xy and y².
    exact = np.linalg.solve(0.5 * np.eye(3) - moments, 0.5 * np.array([1e-4, 0, 0]) + [0, 0, 0.01])[0]
    field = bepo.resolvent(bepo.Oscillator(1, 0.5, 1, 0.1, "-y"), "x^2", 0.5)
    assert_agree(field.at(0.01, 0, 0.01), Estimate(exact, 1e-12), within=1e-4)
    assert_agree(field.at(0.01, 0, 0), Estimate(0.0025952381, 1e-10), within=1e-4)


def test_a_start_at_the_end_of_a_box_leaves_the_errors_of_others_alone():
    field = bepo.resolvent(bepo.PAPER_CASE, "x^2", 0.5, FiniteDifference(shape=33, x_max=2, y_max=3))
    assert field.at([0.3, 1.99], 0.5, 0.9).error[0] == pytest.approx(field.at(0.3, 0.5, 0.9).error)


@pytest.mark.slow
def test_fd_follows_a_law_that_outgrows_its_box():
    """With α = 0 and heavy yielding, Δ spreads twice as far as its rough scale says."""
    found = FiniteTime(5).solve(FiniteDifference()).statistics["mean_x2"]
    assert_agree(found, Estimate(0.051378, 2e-6), within=0.05)


@pytest.mark.slow
def test_a_correlation_that_is_all_but_exact():
    case = Correlation(15)
    tally = Tally.of(trials(case, case.truths(), "spectral"))
    assert (tally.beyond, tally.warned) == (0, 0)
    variance = Linear(case.oscillator).autocovariance(0)
    assert_agree(case.by_default.autocovariance(0), Estimate(variance, 0), within=1e-6)


@pytest.mark.slow
def test_a_passage_that_is_all_but_certain_has_a_small_error():
    frame, times = bepo.Oscillator(1, 0.1, 0.5, 1, "-0.3*y"), [5, 30]
    found, finer = (
        bepo.first_passage(frame, 0.3, times, method=SpectralElement(level=level)).probability
        for level in (None, 1)
    )
    assert_agree(found, finer, within=1e-3)
    assert 3 * found.error[1] < 1 - found.value[1] < 1e-5


@pytest.mark.slow
def test_a_passage_whose_krylov_space_rests_on_a_plateau():
    """The value is from a finer mesh at rtol = 3e-5."""
    assert_agree(Passage(14).by_default.probability[2], Estimate(1.83243e-5, 4e-9), within=0.01)
