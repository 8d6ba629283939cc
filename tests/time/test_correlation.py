"""The autocovariance, the spectral density and the relaxation rate."""

import math
import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from bepo_upwind import Upwind

import bepo
from bepo import Oscillator
from bepo_fd import FiniteDifference
from bepo_fem import FiniteElement
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement
from tests.time.truths import assert_agree, reference

LINEAR = Oscillator(k=4, alpha=1, b=0.4, sigma=0.9, force="-0.8*y")
COARSE = SpectralElement(rtol=2e-3)
METHODS = {
    "spectral": ("spectral", 0.002),
    "fd": (FiniteDifference(), 0.1),
    "fem": (FiniteElement(shape=(25, 61, 29)), 0.05),
    "mc": (MonteCarlo(seed=1), 0.03),
}


def ask(found, name):
    question, _, level = name.rstrip(")").partition("(")
    return getattr(found, question)(float(level)) if level else getattr(found, question)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "method"),
    [*(("paper", name) for name in METHODS), ("light_damping", "spectral"), ("light_damping", "mc")],
)
def test_the_references(case, method):
    (oscillator, figures), (solver, within) = reference("correlations", case), METHODS[method]
    found = bepo.correlation(oscillator, method=solver)
    for name, expected in figures.items():
        assert_agree(ask(found, name), expected, within)
    assert found.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_linear_oscillator_whose_delta_does_not_count(method):
    (solver, within), omegas, lags = METHODS[method], np.array([0, 1, 2, 4]), np.array([0, 0.3, 1.6])
    found, ringing = bepo.correlation(LINEAR, method=solver), math.sqrt(4 - 0.4**2)
    assert_agree(found.relaxation_rate, 0.4, within)
    density = 0.9**2 / (2 * math.pi) / ((4 - omegas**2) ** 2 + (0.8 * omegas) ** 2)
    assert_agree(found.psd_two_sided(omegas), density, within)
    shape = np.exp(-0.4 * lags) * (np.cos(ringing * lags) + 0.4 / ringing * np.sin(ringing * lags))
    assert_agree(found.autocovariance(lags), 0.9**2 / (2 * 0.8 * 4) * shape, within)


@pytest.mark.slow
def test_a_plug_in_gets_it():
    oscillator, figures = reference("correlations", "paper")
    assert_agree(
        bepo.correlation(oscillator, method=Upwind()).psd_two_sided(0.5), figures["psd_two_sided(0.5)"], 0.2
    )


@pytest.mark.slow
def test_identities_between_observables_and_conventions():
    displacement, velocity, energy = (bepo.correlation(bepo.PAPER_CASE, g) for g in ("x", "y", "y^2"))
    omegas = np.array([0.3, 1, 3])
    of_x = displacement.psd_two_sided(-omegas)
    assert_agree(
        velocity.psd_two_sided(omegas), bepo.Estimate(omegas**2 * of_x.value, omegas**2 * of_x.error), 0.002
    )
    hertz = np.linspace(0, 3, 3001)
    total = np.trapezoid(displacement.silent().psd_one_sided_hz(hertz).value, hertz)
    assert total == pytest.approx(displacement.variance.value, rel=1e-3)
    # An even observable has no share of the slowest mode, which is odd.
    assert_agree(energy.relaxation_rate, displacement.relaxation_rate, 0.002)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("oscillator", "g"),
    [
        (replace(bepo.PAPER_CASE, alpha=0, force="0.2 - 0.5*y"), "z"),
        (Oscillator(1, 0.3, 1, 0.9, "0.2 - 0.4*y*abs(y) - 0.2*x^3"), "x"),
    ],
    ids=["alpha 0", "nonlinear"],
)
def test_spectral_elements_agree_with_simulation(oscillator, g):
    ours, simulated = (bepo.correlation(oscillator, g, method) for method in ("spectral", "mc"))
    assert_agree(simulated.psd_two_sided([0.2, 1, 2]), ours.psd_two_sided([0.2, 1, 2]), 0.03)
    assert_agree(simulated.autocovariance([0, 0.5]), ours.autocovariance([0, 0.5]), 0.03)
    assert_agree(simulated.relaxation_rate, ours.relaxation_rate, 0.1)


def test_yielding_too_rare_to_resolve():
    found = bepo.correlation(replace(bepo.PAPER_CASE, sigma=0.08))
    assert "too rare" in found.warnings[0]
    assert found.relaxation_rate.value == 0 < found.relaxation_rate.error < 1e-8
    assert_agree(found.psd_two_sided(1), 0.08**2 / (2 * math.pi), 0.002)


def test_a_simulation_too_short_for_the_creep_of_delta():
    found = bepo.correlation(replace(bepo.PAPER_CASE, sigma=0.35), method=MonteCarlo(duration=1e5))
    assert any("not mixed" in warning for warning in found.warnings)


def test_simulation_does_not_alias():
    found = bepo.correlation(bepo.PAPER_CASE, method=MonteCarlo(duration=1e5))
    assert found.psd_two_sided(2 * math.pi / 0.2 + 0.1).value < 1e-5
    assert any("psd_two_sided" in warning for warning in found.warnings)


@pytest.mark.slow
def test_the_plot_shows_what_yielding_does():
    found = pickle.loads(
        pickle.dumps(bepo.correlation(reference("correlations", "light_damping")[0], method=COARSE))
    )
    curves = {line.get_label().split(",")[0]: line.get_xydata() for line in found.plot().axes[0].lines}
    plt.close("all")
    ours, linear = (curves[name][curves[name][:, 0] > 0.5] for name in ("bilinear", "linear"))
    assert ours[ours[:, 1].argmax(), 0] < linear[linear[:, 1].argmax(), 0] - 0.005
    assert linear[:, 1].max() == pytest.approx(0.45**2 / (2 * math.pi * 0.1**2), rel=0.01)
    assert curves["bilinear"][0, 1] > 10 * curves["linear"][0, 1]


@pytest.mark.slow
def test_the_command(bepo_command, tmp_path):
    arguments = "correlation", "-o", "rtol=0.002"
    report = bepo_command(*arguments, "--omega", "0.5,1", "--lags", 3, "--json", "--out", tmp_path).json
    assert [entry["level"] for entry in report["psd_two_sided"]] == [0.5, 1]
    assert report["autocovariance"][0]["value"] == pytest.approx(0.08396, abs=1e-3)
    assert report["relaxation_rate"]["value"] == pytest.approx(0.08426, abs=1e-3)
    written = {"correlation.json", "correlation.png", "psd_two_sided.csv", "autocovariance.csv"}
    assert {path.name for path in tmp_path.iterdir()} == written
    assert all(word in bepo_command(*arguments).out for word in ("relaxation_rate", "psd_two_sided", "lag"))


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("--set alpha=0", "'observable' of y and z"),
        ("--set alpha=0 --observable y --method fem", "'spectral' and 'mc'"),
        ("--set force=y", "no stationary law"),
        ("--observable w", "'w'"),
        ("--omega fast", "--omega"),
    ],
)
def test_refusals(bepo_command, arguments, word):
    bepo_command("correlation", *arguments.split()).assert_refused(word)
