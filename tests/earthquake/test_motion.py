import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy

import bepo
from bepo import GroundMotion, InputError, Structure
from bepo.extend import Soil
from tests.earthquake.stand_ins import FRAME, MOTION, PGA_PER_SIGMA, Exponential

G = 9.80665
ENVELOPE = {"envelope": "min((t/2)^2, min(1, exp(-0.3*(t-10))))", "duration": 18}
REFERENCES = {  # Period, motion and intensities, from an independent simulation made for this project.
    "white": (0.6, {"soil": "white", **ENVELOPE}, {"spectral_acceleration": 4.293}),
    "firm": (
        0.6,
        {"soil": "firm", **ENVELOPE},
        {"spectral_acceleration": 5.496, "pga": 3.06, "arias_intensity": 1.517},
    ),
    "soft": (
        1.2,
        {"soil": "soft", "significant_duration": 12},
        {"spectral_acceleration": 4.79, "pga": 1.48, "arias_intensity": 0.5852},
    ),
}


def motion_with(**changes):
    """A value of None drops the key."""
    return GroundMotion.from_dict({k: v for k, v in (MOTION | changes).items() if v is not None})


@pytest.mark.slow
@pytest.mark.parametrize("name", REFERENCES)
def test_reference_intensities(name):
    period, keys, expected = REFERENCES[name]
    motion = GroundMotion.from_dict(keys | {"psd_two_sided": 0.01})
    found = motion.intensities(Structure.from_dict(FRAME | {"period": period}))
    assert found.keys() & {"pga", "arias_intensity", "spectral_acceleration"} == expected.keys()
    for measure, value in expected.items():
        assert found[measure].value == pytest.approx(value, rel=0.02)
        assert found[measure].error < 0.006 * value


@pytest.mark.slow
def test_a_pga_is_the_median_of_the_accelerograms():
    motion = motion_with(sigma=None, pga="0.3 g", duration=3, envelope="t/3")
    times, samples = motion.accelerograms(2000)
    assert (times[1], times[-1]) == (0.01, 3)
    assert np.median(np.abs(samples).max(axis=1)) == pytest.approx(0.3 * G, rel=0.02)


def test_every_measure_converts_both_ways():
    frame, motion = Structure.from_dict(FRAME), motion_with()
    found = motion.intensities(frame, Exponential())
    assert len(found) == 8
    assert found["pga"].value == PGA_PER_SIGMA * 0.25
    assert found["psd_two_sided_hz"].value == 0.25**2
    for measure, figure in found.items():
        back = motion.with_intensity(**{measure: figure.value}).intensities(frame, Exponential())
        assert back[measure].error == 0
        assert [each.value for each in back.values()] == pytest.approx(
            [each.value for each in found.values()]
        )


def test_a_density_has_twice_the_error_of_the_pga_that_gave_it():
    found = motion_with(sigma=None, pga=3).intensities(method=Exponential())
    assert found["sigma"].error / found["sigma"].value == pytest.approx(4e-3)
    assert found["psd_one_sided"].error / found["psd_one_sided"].value == pytest.approx(8e-3)


@pytest.mark.parametrize(("envelope", "integral"), [("1", 10), ("t < 3.0017", 3.0017), ("exp(-t)", 0.5)])
def test_arias_intensity_of_kanai_and_tajimi(envelope, integral):
    motion = motion_with(soil=None, soil_frequency=12, soil_damping=0.4, envelope=envelope)
    variance = 0.25**2 * 12 * (1 + 4 * 0.4**2) / (4 * 0.4)
    found = motion.intensities(method=Exponential())["arias_intensity"]
    assert found.value == pytest.approx(math.pi / (2 * G) * variance * integral, abs=3 * found.error + 1e-8)
    assert found.error < 1e-3 * found.value


def test_a_highpass_far_below_the_soil_takes_almost_nothing_away():
    assert Soil(1000, 0.5, 0.01, 0.6).variance == pytest.approx(Soil(1000, 0.5).variance, rel=1e-4)


def test_the_significant_duration_is_from_5_to_95_per_cent():
    times, samples = motion_with(duration=None, significant_duration=12).accelerograms(1000, dt=0.05)
    build_up = np.cumsum((samples**2).mean(axis=0))
    assert np.diff(np.interp([0.05, 0.95], build_up / build_up[-1], times)) == pytest.approx(12, rel=0.02)


@pytest.mark.parametrize("dt", [0.002, 0.15])
def test_accelerograms_have_the_filters_covariance_from_the_start_at_any_step(dt):
    def density(omega):
        soil = (15**4 + (18 * omega) ** 2) / ((15**2 - omega**2) ** 2 + (18 * omega) ** 2)
        return 0.25**2 / math.pi * soil * omega**4 / ((1.5**2 - omega**2) ** 2 + (1.8 * omega) ** 2)

    variance = scipy.integrate.quad(density, 0, np.inf)[0]
    lagged = scipy.integrate.quad(density, 0, np.inf, weight="cos", wvar=0.15)[0]
    _, samples = motion_with(duration=0.15).accelerograms(10_000, dt)
    expected = [[variance, lagged], [lagged, variance]]
    assert np.cov(samples[:, [0, -1]].T) == pytest.approx(np.array(expected), abs=0.045 * variance)


def test_accelerograms_follow_their_seed():
    motion = motion_with(soil="white")
    _, (first, second) = motion.accelerograms(2, seed=5)
    assert np.array_equal(first, motion.accelerograms(seed=5)[1][0])
    assert not np.array_equal(first, second)
    assert first.std() == pytest.approx(0.25 / 0.01**0.5, rel=0.1)


def test_the_spectrum_is_shaped_like_the_periods_and_carries_the_conversion():
    exact, converted = (
        motion.response_spectrum([[0.5], [1]], method=Exponential())
        for motion in (motion_with(), motion_with(sigma=None, pga=3))
    )
    assert exact.value == pytest.approx(np.array([[16], [4]]) * math.pi**2 * 0.05 * math.log(2))
    assert converted.error == pytest.approx(np.hypot(exact.error, 4e-3 * exact.value))


@pytest.mark.parametrize(
    "description",
    [
        {"pga": 2.5, "soil": "soft", "significant_duration": 12.3},
        {"pga": "0.3 m/s2", "soil": "medium", "duration": 5, "envelope": "t/5"},
        {"psd_two_sided_hz": 0.1, "soil": "white", "duration": 5},
        {"arias_intensity": 0.4, "soil_frequency": 12, "soil_damping": 0.5, "duration": 5},
    ],
)
def test_a_description_comes_back(description):
    motion = GroundMotion.from_dict(description)
    assert motion.to_dict() == description
    assert pickle.loads(pickle.dumps(motion)) == motion


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.3 g", 0.3 * G),
        ("30% g", 0.3 * G),
        ("0,3g", 0.3 * G),
        ("0.3 m/s²", 0.3),
        ("250 cm/s^2", 2.5),
        ("80 Gal", 0.8),
        (1, 1),
    ],
)
@pytest.mark.parametrize("measure", ["pga", "spectral_acceleration"])
def test_units_of_acceleration(measure, text, value):
    motion = motion_with(sigma=None, **{measure: text})
    assert (motion.intensity, motion.doubts) == (pytest.approx(value), ())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sigma": None, "pga": 300}, "cm/s"),
        ({"soil": None, "soil_frequency": 10, "soil_damping": 5}, "did you mean 5%"),
    ],
)
def test_doubtful_units(changes, words):
    with pytest.warns(bepo.AccuracyWarning, match=words):
        motion = motion_with(**changes)
    assert words in bepo.earthquake(Structure.from_dict(FRAME), motion, Exponential()).warnings[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pga": 3}, "'sigma' and 'pga' both give the intensity"),
        ({"sigma": None}, "Nothing gives the intensity"),
        ({"sigma": None, "pga": 0.3}, '"0.3 g" or "0.3 m/s2"'),
        ({"sigma": None, "spectral_acceleration": "80%"}, "looks meant in g"),
        ({"sigma": None, "pga": "-0.3 g"}, "positive"),
        ({"sigma": None, "pga": 3, "soil": "white"}, "White noise has no 'pga'"),
        ({"sigma": None, "arias_intensity": 1, "soil": "white"}, "White noise has no 'arias_intensity'"),
        ({"soil": "frim"}, "did you mean 'firm'"),
        ({"soil": None}, "Nothing gives the soil"),
        ({"soil_frequency": 10, "soil_damping": 0.5}, "both give the soil"),
        ({"soil_damping": 0.5}, "not with 'soil'"),
        ({"soil": None, "soil_frequency": 10}, "needs 'soil_damping'"),
        ({"soil": None, "soil_frequency": 10, "soil_damping": 0}, "'soil_damping' must be positive"),
        ({"soil": None, "soil_frequency": 10, "soil_damping": 60}, "'soil_damping' must lie between"),
        (
            {"soil": None, "soil_frequency": 10, "soil_damping": 0.5, "highpass_frequency": 1},
            "needs 'highpass_damping'",
        ),
        ({"significant_duration": 5}, "both give the duration"),
        ({"duration": None, "significant_duration": 5, "envelope": "t"}, "not with 'significant_duration'"),
        ({"duration": 18_000}, "'duration' must lie between"),
        ({"duration": None, "significant_duration": 1e-3}, "'significant_duration' must lie between"),
        ({"duration": None, "significant_duration": 3000}, "'significant_duration' must lie between"),
        ({"envelope": "sin(t)"}, "negative at t = 3.14"),
        ({"envelope": -1}, "negative at t = 0"),
        ({"envelope": "t > 20"}, "nothing shakes"),
        ({"envelope": "sqrt(4 - t)"}, "undefined at t = 4"),
        ({"envelope": "1/abs(t - pi)"}, "unbounded"),
        ({"envelope": "exp(10*t)"}, "scale it"),
        ({"envelope": "1 + t - T"}, "both t and T"),
        ({"envelope": "x"}, "Unknown name in the 'envelope'"),
        ({"envelope": np.exp}, "formula in t"),
        ({"period": 0.6}, "bepo.Structure"),
    ],
)
def test_a_bad_motion_is_refused(changes, words):
    with pytest.raises(InputError) as refusal:
        motion_with(**changes)
    assert words in str(refusal.value)


def test_an_envelope_may_end_at_zero():
    assert motion_with(envelope="sin(pi*t/10)*sin(3*pi*t/10)^2").duration == 10


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda motion: replace(motion, soil=Soil(10, 0.5, 1)), "needs 'highpass_damping'"),
        (lambda motion: replace(motion, soil=Soil(1, 0.5, 10, 0.5)), "above 'soil_frequency'"),
        (lambda motion: replace(motion, measure="pgv"), "did you mean 'pga'"),
        (lambda motion: motion.with_intensity(pga=2, sigma=1), "one intensity"),
        (lambda motion: motion.with_intensity(spectral_acceleration=5).accelerograms(), "'structure'"),
        (lambda motion: motion.accelerograms(dt=1e-13), "memory"),
        (lambda motion: motion.response_spectrum([0, 1]), "'periods' must be positive"),
        (lambda motion: motion.response_spectrum(1, 5), "such as 0.05"),
    ],
)
def test_a_bad_question_is_refused(ask, words):
    with pytest.raises(InputError, match=words):
        ask(motion_with())


def test_a_structure_is_an_oscillator_without_its_noise():
    structure = Structure.from_dict(FRAME)
    assert structure == bepo.Oscillator.from_dict(FRAME | {"sigma": 1}).structure
    assert Structure.from_dict(structure.to_dict()) == structure
    with pytest.raises(InputError, match="'sigma' says what shakes"):
        Structure.from_dict(FRAME | {"sigma": 1})


def test_a_structure_pickles_with_its_function_and_its_doubts():
    structure = Structure.from_dict(FRAME | {"damping_ratio": 2, "force": lambda x, y: 3 + 0 * x})
    twin = pickle.loads(pickle.dumps(structure))
    assert twin.force_at(np.zeros(1), np.zeros(1)) == 3
    assert "did you mean 2%" in twin.doubts[0]
