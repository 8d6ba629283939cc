"""Sweeps at finite times, and the plot that a sweep writes."""

from dataclasses import replace

import openpyxl
import pytest

import bepo
from bepo.studies import sweep_questions
from bepo_mc import MonteCarlo
from tests.studies.test_sweep import BASE, COARSE, read, write_cases

pytestmark = pytest.mark.filterwarnings("ignore::bepo.AccuracyWarning")
CASE, BRIEF = BASE | {"sigma": 1}, MonteCarlo(duration=2e4)


@pytest.fixture
def solves(monkeypatch):
    calls = []

    def counted(*arguments, **options):
        calls.append(arguments)
        return bepo.transient(*arguments, **options)

    monkeypatch.setattr(sweep_questions, "transient", counted)
    return calls


@pytest.mark.slow
def test_a_row_has_the_figures_of_transient():
    asked = {"times": [5, 0, 2, 5], "first_passage": 0.5, "mean_time": True}
    (row,) = bepo.sweep([CASE], None, BRIEF, 1, 0.2, workers=1, **asked)
    method = replace(BRIEF, seed=row["row_seed"])
    history = bepo.transient(bepo.Oscillator.from_dict(CASE), [5, 0, 2], method=method, first_passage=0.5)
    expected = {
        "mean_x2(t=2)": history.statistics["mean_x2"][2],
        "mean_x2(t=0)": history.statistics["mean_x2"][1],
        "crossing_rate(1, t=5)": history.crossing_rate(1)[0],
        "exceedance(0.2, t=2)": history.exceedance(0.2)[2],
        "first_passage(0.5, t=5)": history.first_passage.probability[0],
        "mean_passage_time(0.5)": history.first_passage.mean_time,
    }
    for name, figure in expected.items():
        assert (row[name], row[f"{name}_error"]) == pytest.approx((figure.value, figure.error))
    assert None not in row.values()


@pytest.mark.slow
def test_a_row_is_reused_only_for_the_same_question(tmp_path, solves):
    def solved(**asked):
        solves.clear()
        (row,) = bepo.sweep([CASE], tmp_path / "out.csv", BRIEF, workers=1, **asked)
        assert None not in row.values()
        return len(solves)

    passage = {"times": [1], "first_passage": 0.1}
    questions = [{"times": [1]}, {"times": [2]}, passage, passage | {"first_passage": 0.2}]
    questions.append(passage | {"mean_time": True})
    assert [solved(**asked) for asked in questions * 2] == [1] * 5 + [0] * 5


@pytest.mark.slow
def test_the_probabilities_outlive_a_mean_time_that_fails(monkeypatch):
    def fail(*_):
        raise bepo.ConvergenceError("It did not converge.")

    monkeypatch.setattr(MonteCarlo, "mean_passage", fail)
    (row,) = bepo.sweep([CASE], None, BRIEF, workers=1, times=5, first_passage=0.5, mean_time=True)
    assert row["first_passage(0.5, t=5)"] > 0
    assert row["mean_passage_time(0.5)"] is None
    assert "did not converge" in row["warnings"]


@pytest.mark.slow
def test_workers_write_a_workbook(tmp_path):
    cases = [CASE, CASE | {"b": 2}]
    rows = bepo.sweep(cases, tmp_path / "out.xlsx", COARSE, times=[1], workers=2)
    header, *body = openpyxl.load_workbook(tmp_path / "out.xlsx").active.values
    written = [row[header.index("mean_x2(t=1)")] for row in body]
    assert written == pytest.approx([row["mean_x2(t=1)"] for row in rows])


@pytest.mark.slow
def test_a_finished_sweep_only_plots(tmp_path, bepo_command, solves):
    cases, out = write_cases(tmp_path / "cases.csv", [1, 2, -1]), tmp_path / "out.csv"
    command = "sweep", cases, "--out", out, "--method=fd", "-o", "shape=17", "--times=1", "--workers=1"
    assert bepo_command(*command).status == 1
    solves.clear()
    outcome = bepo_command(*command, "--plot", "mean_x2", "--against", "Sigma")
    assert (outcome.status, solves) == (1, [])
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert "out.png" in outcome.err
    assert [len(line) <= 80 for line in outcome.out.splitlines() if str(out) not in line] in ([], [True])


def test_failed_rows_are_written_although_there_is_no_plot(tmp_path, bepo_command):
    cases, out = write_cases(tmp_path / "cases.csv", [-1, -2]), tmp_path / "out.csv"
    outcome = bepo_command("sweep", cases, "--out", out, "--method=fd", "--workers=1", "--plot=mean_x2")
    assert (outcome.status, len(read(out))) == (1, 2)
    assert "no plot" in outcome.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--first-passage 1", "needs the 'times'"),
        ("--times 1 --first-passage 0", "must be positive"),
        ("--times -1", "zero or positive"),
        ("--times 1 --mean-time", "'first_passage'"),
        ("--earthquake --times 1", "no 'times'"),
        ("--times 1 --first-passage 1 --method fd", "cannot compute first passage"),
        ("--earthquake --method fd", "does not compute earthquakes"),
        ("--against sigma", "'plot'"),
        ("--plot exceedence --serviceability 1", "did you mean 'exceedance'"),
        ("--plot exceedance(2) --serviceability 1", "did you mean 'exceedance(1)'"),
        ("--plot exceedance", "'serviceability'"),
        ("--plot mean_x2 --against sigam", "did you mean 'sigma'"),
        ("--plot mean_x2 --against time", "Unknown input column"),
        ("--plot mean_x2 --set sigma=1", "which column"),
        ("--plot mean_passage_time --against time --times 1 --first-passage 1 --mean-time", "depend on"),
    ],
)
def test_refusals_come_before_the_work(tmp_path, bepo_command, flags, words):
    cases = write_cases(tmp_path / "cases.csv", [1, 2])
    bepo_command("sweep", cases, "--out", tmp_path / "out.csv", *flags.split()).assert_refused(words)
    assert [*tmp_path.iterdir()] == [cases]


def test_a_plot_needs_a_file_to_stand_beside():
    with pytest.raises(bepo.InputError, match="'out' must be a file"):
        bepo.sweep([CASE], plot="mean_x2", against="b")
