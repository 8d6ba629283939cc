"""Finite times, against an independent simulation of 10⁶ paths from rest."""

from dataclasses import replace

import pytest

import bepo
from bepo import Estimate
from bepo.verification.references import reference_cases
from bepo_fd import FiniteDifference
from bepo_fem import FiniteElement
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement
from tests.time.truths import assert_agree

TABLE = {
    "paper": {
        "times": [2, 5, 20],
        "mean_x2": Estimate([0.4053, 0.5485, 0.5941], [6e-4, 8e-4, 9e-4]),
        "level": 0.5,
        "passed": Estimate([0.02102, 0.12481, 0.5104], [1.4e-4, 3.3e-4, 5e-4]),
        "mean_time": Estimate(27.172, 0.025),
    },
    "light_damping": {
        "times": [5, 20, 50],
        "mean_x2": Estimate([0.4314, 0.8010, 1.0339], [7e-4, 1.3e-3, 1.5e-3]),
        "level": 1,
        "passed": Estimate([0.00712, 0.17075, 0.4835], [8e-5, 3.8e-4, 5e-4]),
        "mean_time": Estimate(69.74, 0.06),
    },
}
COARSE = SpectralElement(rtol=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLE)
def test_the_default_method_meets_the_table(name):
    row = TABLE[name]
    history = bepo.transient(reference_cases()[name].oscillator, row["times"], first_passage=row["level"])
    passage = history.first_passage
    for found, key in (
        (history.statistics["mean_x2"], "mean_x2"),
        (passage.probability, "passed"),
        (passage.mean_time, "mean_time"),
    ):
        assert_agree(found, row[key], within=0.005)
    if name == "paper":
        tails = Estimate([0.1114, 0.0551, 0.0023], [3e-4, 2e-4, 5e-5])
        assert_agree(history.at(2).exceedance([0.05, 0.25, 1]), tails, within=0.005)
        assert history.at(2).serviceability(0).value == pytest.approx(0.87, abs=0.005)
    assert history.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLE)
@pytest.mark.parametrize(
    ("method", "within"),
    [(FiniteDifference(shape=49), 0.2), (FiniteElement(shape=(25, 49, 25)), 0.03), (MonteCarlo(), 0.01)],
    ids=["fd", "fem", "mc"],
)
def test_other_methods_meet_the_moments(name, method, within):
    history = bepo.transient(reference_cases()[name].oscillator, TABLE[name]["times"], method=method)
    assert_agree(history.statistics["mean_x2"], TABLE[name]["mean_x2"], within)


@pytest.mark.slow
def test_passage_errors_cover_a_much_finer_mesh():
    ours, finer = (
        bepo.first_passage(bepo.PAPER_CASE, 0.5, [2, 5], method=method).probability
        for method in ("spectral", SpectralElement(level=(0, 2, 2)))
    )
    assert_agree(ours, finer)


@pytest.mark.slow
def test_simulated_passage():
    passage = bepo.first_passage(bepo.PAPER_CASE, 0.5, [2, 5, 20], method="mc")
    assert_agree(passage.probability, TABLE["paper"]["passed"])
    assert_agree(passage.mean_time, TABLE["paper"]["mean_time"])


def test_passage_that_simulation_never_sees():
    passage = bepo.first_passage(bepo.PAPER_CASE, 6, 5, method=MonteCarlo(duration=1e5))
    assert passage.probability.value == 0 < passage.probability.error
    assert passage.mean_time.value > 1e3
    assert any("lower bound" in warning for warning in passage.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("oscillator", "start"),
    [
        (reference_cases()["perfectly_plastic"].oscillator, (0, 0, 0)),
        (reference_cases()["loaded_drag"].oscillator, (0.5, -1.5, -0.8)),
        (replace(bepo.PAPER_CASE, alpha=1, force="0"), (0.2, 0, 0.5)),
    ],
    ids=["alpha 0", "from a face", "undamped"],
)
def test_spectral_elements_agree_with_simulation(oscillator, start):
    ours, simulated = (
        bepo.transient(oscillator, [1, 4], start, method, first_passage=1.5) for method in (COARSE, "mc")
    )
    for name in ("mean_x", "mean_x2", "mean_delta2", "plastic_flow_rate"):
        assert_agree(ours.statistics[name], simulated.statistics[name])
    assert_agree(ours.exceedance(1), simulated.exceedance(1))
    for level in (-0.5, 0.5):
        assert_agree(ours.crossing_rate(level), simulated.crossing_rate(level))
    assert_agree(ours.first_passage.probability, simulated.first_passage.probability)
    assert_agree(ours.first_passage.mean_time, simulated.first_passage.mean_time)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [COARSE, FiniteDifference(33), FiniteElement(shape=21), "mc"],
    ids=["spectral", "fd", "fem", "mc"],
)
def test_one_observable_over_all_starts(method):
    field = bepo.expectation(bepo.PAPER_CASE, "x^2", 2, method)
    assert_agree(field.at(0, 0, 0), TABLE["paper"]["mean_x2"][0])
    assert field.at(1, 1, 0).value > 2 * field.at(0, 0, 0).value


@pytest.mark.slow
def test_times_in_any_order_with_zero():
    history = bepo.transient(bepo.PAPER_CASE, [1, 0, 0.01, 1], (0.5, 1, 0.25), COARSE)
    means = history.statistics["mean_x"].value
    assert means[0] == means[3]
    assert means[1:3] == pytest.approx([0.5, 0.51], abs=1e-4)
    assert history[1].exceedance([0.2, 0.25]).value.tolist() == [1, 0]


def test_a_start_beyond_the_level():
    passage = bepo.first_passage(bepo.PAPER_CASE, 0.5, [0, 1], start=(1, 0, 0))
    assert (passage.probability.value.tolist(), passage.mean_time.value) == ([1, 1], 0)
    assert "already" in passage.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("--times -1,2", "--times"),
        ("--times 1 --start 0,0,1.5", "|z|"),
        ("--times 1 --first-passage 0", "first_passage"),
        ("", "--times"),
        ("--times 1 --first-passage 1 --method fd", "first passage"),
        ("--times 1 --first-passage 1 --method fem", "first passage"),
    ],
)
def test_refusals(bepo_command, arguments, word):
    bepo_command("transient", *arguments.split()).assert_refused(word)


@pytest.mark.slow
def test_the_command(bepo_command, tmp_path):
    arguments = (
        "transient",
        "-o",
        "rtol=0.01",
        "--times",
        "0,2",
        "--first-passage",
        0.5,
        "--serviceability",
        0.25,
    )
    report = bepo_command(*arguments, "--json", "--out", tmp_path).json
    assert report["times"] == [0, 2]
    assert [entry["value"] for entry in report["first_passage"]["probability"]] == pytest.approx(
        [0, 0.0211], abs=3e-4
    )
    assert report["statistics"]["mean_x2"][1]["value"] == pytest.approx(0.406, abs=1e-3)
    assert {path.name for path in tmp_path.iterdir()} == {"transient.json", "transient.csv", "transient.png"}
    assert "exceedance(0.25)" in bepo_command(*arguments).out
