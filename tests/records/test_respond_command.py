"""`bepo respond`."""

import csv
import shutil
from pathlib import Path

import pytest

import bepo

EXAMPLES = Path(__file__).parents[2] / "examples"
RECORD, FILE = EXAMPLES / "record.csv", EXAMPLES / "earthquake.toml"


def test_one_record(bepo_command):
    outcome = bepo_command("respond", RECORD, FILE, "--scale", 2, "--json")
    found = bepo.respond(bepo.read_earthquake(FILE)[0], bepo.read_record(RECORD, scale=2))
    report = outcome.json
    assert outcome.status == 0 and "not used: pga, soil, significant_duration" in outcome.err
    assert set(report["record"]) == {"points", "dt", "pga", "arias_intensity", "significant_duration"}
    assert all(report[name] == figure.to_dict() for name, figure in found.figures.items())
    assert "ductility" in bepo_command("respond", RECORD, EXAMPLES / "steel_frame.toml").out


def test_a_bad_record_loses_no_other(bepo_command):
    outcome = bepo_command("respond", RECORD, "missing.AT2", RECORD, FILE, "--json")
    first, bad, last = outcome.json
    assert outcome.status == 2 and first == last and first["peak"]["value"] > 0
    assert bad["peak"] is None and "missing.AT2" in bad["error"] and bad["error"] in outcome.err
    assert "failed" in bepo_command("respond", RECORD, "missing.AT2", FILE).out


def test_a_collapse_is_strict_json(bepo_command):
    outcome = bepo_command("respond", RECORD, FILE, "--set", "force=40*x-y", "--json")
    assert outcome.json["collapsed"] and outcome.json["peak"] == {"value": None, "error": None}
    assert "collapses" in outcome.err


@pytest.mark.slow
def test_records_of_one_name_get_a_folder_each(bepo_command, tmp_path):
    twin = shutil.copy(RECORD, tmp_path)
    assert bepo_command("respond", RECORD, twin, FILE, "--out", tmp_path / "out").status == 0
    with (tmp_path / "out/respond.csv").open() as summary:
        rows = list(csv.DictReader(summary))
    for row, folder in zip(rows, ("1_record", "2_record"), strict=True):
        assert len(list((tmp_path / "out" / folder).iterdir())) == 6
        with (tmp_path / "out" / folder / "history.csv").open() as history:
            peak = max(abs(float(line["displacement"])) for line in csv.DictReader(history))
        assert peak == pytest.approx(float(row["peak"]))


def test_a_record_is_not_written_over(bepo_command, tmp_path):
    record = shutil.copy(RECORD, tmp_path / "history.csv")
    outcome = bepo_command("respond", record, FILE, "--out", tmp_path)
    assert outcome.status == 2 and "write over" in outcome.err
    assert record.read_bytes() == RECORD.read_bytes()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((FILE,), "at least one RECORD"),
        ((RECORD, FILE, FILE), "at most one FILE"),
        ((RECORD,), "'--set'"),
        ((RECORD, "--set", "period=1"), "post-yield ratio"),
        ((RECORD, FILE, "--set", "pga=0.3g"), "--scale"),
    ],
)
def test_refusals(bepo_command, arguments, words):
    bepo_command("respond", *arguments).assert_refused(words)
