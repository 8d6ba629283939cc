"""Earthquakes by simulation, against references, closed forms and a simulation that shares no code."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import scipy

import bepo
from bepo.earthquakes.solving import structure_and_motion
from bepo_mc import MonteCarlo

pytestmark = pytest.mark.slow

REFERENCES = json.loads(Path(__file__).with_name("references.json").read_text())["cases"]
FRAME = {"period": 0.6, "alpha": 0.05, "b": 0.025}
BRIEF = {"psd_two_sided": 0.02, "soil": "firm", "duration": 3}
ROUGH = MonteCarlo(rtol=0.15, rarest=1e-3)


def shaken(keys, method=None):
    return bepo.earthquake(*structure_and_motion(keys), method)


def assert_agree(found, value, error, share):
    assert np.all(np.abs(found.value - value) <= 3 * np.hypot(found.error, error))
    assert np.all(found.error <= share * np.asarray(value))


@pytest.mark.parametrize("name", REFERENCES)
def test_the_references_are_met_with_no_options(name):
    case = REFERENCES[name]
    demand = shaken(case["keys"])
    for figure, (value, error) in case["figures"].items():
        curve, _, level = figure.rstrip(")").partition("(")
        if level:
            assert_agree(getattr(demand, curve)(float(level)), value, error, 0.05 if value > 0.009 else 0.2)
        else:
            assert_agree(demand.statistics[figure], value, error, share=0.01)
    for measure, value in case["intensities"].items():
        assert demand.intensities[measure].value == pytest.approx(value, rel=0.02)
    assert not demand.warnings


@pytest.mark.parametrize(
    "motion",
    [
        {"soil": "white", "duration": 0.05},
        {"soil": "white", "duration": 20, "envelope": "exp(-((t - 13)/0.05)^2)"},
        {"soil": "soft", "duration": 0.05},  # All hangs on the filter's first state.
    ],
)
def test_an_impulse_gives_a_gaussian_peak_down_to_one_in_a_million(motion):
    structure, motion = structure_and_motion({"k": 1, "alpha": 1, "b": 1, "force": "0", "sigma": 1} | motion)
    if motion.soil:
        drift, _, output = motion.soil.system
        flows = scipy.linalg.expm(np.linspace(0, 0.05, 200)[:, None, None] * drift)
        speed = 0.05 * math.sqrt(
            scipy.linalg.toeplitz(output @ flows @ motion.soil.covariance @ output).mean()
        )
    else:
        speed = math.sqrt(0.05 if motion.envelope == "1" else 0.05 * math.sqrt(math.pi / 2))
    deviations = np.array([2, 3, 4.8])
    found = bepo.earthquake(structure, motion).peak(deviations * speed / math.sqrt(structure.k))
    assert_agree(found, scipy.special.erfc(deviations / math.sqrt(2)), 0, share=0.1)


def stepped_in_numpy(structure, motion, smooth, friction, paths=3000, dt=0.002, calm=3):
    """The peak, the last |X| and the work of the yielding spring, by semi-implicit Euler steps."""
    _, ground = motion.accelerograms(paths, dt, seed=5)
    x, y, z, peak, work = np.zeros((5, paths))
    plastic = structure.k * (1 - structure.alpha)
    for acceleration in [*ground.T[1:].copy(), *np.zeros(round(calm / dt))]:
        y = y + dt * (smooth(x, y) - structure.k * structure.alpha * x - plastic * z - acceleration)
        y = np.sign(y) * np.maximum(np.abs(y) - dt * friction, 0)
        x, before, z = x + dt * y, z, np.clip(z + dt * y, -structure.b, structure.b)
        peak, work = np.maximum(peak, np.abs(x)), work + plastic * (before + z) / 2 * dt * y
    return peak, np.abs(x), work - plastic * z**2 / 2


@pytest.mark.parametrize(
    ("force", "smooth", "friction"),
    [
        ("0.5 - 4*y - 8000*x^3", lambda x, y: 0.5 - 4 * y - 8000 * x * x * x, 0),
        ("-0.5*y - 0.4*sign(y)", lambda x, y: -0.5 * y, 0.4),
    ],
    ids=["cubic", "friction"],
)
def test_any_force_agrees_with_plain_numpy(force, smooth, friction):
    structure, motion = structure_and_motion(FRAME | BRIEF | {"force": force})
    demand = bepo.earthquake(structure, motion, ROUGH)
    samples = stepped_in_numpy(structure, motion, smooth, friction)
    for name, sample in zip(("mean_peak", "mean_residual", "mean_energy"), samples, strict=True):
        assert_agree(demand.statistics[name], sample.mean(), scipy.stats.sem(sample), share=0.03)


def test_a_python_force_gives_what_its_formula_gives():
    keys, method = FRAME | BRIEF | {"duration": 1}, MonteCarlo(sampling="plain", duration=4e4)
    formula = shaken(keys | {"force": "-y*abs(y)"}, method).statistics["mean_peak"]
    function = shaken(keys | {"force": lambda x, y: -y * abs(y)}, method).statistics["mean_peak"]
    assert_agree(function, formula.value, formula.error, share=0.01)


@pytest.mark.parametrize("changes", [{"alpha": 0}, {"damping_ratio": 0.7, "b": 0.018}], ids=str)
def test_splitting_agrees_with_plain_simulation(changes):
    keys = FRAME | BRIEF | {"damping_ratio": 0.03} | changes
    split, plain = shaken(keys, ROUGH), shaken(keys, MonteCarlo(sampling="plain", duration=1e6, seed=1))
    for curve in ("peak", "residual"):
        levels = plain.approximation.best.level(curve, [0.3, 0.03, 0.002])
        expected = getattr(plain, curve)(levels)
        assert_agree(getattr(split.silent(), curve)(levels), expected.value, expected.error, share=0.15)


def test_collapse_exceeds_every_level_and_leaves_the_means_out():
    with pytest.warns(bepo.AccuracyWarning, match="collapses with a probability"):
        demand = shaken(FRAME | BRIEF | {"force": "-0.6*y + 4000*x^3"}, ROUGH)
    assert [*demand.statistics] == ["median_peak"]
    far = demand.peak([10, 1e9])
    assert 1e-3 < far.value[1] < 0.5
    assert_agree(demand.residual(1e9), far.value[0], 0, share=0.1)


def test_the_error_covers_a_jump_of_a_curve():
    """Without yielding, a load leaves every path at one displacement."""
    demand = shaken(FRAME | BRIEF | {"b": 1, "force": "1 - 0.6*y", "duration": 1}, ROUGH).silent()
    static, ratios = 1 / demand.structure.k, np.linspace(0.99, 1.01, 40)
    found = demand.residual(static * ratios)
    assert np.all(np.abs(found.value - (ratios < 1)) <= 3 * found.error + 1e-12)
    assert found.error[[0, -1]].max() < 0.01
    assert_agree(demand.statistics["mean_residual"], static, 0, share=0.005)


def test_a_seed_gives_the_same_numbers_on_any_number_of_threads(monkeypatch):
    found = []
    for threads, seed in (("1", 0), ("3", 0), ("3", 1)):
        monkeypatch.setenv("BEPO_THREADS", threads)
        demand = shaken(FRAME | BRIEF | {"damping_ratio": 0.03}, MonteCarlo(duration=7e4, seed=seed))
        found.append([each.to_dict() for each in (demand.silent().peak(0.1), *demand.statistics.values())])
    assert found[0] == found[1] != found[2]


@pytest.mark.filterwarnings("ignore::bepo.AccuracyWarning")
@pytest.mark.parametrize("soil", ["white", "firm", "medium", "soft"])
@pytest.mark.parametrize("period", [0.05, 5])
def test_the_ends_of_the_range_of_periods_agree_with_the_exact_linear_response(period, soil):
    keys = {"period": period, "damping_ratio": 0.05, "alpha": 1, "b": 1, "sigma": 1, "soil": soil}
    structure, motion = structure_and_motion(keys | {"duration": 0.5 + period / 2})
    found = bepo.earthquake(structure, motion, MonteCarlo(rtol=0.05, rarest=0.01)).statistics["mean_peak"]
    dt, omega = min(period / 100, 0.005), 2 * math.pi / period
    ground = np.pad(motion.accelerograms(1500, dt)[1][:, 1:], [(0, 0), (0, round(period / dt))])
    held = scipy.signal.cont2discrete(([1], [1, 0.1 * omega, omega**2]), dt)
    peaks = np.abs(scipy.signal.lfilter(held[0][0], held[1], ground)).max(axis=1)
    assert_agree(found, peaks.mean(), scipy.stats.sem(peaks), share=0.02)
