"""Earthquakes by the Kolmogorov equation, against closed forms, first passage and splitting."""

import math

import numpy as np
import pytest

import bepo
from bepo.extend import INTENSITY, Shaking, Soil
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement
from bepo_spectral.envelope import Envelope
from bepo_spectral.marching import SHIFT, pade_step
from bepo_spectral.stairs import Staircase

FRAME = bepo.Structure.from_dict({"period": 0.6, "damping_ratio": 0.03, "alpha": 0.05, "b": 0.025})
FADING = {"psd_two_sided": 0.01, "envelope": "min((t/2)^2, min(1, exp(-0.3*(t-10))))", "duration": 18}
LINEAR = bepo.Structure(k=1, alpha=1, b=100, force="-0.2*y")
QUICK = SpectralElement(rtol=3e-3)


def exceedance(structure, shaking, level, method=QUICK):
    found = method.earthquake(structure, shaking)(level)
    assert not found.warnings
    return found.budget(float, size=1).estimate


def assert_agree(found, value, error, share):
    assert abs(found.value - value) <= 3 * math.hypot(found.error, error)
    assert found.error <= share * value


@pytest.mark.slow
def test_the_two_methods_agree_at_one_in_a_million():
    motion = bepo.GroundMotion.from_dict({"soil": "white", **FADING})
    found = bepo.earthquake(FRAME, motion, "spectral").peak(0.125)
    simulated = bepo.earthquake(FRAME, motion, MonteCarlo()).peak(0.125)
    assert simulated.error < 0.15 * simulated.value
    assert_agree(found, simulated.value, simulated.error, share=0.05)
    assert_agree(found, 1.0592e-6, 2.2e-8, share=0.05)  # By an independent program, with splitting.


@pytest.mark.slow
def test_a_linear_structure_is_answered_below_its_yield_limit():
    structure = bepo.Structure.from_dict({"period": 0.80040577, "damping_ratio": 0.02, "alpha": 1, "b": 10})
    found = exceedance(structure, Shaking(math.sqrt(2 * math.pi), 30), 2.4)
    assert_agree(found, 6.3779e-7, 4e-9, share=0.01)  # By an independent program, with splitting.


@pytest.mark.slow
def test_a_constant_envelope_gives_first_passage_and_a_little_more_from_ringing_down():
    case = bepo.PAPER_CASE
    found = exceedance(case.structure, Shaking(case.sigma, 20), case.b + 0.5)
    by_the_end, a_second_later = bepo.first_passage(case, 0.5, [20, 21], method=QUICK).probability
    assert by_the_end.value + 3 * found.error < found.value < a_second_later.value
    assert found.error < 0.005 * found.value


@pytest.mark.slow
def test_an_impulse_passes_while_ringing_down_and_earns_a_warning():
    undamped = bepo.Structure(k=1, alpha=1, b=1, force="0")
    found = QUICK.earthquake(undamped, Shaking(100, 1e-4))(3)  # The speed is a standard normal.
    assert_agree(found.budget(float).estimate, math.erfc(3 / math.sqrt(2)), 0, share=0.06)
    assert "pulse far shorter than the period" in found.warnings[-1]


@pytest.mark.slow
def test_two_bursts_far_apart_are_independent():
    one = exceedance(LINEAR, Shaking(1, 5), 4)
    two = exceedance(LINEAR, Shaking(1, 205, "(t < 5) + (t > 200)"), 4)
    assert_agree(two, 1 - (1 - one.value) ** 2, 2 * one.error, share=0.01)


@pytest.mark.slow
def test_the_error_of_the_intensity_is_carried():
    budget = QUICK.earthquake(LINEAR, Shaking(1, 5, sigma_error=0.05))(4).budget(float)
    weaker, stronger = (exceedance(LINEAR, Shaking(sigma, 5), 4).value for sigma in (0.975, 1.025))
    assert budget.causes[INTENSITY] == pytest.approx(stronger - weaker, rel=0.1)


@pytest.mark.slow
def test_a_law_that_dies_away_around_far_apart_states_of_rest_stays_stable():
    structure = bepo.Structure(k=81.7, alpha=0.3, b=0.035, force="-1.81*y")
    motion = bepo.GroundMotion.from_dict(
        {"psd_two_sided": 0.01, "soil": "white", "significant_duration": 4.7}
    )
    found, simulated = (bepo.earthquake(structure, motion, m).peak(0.0786) for m in (QUICK, MonteCarlo()))
    assert_agree(found, simulated.value, simulated.error, share=0.1)


def test_what_cannot_be_answered_is_refused_with_a_remedy():
    with pytest.raises(bepo.UnsupportedError, match=r"soil filter.*'mc'"):
        QUICK.earthquake(FRAME, Shaking(1, 10, soil=Soil(15, 0.6)))
    with pytest.raises(bepo.UnsupportedError, match=r"below the yield limit.*'mc'"):
        QUICK.earthquake(FRAME, Shaking(1, 10))(0.02)


def test_a_step_is_accurate_for_slow_modes_and_never_amplifies():
    def step(rates):
        return pade_step(lambda weights: weights * SHIFT / (SHIFT - rates), np.ones_like(rates))

    slow = np.array([-1, 1j, 0.5])
    assert step(slow) == pytest.approx(np.exp(slow), abs=1e-5)
    assert np.abs(step(1j * np.geomspace(1e-2, 1e4, 2000))).max() < 1 + 1e-12
    assert abs(step(np.array([-1e8]))) < 1e-5


def test_stairs_keep_the_supplied_energy_and_find_a_short_pulse():
    staircase = Staircase.under(Envelope(LINEAR, Shaking(1, 100, "abs(t - 61.3) < 0.2"), 1))
    for stairs in (staircase, staircase.halved()):
        powers, _, steps, counts = np.transpose(list(stairs))
        assert powers @ (steps * counts) == pytest.approx(0.4, rel=1e-3)
        assert powers.max() == pytest.approx(1, rel=0.02)
