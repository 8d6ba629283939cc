"""First passage by splitting, and its comparison with spectral elements."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bepo
from bepo_mc import MonteCarlo
from tests.time.truths import FRAME, FRAME_AT_10, assert_agree, gaussian_law

LINEAR = replace(bepo.PAPER_CASE, alpha=1)
SPLIT = MonteCarlo(sampling="splitting")


def gaussian_tail(level, start, time):
    """So early, a path that has passed is all but surely still beyond."""
    (mean, _), covariance = gaussian_law(LINEAR, np.array(start), time)
    return stats.norm.sf(LINEAR.b + level, [mean, -mean], covariance[0, 0] ** 0.5).sum()


@pytest.mark.slow
def test_with_no_options_the_rare_times_are_split():
    passage = bepo.first_passage(FRAME, 0.1, [10, 0.05], method="mc")
    assert_agree(passage.probability[0], FRAME_AT_10["passage(0.1)"], within=0.08)
    assert passage.probability[1].value == 0 < passage.probability[1].error < 1e-8
    assert (passage.settings["split_times"], passage.warnings) == (2, [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("level", "start", "times"),
    [(1e-9, (0, 0, 0), [0.7]), (0.5, (0.49, 0, 0), [0.6]), (1, (0, 2, 0), [0.8])],
)
def test_early_passage_is_a_gaussian_tail(level, start, times):
    found = bepo.first_passage(LINEAR, level, times, start, SPLIT).probability
    assert_agree(found, np.array([gaussian_tail(level, start, time) for time in times]), within=0.09)


def test_what_splitting_never_sees_is_bounded():
    found = bepo.first_passage(bepo.PAPER_CASE, 10, [0.1, 1, 5], method=SPLIT).probability
    assert np.all((found.value == 0) & (found.error > 0) & (found.error < 1e-8))


def test_an_instant_takes_no_time():
    (found,) = bepo.first_passage(bepo.PAPER_CASE, 0.5, 1e-6, method=SPLIT).probability
    assert found.value == 0 < found.error < 0.01


def test_a_certain_passage_has_an_error():
    (found,) = bepo.first_passage(bepo.PAPER_CASE, 0.5, 2, (0, 20, 0), SPLIT).probability
    assert found.value == 1
    assert 0 < found.error < 1e-3


def test_a_duration_alone_means_plain_paths():
    passage = bepo.first_passage(bepo.PAPER_CASE, 4, 5, method=MonteCarlo(duration=1e4))
    assert list(passage.settings) == ["dt", "duration", "seed", "scheme"]


def test_plain_paths_go_on_until_they_could_see_the_rarest():
    method = MonteCarlo(sampling="plain", rarest=1e-5)
    (found,) = bepo.first_passage(bepo.PAPER_CASE, 4, 1, method=method).probability
    assert found.value == 0 < found.error <= 1e-5


@pytest.mark.slow
def test_the_comparison(bepo_command, tmp_path):
    asked = "--first-passage 2 --times 0,2 --start 0,-0.1,0 -o spectral.rtol=0.003 -o mc.sampling=splitting"
    outcome = bepo_command("compare", *asked.split(), "--json", "--out", tmp_path)
    report, passage = outcome.json, outcome.json["first_passage"]
    assert (outcome.status, report["verdicts"]) == (0, {"passed_by(0)": "agree", "passed_by(2)": "agree"})
    assert (passage["level"], passage["times"], passage["start"]) == (2, [0, 2], [0, -0.1, 0])
    assert sorted(passage["probability"]) == ["mc", "spectral"]
    assert 0 < passage["probability"]["mc"][1]["value"] < 1e-4
    assert [text.split()[0] for text in report["warnings"]] == ["fd", "fem"]
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".csv", ".json", ".png", ".tex"]


def test_a_planted_error_in_the_tail_is_found():
    class Shaken(MonteCarlo):
        def passage(self, task, times):
            return super().passage(replace(task, oscillator=replace(task.oscillator, sigma=1.03)), times)

    check = bepo.compare_passages(bepo.PAPER_CASE, 0.5, 0.9, methods=[SPLIT, Shaken(sampling="splitting")])
    assert check.verdicts == {"passed_by(0.9)": "disagree"}


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("--first-passage 1", "--times"),
        ("--times 1", "--first-passage"),
        ("--first-passage 0 --times 1", "first_passage"),
        ("--first-passage 1 --times 1 --lam 1", "--lam"),
        ("--first-passage 1 --times 1 --methods fd,mc", "first passage"),
    ],
)
def test_refusals_of_the_comparison(bepo_command, arguments, word):
    bepo_command("compare", *arguments.split()).assert_refused(word)
