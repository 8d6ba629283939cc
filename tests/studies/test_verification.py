"""The suite passes for the methods, and fails for methods with a planted mistake."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pytest
from bepo_upwind import Chain, Upwind

import bepo
from bepo.verification.references import read_figure, reference_cases
from bepo_fd import FiniteDifference

SMALL = (41, 65, 25)


class FlippedSign(Chain):
    def stencil(self):
        """β with +k(1−α)z for −k(1−α)z."""
        o = self.oscillator
        rates, drift = super().stencil(), o.drift(*self.points) + 2 * o.k * (1 - o.alpha) * self.points[2]
        for sign in (-1, 1):
            rates[0, sign, 0] = (
                np.maximum(sign * drift, 0) / self.spacings[1] + o.diffusivity / self.spacings[1] ** 2
            )
        return rates


class DoubledDiffusion(Chain):
    def stencil(self):
        return Chain(replace(self.oscillator, sigma=self.oscillator.sigma * 2**0.5), self.nodes).stencil()


class DroppedFace(Chain):
    def stencil(self):
        return super().stencil() | {(-1, 0, 0): np.zeros(1)}


@pytest.mark.parametrize("name", ["fd", "mc"])
def test_methods_pass(name):
    assert bepo.verify(name)


def test_the_unspoilt_example_passes():
    assert bepo.verify(Upwind())


@pytest.mark.parametrize(
    ("mistake", "caught_by"),
    [(FlippedSign, "ultra-weak residual"), (DoubledDiffusion, "energy balance"), (DroppedFace, "symmetry")],
)
def test_mistakes_are_caught(mistake, caught_by):
    @dataclass(frozen=True)
    class Spoilt(Upwind):
        discretization = mistake

    verification = bepo.verify(Spoilt(SMALL))
    assert not verification
    failure = next(check for check in verification.failures if check.name == caught_by)
    assert float(re.search(r"(\S+) errors off", failure.detail)[1]) > 3


def test_a_false_order_is_caught():
    @dataclass(frozen=True)
    class Boastful(Upwind):
        order = 2

    assert "declared order" in [check.name for check in bepo.verify(Boastful((17, 33, 17))).failures]


def test_the_papers_settings_confess_on_rare_yield():
    case = reference_cases()["rare_yield"]
    measure = bepo.solve(case.oscillator, FiniteDifference(lam=1e-3, x_max=3.5, y_max=3.5))
    assert abs(measure.statistics["mean_delta2"].value / case.values["mean_delta2"].value - 1) > 0.3
    for cause in ("to forget its start", "mass is negative", "mean_delta2"):
        assert any(cause in warning for warning in measure.warnings), cause


@pytest.mark.parametrize("name", bepo.method_names())
def test_the_papers_case_gives_no_warning_at_moderate_levels(name):
    measure = bepo.solve(bepo.PAPER_CASE, name)
    for figure, reference in reference_cases()["paper"].values.items():
        if reference.value > 1e-3:
            read_figure(measure, figure)
    assert measure.warnings == []
