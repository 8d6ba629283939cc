"""The mean passage time has a mesh of its own, and is solved only when wanted."""

import pickle
from dataclasses import dataclass

import pytest

import bepo
from bepo import Estimate, Oscillator
from bepo_spectral import SpectralElement
from tests.time.truths import FRAME, assert_agree


@dataclass(frozen=True)
class Counting(SpectralElement):
    calls = []  # noqa: RUF012

    def mean_passage(self, task):
        self.calls.append(task)
        return super().mean_passage(task)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("oscillator", "level", "expected"),
    [
        (Oscillator(1, 1, 1, 0.5, "0"), 2, Estimate(45.7, 0.05)),
        (Oscillator(1, 0.5, 1, 0.5, "-0.1*y+0.001*x^3"), 1, Estimate(63.8, 0.7)),
    ],
    ids=["undamped", "softening"],
)
def test_it_owes_nothing_to_the_times_asked(oscillator, level, expected):
    soon, later, simulated = (
        bepo.first_passage(oscillator, level, time, method=method)
        for time, method in ((0.2, "spectral"), (3, "spectral"), (0.2, "mc"))
    )
    assert_agree(soon.mean_time, expected, within=2e-3)
    assert_agree(simulated.mean_time, soon.mean_time, within=0.01)
    assert soon.mean_time.to_dict() == later.mean_time.to_dict()
    assert soon.warnings == []


@pytest.mark.slow
def test_a_wait_far_longer_than_the_first_scales():
    """Without damping the energy is a squared Bessel process, which takes 2E/σ² to reach E."""
    found = bepo.first_passage(
        Oscillator(1, 1, 1, 0.05, "0"), 1, 0.1, method=SpectralElement(rtol=5e-3)
    ).mean_time
    assert found.value == pytest.approx(2**2 / 0.05**2, rel=0.1)
    assert found.error < 0.05 * found.value


def test_it_is_solved_once_and_only_when_read():
    Counting.calls.clear()
    history = bepo.transient(bepo.PAPER_CASE, 0.1, method=Counting(), first_passage=0.5)
    assert "mean time" not in repr(history.first_passage)
    assert (history.warnings, Counting.calls) == ([], [])
    assert history.first_passage.mean_time is history.first_passage.mean_time
    assert "mean time 27.1" in repr(history.first_passage)
    assert len(Counting.calls) == 1


def test_it_can_be_read_after_pickling():
    passage = pickle.loads(pickle.dumps(bepo.first_passage(bepo.PAPER_CASE, 0.5, 0.1)))
    assert_agree(passage.mean_time, Estimate(27.172, 0.025), within=2e-3)


def test_a_passage_too_rare_to_resolve():
    passage = bepo.first_passage(FRAME, 0.4, 0.01)
    assert passage.mean_time.error >= passage.mean_time.value > 1e9
    assert "only known to exceed" in passage.warnings[0]


@pytest.mark.slow
def test_the_flag_that_skips_it(bepo_command):
    arguments = "transient", "--times", 0.1, "--first-passage", 0.5, "--no-mean-time"
    assert bepo_command(*arguments, "--json").json["first_passage"]["mean_time"] is None
    assert "Mean time" not in bepo_command(*arguments).out
    assert "Mean time to first passage: 27.1" in bepo_command(*arguments[:-1]).out


@pytest.mark.slow
def test_a_few_paths_that_survive_a_kick_make_most_of_the_mean():
    ours, simulated = (
        bepo.first_passage(FRAME, 0.03, 0, (0, 0.6, 0), m).mean_time for m in ("spectral", "mc")
    )
    assert_agree(simulated, ours, within=0.02)
    assert ours.error < 0.005 * ours.value
