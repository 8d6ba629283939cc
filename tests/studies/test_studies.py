from dataclasses import replace

import numpy as np
import pytest

import bepo
from bepo.paper.tables import compute_tables, matches_print
from bepo_fd import FiniteDifference
from bepo_fem import FiniteElement
from bepo_mc import MonteCarlo

QUICK = ("--methods", "fd,fem,mc", "-o", "fd.shape=33", "-o", "fem.shape=21", "-o", "mc.duration=2e5")


@pytest.mark.slow
def test_compare(bepo_command, tmp_path):
    outcome = bepo_command("compare", *QUICK, "--crossing", "0,1", "--json", "--out", tmp_path)
    assert (outcome.status, outcome.json["agree"]) == (0, True)
    assert outcome.json["results"]["fem"]["crossing_rate"][1]["level"] == 1
    assert (tmp_path / "compare.png").stat().st_size > 10_000


@pytest.mark.slow
def test_compare_at_a_finite_lambda(bepo_command, tmp_path):
    outcome = bepo_command(
        "compare",
        *QUICK,
        "--lam",
        0.5,
        "--start",
        "0.875,1.3125,0.5",
        "--observable",
        "x",
        "--json",
        "--out",
        tmp_path,
    )
    assert outcome.json["agree"]
    assert [entry["value"] for entry in outcome.json["resolvent"].values()] == pytest.approx(
        [0.886] * 3, abs=0.02
    )
    assert (tmp_path / "resolvent_fem.vtu").exists()


@pytest.mark.slow
def test_wide_errors_make_a_comparison_inconclusive(bepo_command, tmp_path):
    arguments = "compare", "--methods", "spectral,fd", "-o", "fd.shape=9"
    outcome = bepo_command(*arguments, "--out", tmp_path)
    assert outcome.status == 0
    assert "The comparison is inconclusive" in outcome.out
    report = bepo_command(*arguments, "--json").json
    assert (report["conclusive"], report["verdicts"]["mean_delta2"]) == (False, "inconclusive")
    assert "inconclusive" in (tmp_path / "compare.csv").read_text("utf-8")
    assert "mean\\_delta2" in (tmp_path / "compare.tex").read_text("ascii")


def test_a_disagreement_is_a_failure(bepo_command):
    outcome = bepo_command(
        "compare", "--methods", "fd,mc", "-o", "fd.shape=33", "-o", "fd.y_max=0.05", "-o", "mc.duration=2e5"
    )
    assert outcome.status == 1
    assert "DISAGREE" in outcome.out


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("-o shape=9", "'shape'"),
        ("--start 0,0,0", "--lam"),
        ("--lam 1 --start 0,0,2", "|z|"),
        ("--lam 1 --start 0,0", "'start'"),
        ("--lam -1", "'lam'"),
    ],
)
def test_bad_comparisons(bepo_command, arguments, word):
    bepo_command("compare", *arguments.split()).assert_refused(word)


def test_the_field_flattens_from_any_start():
    study = bepo.lambda_study(
        bepo.PAPER_CASE, "x^2", [1, 1e-2, 1e-4], [(0, 0, 0), (2, 1, 1)], FiniteDifference(33)
    )
    gaps = np.abs(study.values.value - study.limit.value)
    assert (gaps[1:] < gaps[:-1] / 10).all()


@pytest.mark.slow
def test_the_tables_match_the_paper():
    tables = compute_tables(129)
    assert matches_print(tables)
    tables["2"]["z"]["orders"][1] += 0.02
    assert not matches_print(tables)


@pytest.mark.slow
def test_quick_paper(bepo_command, tmp_path):
    outcome = bepo_command("paper", "--quick", "--json", "--out", tmp_path)
    assert outcome.status == 0
    assert [len(numbers) for numbers in outcome.json["tables"]["2"]["y"].values()] == [3, 2]
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        "crossing_rate",
        "serviceability",
        "hysteresis",
        "lambda",
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "direction", "order"),
    [
        (FiniteElement(shape=(17, 65, 17)), "y", 2),
        (MonteCarlo(dt=0.05, duration=2e6, scheme="euler"), None, 1),
    ],
)
def test_convergence_of_other_methods(method, direction, order):
    study = bepo.convergence_study(bepo.PAPER_CASE, "x^2", 0.5, method, direction, meshes=3)
    assert study.orders == [pytest.approx(order, abs=0.5)]


def test_stopping_times_bracket_the_plastic_phases():
    path = MonteCarlo(dt=0.001).path(bepo.PAPER_CASE, 200)
    starts, stops = path.stopping_times()
    assert len(stops) > 5
    for stop, start in zip(stops, starts[1:], strict=False):
        assert (
            np.ptp((path.x - path.z)[stop : start - 1], axis=0) < 1e-4 if start - stop > 1 else start > stop
        )
    assert (path.y[stops] * path.z[stops] < 0.1).all()


def test_lyapunov_in_the_papers_case():
    theorem = bepo.lyapunov(bepo.PAPER_CASE)
    assert (theorem.C, theorem.C1, theorem.bound()) == pytest.approx((1.75, 1 / 6, 10.5))
    mean = bepo.solve(bepo.PAPER_CASE, FiniteDifference(65)).expect(lambda x, y, z: theorem.V(x, y))
    assert abs(mean.value - 1.0708) < 3 * mean.error


def test_derived_constants_pass_the_check_of_given_ones():
    oscillator = replace(bepo.PAPER_CASE, force="0.3 + 0.1*x - 0.7*y")
    derived = bepo.lyapunov(oscillator)
    constants = {name: getattr(derived, name) for name in ("c0", "c1", "c2", "d0", "d1", "d2")}
    assert bepo.lyapunov(oscillator, **constants) == derived
    with pytest.raises(bepo.InputError, match="fails at"):
        bepo.lyapunov(oscillator, **constants | {"c2": 0})


@pytest.mark.parametrize(
    ("change", "word"),
    [({"alpha": 0}, "d1 < kα"), ({"force": "0"}, "c0 > 0"), ({"force": "-y^3"}, "not affine")],
)
def test_lyapunov_assumptions(change, word):
    with pytest.raises(bepo.InputError, match=word):
        bepo.lyapunov(replace(bepo.PAPER_CASE, **change))
