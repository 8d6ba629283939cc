"""Cases in which a figure could go out wrong without a warning."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bepo
from bepo.model.task import Task
from bepo_fd import FiniteDifference
from bepo_fem import FiniteElement
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement


def test_a_far_level_leaves_the_errors_of_others_alone():
    measure = bepo.solve(bepo.PAPER_CASE, FiniteElement(shape=21, deviations=3.5))
    assert measure.exceedance([0.5, 10]).error[0] == pytest.approx(measure.exceedance(0.5).error)


@pytest.mark.slow
def test_friction_makes_yielding_less_rare_than_it_looks():
    oscillator = bepo.Oscillator(1, 0.1, 0.62, 0.3, "-0.6*sign(y)")
    measure = bepo.solve(oscillator, SpectralElement(rtol=0.02))
    assert not any("too rare" in warning for warning in measure.warnings)
    # Simulation over 2·10⁷ time units gives 0.049 ± 0.010, and holding Δ still would give 0.013.
    assert measure.statistics["mean_x2"].value == pytest.approx(0.049, abs=0.02)
    assert measure.statistics["mean_x2"].error < 0.002


@pytest.mark.parametrize("method", ["spectral", MonteCarlo(duration=1e5)])
def test_a_well_that_is_never_reached(method):
    measure = bepo.solve(bepo.Oscillator(1, 1, 1, 0.4, "0.01 - y + 5*x - x^3"), method)
    assert "another stable equilibrium near x = -2" in measure.warnings[0]


@pytest.mark.slow
def test_indicators_have_honest_errors():
    measure = bepo.solve(replace(bepo.PAPER_CASE, alpha=1))
    for level in (0.1, 0.4, 0.7, 1.0, 1.3, 1.4):
        for variable in "xy":
            found = measure.expect(f"{variable} > {level}")
            assert abs(found.value - stats.norm.sf(level, scale=0.5**0.5)) < 3 * found.error < 0.1
    assert measure.expect("abs(y)*x^2").error < 1e-4


def test_a_field_of_an_indicator_warns():
    assert (
        "jumps" in bepo.resolvent(bepo.PAPER_CASE, "abs(delta) > 0.25", 0.5, FiniteDifference(33)).warnings[0]
    )
    assert bepo.resolvent(bepo.PAPER_CASE, "abs(delta)", 0.5, FiniteDifference(33)).warnings == []


def test_a_smeared_atom_warns():
    history = bepo.transient(bepo.PAPER_CASE, 2, method=FiniteDifference(17))
    history.exceedance(0.05)
    assert any("not yet yielded" in warning for warning in history.warnings)


@pytest.mark.parametrize("force", ["-y + 0.01*x^3", "y"])
def test_an_unstable_force_for_a_short_time(force):
    oscillator = bepo.Oscillator(1, 0.05, 1, 0.3, force)
    methods = SpectralElement(rtol=0.01), MonteCarlo(duration=1e5)
    ours, simulated = (
        bepo.transient(oscillator, 1, method=method)[0].statistics["mean_x2"] for method in methods
    )
    assert abs(ours.value - simulated.value) < 3 * (ours.error + simulated.error) < 0.05 * ours.value


def test_a_huge_yield_limit_means_elastic():
    assert bepo.solve(replace(bepo.PAPER_CASE, b=1e9)).statistics["mean_x2"].value == pytest.approx(
        0.5, rel=1e-4
    )


def test_a_tiny_simulation_is_tiny_and_says_what_it_ran():
    measure = bepo.solve(bepo.PAPER_CASE, MonteCarlo(dt=1e-9, duration=1e-6))
    assert 1e-6 < measure.settings["duration"] < 1e-5
    assert any("not mixed" in warning for warning in measure.warnings)


@pytest.mark.parametrize(
    ("arguments", "word"), [("--times 1e-12", "'times'"), ("--times 1 --start 1e200,0,0", "'x'")]
)
def test_absurd_times_and_starts(bepo_command, arguments, word):
    bepo_command("transient", *arguments.split()).assert_refused(word)


def test_a_large_elastic_deformation_calls_for_a_wider_mesh():
    """Under weak noise the mesh covers small motions only, and this start swings to a speed of 0.9."""
    task, start = Task(replace(bepo.PAPER_CASE, sigma=0.08), horizon=2.0), (0.9, 0.0, 0.9)
    assert task.span("y", 3.5)[1] < 0.9
    assert not task.covers(np.array([start]).T)
    widened = replace(task, other_starts=(start,))
    assert widened.span("y", 3.5)[1] > 0.9
    assert widened.covers(np.array([start]).T)
