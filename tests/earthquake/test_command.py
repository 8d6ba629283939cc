import csv
import math
from pathlib import Path

import pytest

import bepo
from bepo_mc import MonteCarlo
from tests.earthquake.stand_ins import FRAME, MOTION

EXAMPLE = Path(__file__).parents[2] / "examples/earthquake.toml"
WHOLE, BY_LEVEL = (("--method", f"tests.earthquake.stand_ins:{name}") for name in ("Exponential", "ByLevel"))
SET = [f"--set={key}={value}" for key, value in (FRAME | MOTION).items()]


@pytest.mark.slow
def test_the_command_gives_what_python_does(bepo_command):
    options = ("-o", "rarest=1e-2", "-o", "rtol=0.2", "-o", "seed=3")
    report = bepo_command("earthquake", EXAMPLE, "--ductility", 2, *options, "--json").json
    demand = bepo.earthquake(*bepo.read_earthquake(EXAMPLE), MonteCarlo(rarest=1e-2, rtol=0.2, seed=3))
    assert (report["method"], report["warnings"]) == ("mc", [])
    assert report["ductility"] == [{"level": 2, **demand.ductility(2).to_dict()}]


def test_json(bepo_command):
    report = bepo_command("earthquake", *SET, *WHOLE, "--peak", "0.05,0.1", "--residual", 0.05, "--json").json
    assert [*report] == [
        *("method", "structure", "motion", "settings", "statistics"),
        *("peak", "ductility", "residual", "warnings"),
    ]
    assert [entry["value"] for entry in report["peak"]] == pytest.approx([math.exp(-1), math.exp(-2)])
    motion = report["motion"]
    assert (motion["given"], motion["sigma"], motion["pga"], motion["soil"]) == ("sigma", 0.25, 3, "firm")
    assert (motion["errors"]["sigma"], motion["errors"]["pga"]) == (0, pytest.approx(0.012))


def test_without_levels_each_decade_is_shown(bepo_command):
    report = bepo_command("earthquake", *SET, *WHOLE, "--json").json
    assert [round(math.log10(entry["value"])) for entry in report["peak"]] == [-1, -2, -3, -4, -5, -6]
    assert [entry["level"] for entry in report["ductility"]] == [1, 2, 4, 8]
    assert report["warnings"] == []
    solved = bepo_command("earthquake", *SET, *BY_LEVEL, "--json").json
    assert ([entry["level"] for entry in solved["ductility"]], solved["statistics"]) == ([2, 4], {})


@pytest.mark.slow
@pytest.mark.parametrize(("method", "curves"), [(WHOLE, ["residual.csv"]), (BY_LEVEL, [])])
def test_tables_and_files(bepo_command, tmp_path, method, curves):
    outcome = bepo_command("earthquake", EXAMPLE, *method, "--ductility", 2, "--out", tmp_path)
    assert (outcome.status, outcome.err) == (0, "")
    assert "m/s², or 0.3 g" in outcome.out
    names = ["earthquake.json", "demand.npz", "demand.png", "motion.png", "statistics.csv", "peak.csv"]
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted([*names, "ductility.csv", *curves])
    (row,) = csv.DictReader((tmp_path / "ductility.csv").read_text().splitlines())
    assert float(row["value"]) == bepo.load(tmp_path / "demand.npz").ductility(2).value


@pytest.mark.slow
def test_a_curve_of_an_earlier_run_does_not_stay_in_the_folder(bepo_command, tmp_path):
    (earlier := tmp_path / "residual.csv").write_text("level,value,error\n0.1,0.5,0\n")
    assert bepo_command("earthquake", *SET, *BY_LEVEL, "--out", tmp_path).status == 0
    assert earlier.read_text().split() == ["level,value,error"]


@pytest.mark.parametrize(
    ("changes", "expected", "gone"),
    [
        (["arias_intensity=2"], {"given": "arias_intensity", "soil_frequency": 12}, "soil"),
        (["soil_damping=0.3"], {"soil_frequency": 12, "soil_damping": 0.3}, "soil"),
        (["soil=soft"], {"soil": "soft"}, "soil_damping"),
        (["duration=4"], {"duration": 4, "envelope": "min(t, 1)"}, "significant_duration"),
        (["significant_duration=5.478"], {"duration": pytest.approx(12)}, "soil"),
    ],
)
def test_set_replaces_a_key_and_its_rivals(bepo_command, tmp_path, changes, expected, gone):
    lines = [f"{key} = {value}" for key, value in FRAME.items()]
    lines += [
        "PGA = 0,3 g",
        "Soil frequency = 12",
        "Soil damping = 50%",
        "Duration = 9",
        "Envelope = min(t, 1)",
    ]
    (path := tmp_path / "typed.txt").write_text("\n".join(["A frame on soil", *lines]))
    motion = bepo_command("earthquake", path, *WHOLE, *(f"--set={c}" for c in changes), "--json").json[
        "motion"
    ]
    assert {key: motion[key] for key in expected} == expected
    assert gone not in motion


def test_set_may_complete_a_file(bepo_command):
    frame = EXAMPLE.with_name("steel_frame.toml")
    bepo_command("earthquake", frame, *WHOLE).assert_refused("Nothing gives the soil")
    outcome = bepo_command("earthquake", frame, *WHOLE, "--set=soil=white", "--set=duration=5", "--json")
    assert outcome.json["motion"]["psd_two_sided"] == 0.01
    assert "pga" not in outcome.json["motion"]


def test_an_envelope_without_its_sign_is_no_title(tmp_path):
    (path := tmp_path / "typed.txt").write_text("envelope: t/10\n" + "\n".join(text[6:] for text in SET))
    with pytest.raises(bepo.InputError, match="starts with the key 'envelope'"):
        bepo.read_earthquake(path)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["earthquake"], "FILE"),
        (["earthquake", "--set=pga=3"], "Nothing gives the stiffness"),
        (["earthquake", EXAMPLE, "--set=pga=0.3"], '"0.3 g"'),
        (["earthquake", EXAMPLE, "--set=pga=3", "--set=sigma=1"], "both give the intensity"),
        (["earthquake", EXAMPLE, "--set=envelope=t"], "not with 'significant_duration'"),
        (["earthquake", EXAMPLE, "--set=soil=white"], "White noise has no 'pga'"),
        (["earthquake", EXAMPLE, "--peak=-1"], "'--peak'"),
        (["earthquake", EXAMPLE, *BY_LEVEL, "--residual=0.1"], "use 'mc'"),
        (["solve", EXAMPLE], "bepo earthquake"),
        (["transient", "--times=1", "--set=soil=firm"], "bepo earthquake"),
    ],
)
def test_refusals(bepo_command, arguments, words):
    bepo_command(*arguments).assert_refused(words)
