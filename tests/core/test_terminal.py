"""What every command shows: its help, its tables, its progress and its files."""

import csv
import shlex
from dataclasses import fields
from itertools import pairwise
from pathlib import Path

import click
import pytest
from rich.progress import Progress

from bepo.cli import manual, progress
from bepo.cli.main import bepo as group
from bepo.methods.registry import create_method
from bepo.runtime import Advance, as_part, progress_listener, report_progress, using

FRAME = Path(__file__).parents[2] / "examples" / "steel_frame.toml"
COARSE = ("--method", "fd", "-o", "shape=9")
EXPLAINED = [name for name, command in group.commands.items() if isinstance(command, manual.Explained)]


def widest(text):
    return max(map(len, text.splitlines()))


def table_in(path):
    return [*csv.DictReader(path.read_text("utf-8-sig").splitlines())]


@pytest.mark.parametrize("method", manual.OPTIONS)
def test_help_has_the_real_options_and_defaults(method):
    listed = {name: default for name, (default, _) in manual.OPTIONS[method].items()}
    assert listed == {field.name: field.default for field in fields(create_method(method))}


@pytest.mark.parametrize("name", EXPLAINED)
def test_help_fits_and_has_the_keys_and_an_example_that_parses(bepo_command, monkeypatch, tmp_path, name):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.chdir(tmp_path)
    command, text = group.commands[name], bepo_command(name, "--help").out
    assert widest(text) <= 80
    assert all(key in text for key in (command.keys.quantity_of if command.keys else ()))
    assert all(f"  {option} " in text for method in command.methods for option in manual.OPTIONS[method])
    example = text.partition(f"Example:\n  bepo {name} ")[2].replace("\\\n", "")
    assert example
    command.make_context(name, shlex.split(example))


@pytest.mark.parametrize("columns", [60, 80])
def test_solve_fits_and_explains(bepo_command, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    text = bepo_command("solve", FRAME, *COARSE, "--set", "damping_ratio=5%", "--serviceability", "0.01").out
    assert widest(text) <= columns
    assert all(
        words in text for words in ("period = 0.6", "damping_ratio = 5%", "k = 109.662", "RMS velocity")
    )


def test_a_fraction_never_falls_and_jitter_is_no_new_pass():
    advance = Advance(2)
    shown = [advance("solve", fraction) for fraction in (0.5, 0.4, 1, 0, 1, 0, 1, 0.1, 1)]
    assert shown == sorted(shown)
    assert shown[2] == pytest.approx(2 * shown[0])
    assert 0.8 < shown[4] < shown[6] < shown[8] < 1


def test_a_part_that_starts_anew_stays_in_its_share():
    shown = []
    with using(progress_listener, lambda _, fraction: shown.append(fraction)), as_part("second", 1, 4):
        for fraction in (0, 1, 0, 1):
            report_progress("solve", fraction)
    assert shown == sorted(shown)
    assert 0.25 == shown[0] < shown[-1] < 0.5


def test_one_bar_goes_on_through_the_files(monkeypatch):
    shown = []
    monkeypatch.setattr("rich.console.Console.is_terminal", True)
    monkeypatch.setattr(Progress, "update", lambda bar, _, completed, **__: shown.append((bar, completed)))
    with click.Context(group):
        for stage in (lambda: progress.solving("folder"), progress.writing):
            with stage():
                for fraction in (0.5, 1, 0, 1):
                    report_progress("work", fraction)
    assert len(shown) == 9
    assert all(bar is later and done <= more for (bar, done), (later, more) in pairwise(shown))


@pytest.mark.slow
def test_the_files_of_transient_hold_the_levels(bepo_command, tmp_path):
    asked = ("--times", "1,2", "--crossing", "0,1", "--serviceability", "0.5", "--out", tmp_path)
    report = bepo_command("transient", *COARSE, *asked, "--json").json
    last = table_in(tmp_path / "transient.csv")[-1]
    assert float(last["crossing_rate(1)"]) == pytest.approx(report["crossing_rate"][1][1]["value"])
    assert float(last["exceedance(0.5)_error"]) == pytest.approx(report["exceedance"][1][0]["error"])
    assert float(last["rms_x"]) ** 2 == pytest.approx(float(last["mean_x2"]))


@pytest.mark.slow
def test_the_files_of_correlation_hold_the_levels(bepo_command, tmp_path):
    bepo_command("correlation", *COARSE, "--omega", "1.234", "--lags", "0.777", "--out", tmp_path)
    for name, level in (("psd_two_sided", 1.234), ("autocovariance", 0.777)):
        assert level in [float(row["level"]) for row in table_in(tmp_path / f"{name}.csv")]
