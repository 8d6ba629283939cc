"""Small probabilities at finite times keep a relative accuracy."""

from dataclasses import replace

import numpy as np
import pytest

import bepo
from bepo import Estimate
from bepo.methods import passage
from bepo.methods.evolution import PROPAGATION
from bepo_spectral import SpectralElement
from tests.time.truths import FRAME, FRAME_AT_10, assert_agree


def bound(expected):
    return 0.05 if expected.value > 1e-6 else 0.25


@pytest.mark.slow
def test_the_frames_law():
    measure = bepo.transient(FRAME, 10)[0]
    assert_agree(measure.statistics["mean_x2"], FRAME_AT_10["mean_x2"], within=1e-3)
    for level in (0.02, 0.04, 0.06, 0.09, 0.11):
        assert_agree(
            measure.exceedance(level), expected := FRAME_AT_10[f"exceedance({level})"], bound(expected)
        )
    assert measure.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("level", [0.025, 0.1, 0.12])
def test_the_frames_passage(level):
    passage = bepo.first_passage(FRAME, level, 10)
    assert_agree(passage.probability, expected := FRAME_AT_10[f"passage({level})"], bound(expected))
    assert passage.warnings == []


@pytest.mark.slow
def test_an_outflow_that_begins_late():
    """Under a load Δ drifts, and the first ten Krylov vectors see nothing of a far barrier."""
    oscillator = bepo.Oscillator(4.358, 0, 0.04626, 0.08592, "0.08375 - 0.07821*y")
    method = SpectralElement(rtol=2e-3)
    passed = bepo.first_passage(oscillator, 1.84, range(1, 11), method=method).probability[-1]
    beyond = bepo.transient(oscillator, 10, method=method).exceedance(1.84)[0]
    assert 1e-6 < beyond.value - 3 * beyond.error < passed.value < 1.2 * beyond.value
    assert passed.error < 0.1 * passed.value


@pytest.mark.slow
def test_atol_buys_a_smaller_mesh():
    exacting, content = (
        bepo.transient(FRAME, 10, method=SpectralElement(atol=atol))[0] for atol in (0, 1e-4)
    )
    assert content.settings["unknowns"] < exacting.settings["unknowns"]
    for level in (0.06, 0.09, 0.11):
        assert_agree(found := content.exceedance(level), FRAME_AT_10[f"exceedance({level})"])
        assert found.error < 1e-4
    assert content.warnings == []


@pytest.mark.slow
def test_atol_in_the_long_run():
    exacting, content = (bepo.solve(FRAME, SpectralElement(atol=atol)) for atol in (0, 1e-4))
    assert content.settings["unknowns"] < exacting.settings["unknowns"]
    assert_agree(
        found := content.exceedance([0.06, 0.12, 0.5]), exacting.silent().exceedance([0.06, 0.12, 0.5])
    )
    assert found.error.max() < 1e-4
    assert content.warnings == []


@pytest.mark.parametrize("atol", ["-1e-3", "1", "tight"])
def test_a_bad_atol(bepo_command, atol):
    bepo_command("transient", "--times", 1, "-o", f"atol={atol}").assert_refused("'atol'")


@pytest.mark.slow
def test_the_tail_just_after_the_mesh_takes_over():
    """Only one path in a million has yielded. With a tighter `rtol` the mesh takes over earlier."""
    young, on_a_mesh = (
        bepo.transient(FRAME, 0.125, method=SpectralElement(rtol))[0] for rtol in (2e-4, 4e-5)
    )
    assert ("unknowns" in young.settings, "unknowns" in on_a_mesh.settings) == (False, True)
    assert_agree(on_a_mesh.exceedance([1e-4, 5e-4]), young.exceedance([1e-4, 5e-4]), within=0.05)


@pytest.mark.slow
def test_a_random_walk_long_after_the_survey_has_stopped():
    oscillator, method = replace(bepo.PAPER_CASE, alpha=0), SpectralElement(rtol=2e-3)
    rate = bepo.solve(oscillator).statistics["variance_rate"].value
    measure = bepo.transient(oscillator, 1e6, method=method)[0]
    assert_agree(measure.statistics["mean_x2"], Estimate(1e6 * rate, 1), within=0.01)
    assert_agree(measure.exceedance(4 * (1e6 * rate) ** 0.5), Estimate(6.334e-5, 5e-8), within=0.1)


@pytest.mark.slow
def test_strong_yielding_leaves_little_negative_mass():
    measure = bepo.transient(bepo.Oscillator(1, 0.05, 0.2, 1, "-0.4*y"), 30)[0]
    assert measure.negative_mass < 0.01
    assert measure.warnings == []


@pytest.mark.slow
def test_a_small_vibration_is_added_from_the_coarsest_mesh(monkeypatch):
    def chance():
        """With the error of its propagation alone."""
        oscillator = bepo.Oscillator(225, 0.23, 0.007, 0.1, "0.76 - 0.375*y")
        found = bepo.first_passage(oscillator, 0.024, 2.6, method=SpectralElement(level=-1))
        budget = found.approximation.budget(np.asarray)
        return Estimate(budget.value, budget.causes[PROPAGATION])

    added = chance()
    monkeypatch.setattr(passage, "SMALL_SWING", 0)
    assert_agree(added, chance(), within=0.003)
    monkeypatch.setattr(passage, "TAIL_SLACK", 1e9)
    assert chance().error > 10 * added.error


@pytest.mark.slow
def test_an_early_passage_that_rings_has_all_its_harmonics():
    """A small Krylov space rests on a plateau here, 1.1% off."""
    oscillator = bepo.Oscillator(3171.8, 1, 0.040216, 33.646, "-7.498*y - 12.354")
    found, tight = (
        bepo.first_passage(
            oscillator, 0.49, 0.2462 * np.arange(1, 13), method=SpectralElement(rtol, level=(-2, -1, -1))
        )
        for rtol in (2e-4, 3e-6)
    )
    assert found.probability.value == pytest.approx(tight.probability.value, rel=2e-3)
