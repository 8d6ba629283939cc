"""Young laws and kicks, from a thousandth of a period to a hundred."""

import math
from dataclasses import replace

import numpy as np
import pytest
from bepo_upwind import Upwind

import bepo
from bepo import Estimate, Oscillator
from bepo.extend import Discretization, Task
from bepo.model.young import follow_youth
from bepo_fd import FiniteDifference
from bepo_fem import FiniteElement
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement
from tests.time.truths import FRAME, SIMULATED, assert_agree, gaussian_law, rice

PERIODS = np.array([0.001, 0.01, 0.1, 1, 10, 100])
LINEAR = Oscillator(k=4, alpha=1, b=0.6, sigma=1, force="-1.2*y")
STARTS = {"rest": (0, 0, 0), "kick": (0.3, 1.5, 0.1)}
NONLINEAR = {
    "drag": ("-0.3*y - 0.5*y*abs(y)", (0, 0, 0)),
    "cubic spring and a kick": ("-0.5*y - 0.6*x^3", (0.2, 1.8, 0)),
}
SIMULATION = MonteCarlo(seed=1)
FIXED_MESHES = {"fd": FiniteDifference(49), "fem": FiniteElement(shape=(25, 49, 25)), "plug-in": Upwind(41)}


def in_time(oscillator, periods):
    return np.multiply(periods, 2 * math.pi / oscillator.k**0.5)


def assert_gaussian(measure, start, within, deviations=3):
    mean, covariance = gaussian_law(measure.oscillator, np.array(start), measure.time)
    levels, rates = rice(mean, covariance, np.linspace(-deviations, deviations, 7))
    assert_agree(measure.crossing_rate(levels), rates, within)
    for name, exact in zip(("mean_x2", "mean_y2"), mean**2 + np.diag(covariance), strict=True):
        assert_agree(measure.statistics[name], exact, within)
    assert_agree(measure.statistics["mean_x"], mean[0])
    assert measure.statistics["mean_x"].error < within * covariance[0, 0] ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize(("method", "within"), [("spectral", 1e-3), ("mc", 0.01)])
def test_the_rate_at_zero_before_and_after_yielding(bepo_command, method, within):
    report = bepo_command("transient", "--times", "0.1,1", "--crossing", 0, "--method", method, "--json").json
    early, later = (Estimate(curve[0]["value"], curve[0]["error"]) for curve in report["crossing_rate"])
    covariance = gaussian_law(bepo.PAPER_CASE, np.zeros(3), 0.1)[1]
    assert_agree(early, np.linalg.det(covariance) ** 0.5 / (math.pi * covariance[0, 0]), within)
    assert_agree(later, Estimate(0.3852, 5e-5), within)
    assert report["warnings"] == []


@pytest.mark.slow
@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
def test_closed_forms_asked_together(start):
    history = bepo.transient(LINEAR, in_time(LINEAR, PERIODS), start)
    for measure in history.measures:
        assert_gaussian(measure, start, within=0.01)
    assert history.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
@pytest.mark.parametrize("periods", [0.001, 0.03, 0.25, 100])
def test_closed_forms_asked_singly(start, periods):
    assert_gaussian(bepo.transient(LINEAR, in_time(LINEAR, periods), start)[0], start, within=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
def test_simulation_meets_the_closed_forms(start):
    for measure in bepo.transient(LINEAR, in_time(LINEAR, PERIODS), start, SIMULATION).measures:
        assert_gaussian(measure, start, within=0.1, deviations=0)
        assert_gaussian(measure, start, within=1)


@pytest.mark.slow
def test_a_lightly_damped_kick_still_rings_after_ten_periods():
    """A Krylov space alone agrees with itself here, and leaves the whole vibration out."""
    oscillator, start = replace(FRAME, alpha=1), (0, 0.25, 0)
    measure = bepo.transient(oscillator, 6.1, start, SpectralElement(rtol=1e-3, atol=1e-4))[0]
    assert_gaussian(measure, start, within=0.01)
    assert measure.statistics["mean_x"].value > 0.1 * measure.statistics["mean_x2"].value ** 0.5


@pytest.mark.slow
def test_weak_noise_for_a_hundred_periods():
    oscillator, start = Oscillator(1, 0.2, 1, 1e-3, "-0.002*y"), (0, 0.5, 0)
    assert_gaussian(bepo.transient(oscillator, in_time(oscillator, 100), start)[0], start, within=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("case", NONLINEAR)
def test_nonlinear_forces_agree_with_simulation(case):
    force, start = NONLINEAR[case]
    oscillator = Oscillator(1, 0.3, 1, 0.8, force)
    ours = bepo.transient(oscillator, in_time(oscillator, PERIODS), start)
    for measure, sampled in zip(ours.measures, SIMULATED[case], strict=True):
        for name in ("mean_x2", "mean_y2"):
            assert_agree(measure.statistics[name], Estimate(*sampled[name]), within=0.01)
        rates = measure.crossing_rate(sampled["levels"])
        assert_agree(rates, Estimate(*sampled["crossing_rate"]), within=0.01)
    assert ours.warnings == []


@pytest.mark.slow
def test_a_start_at_rest_on_the_yield_limit():
    """It has no young law, and sits on the corner where the solution is singular."""
    oscillator, simulated = Oscillator(1, 0.3, 1, 0.8, "-0.6*y - 0.3*y*abs(y)"), SIMULATED["yield limit"]
    ours = bepo.transient(oscillator, [0.06, 6], (1.5, 0, 1), SpectralElement(2e-3))
    assert_agree(ours.statistics["mean_y2"], Estimate(*simulated["mean_y2"]), within=0.01)
    assert_agree(ours.exceedance(0.51), Estimate(*simulated["exceedance"]), within=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["spectral", MonteCarlo(duration=2e3)], ids=["spectral", "mc"])
def test_a_narrow_law_that_slides(method):
    """On a face from the start, X is Gaussian with the spring kα and the load −k(1 − α)b."""
    oscillator, time = Oscillator(1, 0.5, 1, 0.3, "-0.4*y"), 0.01
    mean, covariance = gaussian_law(replace(oscillator, k=0.5), np.array([1.7 + 1, 2, 0]), time)
    level = mean[0] - 1 - 1 + covariance[0, 0] ** 0.5
    history = bepo.transient(oscillator, time, (1.7, 2, 1), method, first_passage=level)
    assert_agree(history.exceedance(level), 0.158655254, within=0.02)
    assert_agree(history.first_passage.probability, 0.158655254, within=0.02)


def test_simulation_keeps_an_atom_away_from_zero():
    measure = bepo.transient(bepo.PAPER_CASE, 0.1, (0.7, 0, 0.2), MonteCarlo(duration=1e3))[0]
    assert measure.exceedance([0.4999, 0.5001]).value.tolist() == [1, 0]


@pytest.mark.slow
@pytest.mark.parametrize("method", FIXED_MESHES.values(), ids=FIXED_MESHES)
def test_every_method_has_the_young_law(method):
    for start in STARTS.values():
        history = bepo.transient(LINEAR, in_time(LINEAR, [0.001, 0.03]), start, method)
        for measure in history.measures:
            assert_gaussian(measure, start, within=1e-3)
        assert history.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("method", FIXED_MESHES.values(), ids=FIXED_MESHES)
def test_a_mesh_that_cannot_resolve_the_law_says_so(method):
    history = bepo.transient(replace(LINEAR, sigma=0.3), 0.6, (0, 2, 0), method)
    assert any("too narrow for this mesh" in warning for warning in history.warnings)


@pytest.mark.slow
def test_negative_mass_is_warned_of():
    measure = bepo.transient(bepo.PAPER_CASE, 1, method=FiniteDifference(33))[0]
    assert measure.negative_mass > 0.01
    assert any("of the mass is negative" in warning for warning in measure.warnings)


@pytest.mark.slow
def test_finite_elements_at_the_yield_limit():
    """Where the paths that have not yielded leave a cusp. The other method is a hundred times as accurate."""
    ours, elements = (bepo.transient(bepo.PAPER_CASE, 1, method=method) for method in ("spectral", "fem"))
    assert_agree(elements.crossing_rate([0, 0.5, 1]), ours.crossing_rate([0, 0.5, 1]), within=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", [*FIXED_MESHES.values(), SpectralElement()], ids=[*FIXED_MESHES, "spectral"]
)
def test_a_mesh_takes_over_the_mass_and_the_mean(method):
    start = (0.5, 2.0, 0.4)
    young = follow_youth(LINEAR, start, np.array([9.0]), 2e-4).last
    assert young.mean[0] > 0.9 * LINEAR.b
    mesh = method.discretize(Task(LINEAR, 9.0, start, marching=True)).answers[-1]
    for weights in (mesh.weights_of(young), Discretization.weights_of(mesh, young)):
        means = [np.sum(weights * values) for values in (1, *mesh.points[:2])]
        assert means == pytest.approx([1, young.delta + young.mean[0], young.mean[1]], rel=1e-3)


def test_a_law_below_the_spacing_of_floats_warns():
    measure = bepo.transient(bepo.PAPER_CASE, 2e-9, (0.5, 1, 0.5))[0]
    assert "floating point" in measure.warnings[0]
    assert measure.statistics["mean_y2"].value == pytest.approx(1, abs=1e-4)


def test_a_young_law_is_saved_and_drawn(tmp_path):
    (measure := bepo.transient(bepo.PAPER_CASE, 0.05, (0.9, 2, 0.9))[0]).save(tmp_path / "young.npz")
    assert bepo.load(tmp_path / "young.npz").crossing_rate(1).to_dict() == measure.crossing_rate(1).to_dict()
    density = measure.density("x")
    assert np.trapezoid(density.value, density.grids[0]) == pytest.approx(1, abs=1e-5)


@pytest.mark.slow
def test_friction_ends_the_young_law_at_once():
    """The mesh then starts from a law a hundred times as narrow as the one that is asked for."""
    oscillator = Oscillator(1, 0.1, 1, 0.6, "-0.3*sign(y)")
    ours, simulated = (
        bepo.transient(oscillator, 0.01, method=m)[0] for m in ("spectral", MonteCarlo(duration=1e4))
    )
    assert_agree(ours.crossing_rate([0, 6e-4]), simulated.crossing_rate([0, 6e-4]), within=0.01)
    assert ours.warnings == []
