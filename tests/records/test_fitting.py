import json
import re
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bepo
from bepo.earthquakes.fitting import fitted_keys
from bepo.earthquakes.scatter import spectrum_scatter
from bepo.runtime import quietly
from tests.earthquake.stand_ins import FRAME

DT = 0.01
CUSTOM = {"soil_frequency": 25, "soil_damping": 0.3, "highpass_frequency": 4, "highpass_damping": 0.7}
EXAMPLE = Path(__file__).parents[2] / "examples/earthquake.toml"
STAND_IN = "--method", "tests.earthquake.stand_ins:Exponential"
SET = [f"--set={key}={value}" for key, value in FRAME.items()]


def model(**soil):
    keys = {"arias_intensity": 1, "significant_duration": 12} | (soil or {"soil": "firm"})
    return bepo.GroundMotion.from_dict(keys)


def doubts(acceleration):
    with quietly():
        return bepo.GroundMotion.like(bepo.Record(acceleration, DT)).doubts


TIMES, (ORDINARY,) = model().accelerograms(dt=DT)
PHASE = np.clip((TIMES - 6) / 2, -1, 1) * np.pi
PULSE = np.gradient(np.cos(PHASE / 2) ** 2 * np.sin(2 * PHASE), DT)
"""Two cycles of 2 s, with a velocity of about 1 m/s."""


@pytest.fixture
def saved(tmp_path):
    def save(acceleration):
        np.savetxt(path := tmp_path / "record.txt", acceleration)
        return "--like", path, "--units", "m/s2", "--dt", DT

    return save


@pytest.mark.slow
@pytest.mark.parametrize("soil", [{"soil": "firm"}, {"soil": "medium"}, {"soil": "soft"}, CUSTOM], ids=str)
def test_a_known_model_is_recovered(soil):
    known = model(**soil)
    fits = [fitted_keys(bepo.Record(row, DT)) for row in known.accelerograms(31, DT, seed=1)[1]]
    truth = {"arias_intensity": 1, "significant_duration": 12}
    truth |= {"soil_frequency": known.soil.frequency, "soil_damping": known.soil.damping}
    assert {key: np.median([fit[key] for fit in fits]) for key in truth} == pytest.approx(truth, rel=0.15)


def test_the_soil_depends_on_neither_scale_nor_silence():
    plain, padded = (fitted_keys(bepo.Record(a, DT)) for a in (ORDINARY, np.pad(ORDINARY / 1000, 3000)))
    assert padded == pytest.approx(plain | {"arias_intensity": plain["arias_intensity"] / 1e6}, rel=0.02)


@pytest.mark.slow
def test_the_band_holds_nine_in_ten_exact_spectra():
    periods = np.array([0.1, 0.3, 1, 4])
    low, _, high = spectrum_scatter(model()._shaking(None, None), periods)
    rows = model().accelerograms(100, DT, seed=1)[1]
    spectra = np.array([bepo.Record(row, DT).spectrum(periods).value for row in rows])
    assert np.mean((low < spectra) & (spectra < high)) == pytest.approx(0.9, abs=0.05)


@pytest.mark.slow
def test_the_model_s_own_motions_seldom_get_a_warning():
    assert sum(bool(doubts(row)) for row in model().accelerograms(10, DT)[1]) <= 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("acceleration", "cause"),
    [
        (ORDINARY + PULSE, "one velocity pulse, from [45]"),
        (PULSE, "one velocity pulse"),
        (np.r_[ORDINARY, np.zeros(1000), ORDINARY], "separate bursts"),
        (ORDINARY + np.sin(2 * np.pi * TIMES), "the record's spectrum is"),
        (np.pad(ORDINARY, 2000) + 0.2, "Correct its baseline"),
    ],
    ids=["pulse", "bare pulse", "bursts", "tone", "offset"],
)
def test_a_poor_fit_names_its_cause(acceleration, cause):
    with pytest.warns(bepo.AccuracyWarning) as caught:
        motion = bepo.GroundMotion.like(bepo.Record(acceleration, DT))
    assert motion.doubts == tuple(str(warning.message) for warning in caught)
    assert any(re.search(cause, text) for text in motion.doubts)


@pytest.mark.parametrize(
    ("record", "sentence"),
    [
        (bepo.Record(0 * TIMES, DT), "is 0 throughout"),
        (bepo.Record(0 * TIMES + 2, DT), "is 2 throughout"),
        (bepo.Record(ORDINARY[:50], DT), "too short to show a spectrum"),
        (bepo.Record(ORDINARY, 1), "too coarse"),
        (bepo.Record(np.eye(1, 1000, 500)[0], DT), "shakes for 0.018 s"),
        (bepo.Record(ORDINARY * 1e200, DT), "check its units"),
        ("record.AT2", "must be a bepo.Record"),
    ],
)
def test_what_cannot_be_fitted_is_refused(record, sentence):
    with pytest.raises(bepo.InputError, match=sentence):
        bepo.GroundMotion.like(record)


@pytest.mark.slow
def test_the_printed_keys_are_the_motion(bepo_command, saved, tmp_path):
    printed = bepo_command("earthquake", *SET, *STAND_IN, *saved(ORDINARY), "--out", tmp_path).out
    pasted = tomllib.loads(printed[printed.index("# Fitted") :])
    assert bepo.GroundMotion.from_dict(pasted) == bepo.GroundMotion.like(bepo.Record(ORDINARY, DT))
    assert "the record's own" in printed
    assert {"demand.png", "motion.png"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.slow
def test_the_fit_replaces_the_file_s_motion_and_set_overrides_it(bepo_command, saved):
    flags = *STAND_IN, *saved(ORDINARY + PULSE), "--scale", 0.5, "--set", "soil=soft", "--json"
    report = bepo_command("earthquake", EXAMPLE, *flags).json
    record, motion, like = bepo.Record((ORDINARY + PULSE) / 2, DT), report["motion"], report["like"]
    assert (motion["given"], motion["soil"]) == ("arias_intensity", "soft")
    assert motion["arias_intensity"] == pytest.approx(record.arias_intensity, rel=5e-3)
    assert like["fitted"] == fitted_keys(record)
    peak = bepo.respond(bepo.read_earthquake(EXAMPLE)[0], record).peak.value
    assert like["peak"]["value"] == pytest.approx(peak)
    mean = report["statistics"]["mean_peak"]["value"]  # Of the stand-in's exponential law.
    assert like["ductility"]["exceedance"]["value"] == pytest.approx(np.exp(-peak / mean), rel=0.01)
    assert "velocity pulse" in report["warnings"][0]


@pytest.mark.slow
def test_a_record_far_out_on_the_curve_gets_a_warning(bepo_command, saved):
    resonant = ORDINARY + np.sin(2 * np.pi * TIMES / 0.2)
    elastic = "--set=period=0.2", "--set=b=1", "--set=damping_ratio=0.01"
    flags = *saved(resonant), *elastic, "-o", "rarest=1e-2", "-o", "rtol=0.3", "--ductility", 1, "--json"
    report = bepo_command("earthquake", EXAMPLE, *flags).json
    assert report["like"]["peak"]["exceedance"]["value"] < 0.01
    assert "weaker than the record" in report["warnings"][-1]


@pytest.mark.slow
def test_a_record_that_topples_the_structure(bepo_command, saved, tmp_path):
    flags = "--set=force=-0.3*y+20*x", "--set=b=0.002", *STAND_IN, *saved(ORDINARY), "--out", tmp_path
    outcome = bepo_command("earthquake", EXAMPLE, *flags)
    like = json.loads((tmp_path / "earthquake.json").read_text("utf-8"))["like"]
    assert (like["collapsed"], like["peak"]["value"]) == (True, None)
    assert "collapse" in outcome.out
    assert "collapses" in outcome.err


def test_a_record_s_flag_needs_a_record(bepo_command):
    bepo_command("earthquake", EXAMPLE, "--scale", 2).assert_refused("needs '--like RECORD'")


@pytest.mark.slow
def test_plots_show_the_record():
    structure, record = bepo.Structure.from_dict(FRAME), bepo.Record(ORDINARY, DT, r"_$\a$")
    curves = bepo.earthquake(structure, model(), STAND_IN[1]).plot(record)
    spectra = model().plot(record=record)
    assert curves.axes[0].lines[-1].get_xdata()[0] == bepo.respond(structure, record).peak.value
    periods, drawn = spectra.axes[1].lines[0].get_data()
    assert drawn == pytest.approx(record.spectrum(periods).value)
    for figure in curves, spectra:
        figure.canvas.draw()
        plt.close(figure)
