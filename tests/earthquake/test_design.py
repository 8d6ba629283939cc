"""Designs: the search on closed forms, and its result against a fresh earthquake."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

import bepo
from bepo_mc import MonteCarlo
from tests.earthquake.stand_ins import FRAME, MOTION, PEAK_PER_SIGMA, Exponential

SHAKEN = bepo.Structure.from_dict(FRAME), bepo.GroundMotion.from_dict(MOTION)
KEYS = [f"--set={key}={value}" for key, value in (FRAME | MOTION).items() if key != "b"]
RARE_PEAK = PEAK_PER_SIGMA * MOTION["sigma"] * math.log(1e4)


@dataclass(frozen=True)
class Resonant(Exponential):
    """The peak is twice as large at a period of 1 s."""

    def earthquake(self, structure, shaking):
        gain = 1 + math.exp(-(math.log(structure.period) ** 2) / 0.2)
        return super().earthquake(structure, replace(shaking, sigma=shaking.sigma * gain))


def design(method=None, **arguments):
    return bepo.design(*SHAKEN, method=method or Exponential(), **{"probability": 1e-4} | arguments)


@pytest.mark.parametrize(
    ("arguments", "truth"),
    [
        ({"vary": "b", "between": (1e-4, 10), "ductility": 4}, RARE_PEAK / 4),
        ({"vary": "b", "between": (0.115, 0.116), "ductility": 4}, RARE_PEAK / 4),
        (
            {"vary": "Yield acceleration", "between": ("0.1 g", "3 g"), "ductility": 4},
            RARE_PEAK / 4 * SHAKEN[0].k,
        ),
        ({"vary": "sigma", "between": (0.3, 0.001), "peak": RARE_PEAK / 2}, 0.125),
        ({"vary": "pga", "between": ("0.01 g", "1 g"), "residual": 0.12}, 3 * 0.24 / RARE_PEAK),
    ],
)
def test_the_value_is_found(arguments, truth):
    found = design(**arguments)
    assert abs(found.value.value - truth) <= 3 * found.value.error < 0.02 * truth
    assert found.probability.value == 1e-4 > 10 * found.probability.error > 0


def test_the_scaling_law_spares_the_scan():
    assert design(vary="b", between=(0.005, 1), ductility=4).trials[0].size < 9


def test_several_values_are_listed_and_the_other_keys_stay_as_written():
    with pytest.warns(bepo.AccuracyWarning, match=r"Several values of 'period'.* near 0\.\d+, 1\.\d"):
        found = design(Resonant(), vary="period", between=(0.2, 5), peak=1.5 * RARE_PEAK)
    assert found.value.value == pytest.approx(math.exp(math.sqrt(0.2 * math.log(2))), rel=0.01)
    assert found.structure == bepo.Structure.from_dict(FRAME | {"period": found.value.value})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--between=0.005,0.05"], "stays above that, and comes nearest at 0.05"),
        (["--between=0.2,0.5"], "stays below that, and comes nearest at 0.2"),
        (["--between=0,1"], "'b' must be positive"),
        (["--between=1"], "LOW,HIGH"),
        (["--between=1,1"], "two different"),
        (["--probability=5"], "'probability' must lie"),
        (["--peak=1"], "exactly one limit"),
        (["--vary=perod"], "did you mean 'period'"),
        (["--vary=soil", "--set=b=1"], "not a number"),
        (["--vary=mass", "--set=b=1"], "changes nothing"),
        (["--vary=significant_duration", "--set=b=1"], "not described by"),
    ],
)
def test_what_has_no_answer_gets_one_sentence(bepo_command, arguments, words):
    usual = (
        "--method=tests.earthquake.stand_ins:Exponential",
        "--vary=b",
        "--between=0.01,1",
        "--ductility=4",
        "--probability=1e-4",
    )
    bepo_command("design", *KEYS, *usual, *arguments).assert_refused(words)


def test_a_method_without_curves_is_refused():
    white = bepo.GroundMotion.from_dict(MOTION | {"soil": "white"})
    with pytest.raises(bepo.UnsupportedError, match="use 'mc'"):
        bepo.design(
            SHAKEN[0], white, vary="b", between=(0.01, 1), ductility=4, probability=0.1, method="spectral"
        )


@pytest.mark.slow
def test_a_design_meets_its_target_with_another_seed(bepo_command, tmp_path):
    flags = "--vary=b", "--between=0.005,0.1", "--ductility=4", "--probability=1e-4", "--out", tmp_path
    report = bepo_command("design", *KEYS, *flags, "--json").json
    value, chance = (bepo.Estimate(**report[name]) for name in ("value", "probability"))
    check = bepo.earthquake(replace(SHAKEN[0], b=value.value), SHAKEN[1], MonteCarlo(seed=1)).ductility(4)
    assert abs(check.value - 1e-4) < 3 * np.hypot(check.error, chance.error) < 2.5e-5
    assert value.error < 0.01 * value.value
    assert (report["key"], report["warnings"], len([*tmp_path.iterdir()])) == ("b", [], 3)
