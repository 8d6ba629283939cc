"""Fragility curves and annual rates: on closed forms by a stand-in, and against single earthquakes."""

import numpy as np
import pytest
import scipy

import bepo
from bepo.earthquakes.annual_rate import AnnualRate
from bepo.earthquakes.hazard import hazard_from
from bepo.earthquakes.lognormal import lognormal, lognormal_fit
from bepo_mc import MonteCarlo
from tests.earthquake.stand_ins import FRAME, MOTION, PEAK_PER_SIGMA, PGA_PER_SIGMA, Exponential

G = 9.80665
SHAKEN = bepo.Structure.from_dict(FRAME), bepo.GroundMotion.from_dict(MOTION)
KEYS = [f"--set={key}={value}" for key, value in (FRAME | {"soil": "firm", "duration": 10}).items()]
STAND_IN = "--method=tests.earthquake.stand_ins:Exponential"


def exact(pga, peak=0.2):
    return np.exp(-peak * PGA_PER_SIGMA / (PEAK_PER_SIGMA * np.asarray(pga)))


def power_law(low=0.2, high=400):
    intensities = np.geomspace(low, high, 9)
    return intensities, 0.01 * intensities**-2.0


def fragility(**arguments):
    return bepo.fragility(*SHAKEN, method=Exponential(), **arguments)


def test_curves_keep_the_order_of_the_intensities_and_take_units():
    found = fragility(pga=["1.5 g", 0, "400 cm/s2"], peak=0.2, ductility=[8], residual=0.1)
    assert found.intensities == pytest.approx([1.5 * G, 0, 4])
    assert [curve.label for curve in found.curves] == ["peak > 0.2 m", "ductility > 8", "residual > 0.1 m"]
    for curve in found.curves:
        assert curve.probability.value == pytest.approx([exact(1.5 * G), 0, exact(4)], rel=1e-9)
        assert curve.annual_rate is None


def test_the_fit_recovers_a_lognormal_curve_and_needs_two_points():
    intensities = np.array([0.5, 1, 2, 3, 5, 20])
    values = lognormal(intensities, 3.3, 0.25)
    assert lognormal_fit(intensities, bepo.Estimate(values, values / 100)) == pytest.approx((3.3, 0.25))
    assert lognormal_fit(intensities[:3], bepo.Estimate([0, 0.3, 1], [1e-9, 0.01, 1e-4])) is None
    assert lognormal_fit(intensities[:2], bepo.Estimate([0.4, 0.3], [0.01, 0.01])) is None


def test_a_median_far_from_the_intensities_earns_a_warning():
    with pytest.warns(bepo.AccuracyWarning, match="extrapolation"):
        fragility(pga=[2, 3], peak=0.2)


def test_the_rate_of_a_lognormal_fragility_under_a_power_law_is_the_known_one():
    intensities = np.geomspace(0.6, 10, 9)
    values = lognormal(intensities, 3, 0.3)
    chances = bepo.Estimate(values, np.minimum(values, 1 - values) / 1000)
    rate = AnnualRate(hazard_from(power_law(), "pga"), intensities, chances).estimate
    assert rate.value == pytest.approx(0.01 * 3**-2 * np.exp((2 * 0.3) ** 2 / 2), rel=1e-4)
    assert rate.error < 0.01 * rate.value


@pytest.mark.parametrize("pga", [[1.5], [45], [5, 10, 20]])
def test_the_annual_rate_does_not_depend_on_the_intensities_asked(pga):
    found = fragility(pga=pga, peak=0.2, hazard=power_law())
    rate, truth = (
        found.curves[0].annual_rate,
        scipy.integrate.quad(lambda a: exact(a) * 0.02 * a**-3, 0, 1e3)[0],
    )
    assert abs(rate.value - truth) < 3 * rate.error < 0.06 * truth
    assert not found.warnings


@pytest.mark.parametrize(("ends", "words"), [((5, 50), "starts at 5 m/s²"), ((0.2, 8), "ends at 8 m/s²")])
def test_an_end_of_the_hazard_curve_that_matters_earns_a_warning(ends, words):
    with pytest.warns(bepo.AccuracyWarning, match=words):
        assert len(fragility(pga=[5, 20], peak=0.1, hazard=power_law(*ends)).warnings) == 1


@pytest.mark.parametrize(
    "text",
    [
        "0.980665,0.01\n4.903325,0.001\n",
        "PGA (g),Annual rate\n0.5,1e-3\n0.1,1e-2\n9,0\n",
        "rate;pga [cm/s²]\n0,01;98,0665\n0,001;490,3325\n",
        "pga,rate\n0.1 g,0.01\n0.5 g,0.001\n",
        "Return period (years)\tpga_g\n100\t0.1\n1000\t0.5\n",
        "pga (%g),Probability of exceedance in 50 years (%)\n1,100\n10,39.346934\n50,4.8770575\n",
        "pga (g),annual probability\n0.1,0.995016625%\n0.5,0.099950017%\n",
        "A site\nreturn period,pga (g),annual frequency\n100,0.1,0.01\n1000,0.5,0.001\n",
    ],
)
def test_a_hazard_curve_is_read_as_its_header_says(tmp_path, text):
    (path := tmp_path / "hazard.csv").write_text(text, "utf-8")
    hazard = hazard_from(path, "pga")
    assert hazard.intensities == pytest.approx([0.1 * G, 0.5 * G])
    assert hazard.rates == pytest.approx([0.01, 0.001])
    assert not hazard.doubts


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pga,rate\n0.1,0.01\n0.5,0.001\n", "meant in g"),
        ("1,100.0\n5,1000.0\n", "can only fall"),
        ("Sa (g),rate\n0.1,0.01\n0.5,0.001\n", "not in the measure"),
        ("pga (g),poe\n0.1,0.1\n0.5,0.01\n", "how many years"),
        ("pga (km/h),rate\n1,0.1\n5,0.01\n", "not a unit"),
        ("1,2,3\n4,5,6\n", "3 in all"),
        ("pga (g),rate\nca. 0.05,0.1\n0.1,0.01\n3,0.001\n", "on line 2"),
        ("1,0.1\n", "at least two"),
        ("1,0.1\n1,0.2\n5,0.01\n", "two rates"),
        ("1,0.1\n5,-0.2\n", "negative"),
    ],
)
def test_a_doubtful_hazard_curve_is_refused(bepo_command, tmp_path, text, words):
    (path := tmp_path / "hazard.csv").write_text(text)
    outcome = bepo_command("fragility", *KEYS, STAND_IN, "--pga=3", "--peak=0.2", "--hazard", path)
    outcome.assert_refused("hazard.csv", words)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--pga=0.1,0.5", "--peak=1"], "meant in g"),
        (["--pga=0.1,0.2,0.3g", "--peak=1"], "each value its unit"),
        (["--pga=0.1:1g:5", "--peak=1"], "both ends"),
        (["--pga=-3,4", "--peak=1"], "zero or positive"),
        (["--pga=3"], "Give a limit"),
        (["--peak=1"], "'--pga'"),
        (["--pga=3", "--peak=1", "--hazard=missing.csv"], "missing.csv"),
    ],
)
def test_bad_flags_get_one_sentence(bepo_command, arguments, words):
    bepo_command("fragility", *KEYS, STAND_IN, *arguments).assert_refused(words)


def test_a_bare_range_that_looks_meant_in_g_earns_a_warning():
    with pytest.warns(bepo.AccuracyWarning, match="taken in m/s²"):
        fragility(pga=[0.5, 1.5], peak=0.01)


@pytest.mark.slow
def test_the_command_prints_and_writes_everything(bepo_command, tmp_path):
    flags = "--pga=0.5g:2g:4", "--peak=0.2", "--out", tmp_path
    report = bepo_command("fragility", *KEYS, STAND_IN, *flags, "--json").json
    (curve,) = report["curves"]
    assert (report["measure"], report["warnings"], curve["annual_rate"]) == ("pga", [], None)
    assert [each["value"] for each in curve["probability"]] == pytest.approx(exact(report["intensities"]))
    assert curve["median"] == pytest.approx(12 / np.log(2), rel=0.05)
    assert {path.suffix for path in tmp_path.iterdir()} == {".json", ".csv", ".tex", ".png"}
    assert "lognormal median" in bepo_command("fragility", *KEYS, STAND_IN, *flags[:2]).out


@pytest.mark.slow
def test_a_curve_agrees_with_single_earthquakes_down_to_one_in_a_million():
    motion = bepo.GroundMotion.from_dict({"pga": 3, "soil": "medium", "significant_duration": 2})
    found = bepo.fragility(SHAKEN[0], motion, pga=[1.15, 2], ductility=3, residual=0.03)
    assert found.curves[0].probability.value[0] < 2e-5
    for index, pga in enumerate(found.intensities):
        single = bepo.earthquake(SHAKEN[0], motion.with_intensity(pga=pga), MonteCarlo(seed=1))
        for curve in found.curves:
            ours, theirs = curve.probability[index], getattr(single, curve.demand)(curve.level)
            assert abs(ours.value - theirs.value) < 3 * np.hypot(ours.error, theirs.error)
            assert ours.error < 0.1 * ours.value
