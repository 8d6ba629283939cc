import csv
import math

import pytest

import bepo
from bepo_mc import MonteCarlo
from tests.earthquake.stand_ins import FRAME, MOTION, ByLevel, Exponential

TABLE = """name;Period;damping ratio;alpha;b;PGA;sigma;soil;duration;envelope
a;0,6;3%;0,05;0,025;300 cm/s2;;Firm;10;min(t, 1)
b;0,6;3%;0,05;0,025;;0,5;white;10;
c;0,6;3%;0,05;0,025;0,3;;soft;10;
"""


def swept(cases, method=None, **arguments):
    return bepo.sweep(cases, method=method or Exponential(), earthquake=True, workers=1, **arguments)


@pytest.mark.slow
def test_a_table_is_solved_and_resumed(bepo_command, tmp_path):
    (cases := tmp_path / "cases.csv").write_text(TABLE)
    out, method = tmp_path / "out.csv", "--method=tests.earthquake.stand_ins:Exponential"
    command = ("sweep", cases, "--earthquake", "--out", out, method, "--workers=1", "--ductility=4")
    assert bepo_command(*command).status == 1
    first, second, third = csv.DictReader((written := out.read_text("utf-8")).splitlines())
    assert [float(row["ductility(4)"]) for row in (first, second)] == pytest.approx(
        [math.exp(-2), 1 / math.e]
    )
    assert (first["pga"], first["status"]) == ("3", "ok")
    assert "looks meant in g" in third["status"]
    assert "3 rows reused" in bepo_command(*command).err
    assert out.read_text("utf-8") == written
    assert "reused" not in bepo_command(*command[:-1], "--peak=4").err
    assert "reused" not in bepo_command(*command, "--set=duration=11").err


@pytest.mark.slow
def test_the_default_method_simulates_with_the_rows_seed(bepo_command, tmp_path):
    described = FRAME | MOTION | {"duration": 2}
    (cases := tmp_path / "cases.csv").write_text(
        f"{','.join(described)}\n{','.join(map(str, described.values()))}"
    )
    options = ("-o", "rarest=1e-2", "-o", "rtol=0.2", "--peak=0.03")
    assert bepo_command("sweep", cases, "--earthquake", "--out", tmp_path / "out.csv", *options).status == 0
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    method = MonteCarlo(rarest=1e-2, rtol=0.2, seed=int(row["row_seed"]))
    motion = bepo.GroundMotion.from_dict(MOTION | {"duration": 2})
    assert (
        float(row["peak(0.03)"])
        == bepo.earthquake(bepo.Structure.from_dict(FRAME), motion, method).peak(0.03).value
    )


def test_shared_keys_replace_their_rivals_only():
    own = {"pga": 6, "soil_frequency": 9, "soil_damping": 0.5, "duration": 5, "envelope": "t"}
    (row,) = swept([FRAME | own], shared={"sigma": 0.25, "soil": "soft", "duration": 8}, residual=0.05)
    assert [row[key] for key in own] == ["", "", "", 8, "t"]
    assert row["residual(0.05)"] == pytest.approx(math.exp(-2))


def test_two_intensities_fail_their_row():
    (row,) = swept([FRAME | MOTION | {"psd_two_sided_hz": 1}])
    assert "both give the intensity" in row["status"]


def test_a_method_without_statistics_needs_levels():
    assert "ask for levels" in swept([FRAME | MOTION], ByLevel())[0]["status"]
    (row,) = swept([FRAME | MOTION], ByLevel(), peak=0.05)
    assert (row["mean_peak"], row["peak(0.05)"]) == (None, pytest.approx(1 / math.e))


def test_without_the_flag_a_motions_columns_are_carried_through():
    case = FRAME | {"alpha": 2, "sigma": 1, "pga": "high", "soil": "clay", "duration": "1,5", "envelop": 1}
    (row,) = bepo.sweep([case], workers=1)
    assert {key: row[key] for key in case} == case
    assert "'alpha' must lie between" in row["status"]


@pytest.mark.parametrize(
    ("case", "arguments", "words"),
    [
        (MOTION, {"peak": 0.1}, "need 'earthquake'"),
        (MOTION, {"earthquake": True, "crossing": 0}, "no 'crossing'"),
        (MOTION, {"shared": {"pga": 3}}, "--earthquake"),
        ({"pga": 3, "soil": "firm", "duration": 5}, {}, "--earthquake"),
        (MOTION | {"envelop": "t"}, {"earthquake": True}, "did you mean 'envelope'"),
        ({"sigma": 1, "duration": 5}, {"earthquake": True}, "Nothing gives the soil"),
    ],
)
def test_refusals(case, arguments, words):
    with pytest.raises(bepo.InputError, match=words):
        bepo.sweep([FRAME | case], **arguments)
