"""Each mistake fails the verification, with a message that points at it."""

from dataclasses import dataclass, replace
from functools import wraps

import numpy as np
import pytest
from bepo_upwind import Chain, Upwind

import bepo
from bepo.extend import GridLaw
from bepo.verification import measured, suite

pytestmark = pytest.mark.slow

SMALL = (33, 49, 17)


def misreading(**changes):
    """The chain of an oscillator whose parameters are changed, each by a function of the true oscillator."""

    class Misread(Chain):
        def stencil(self):
            wrong = {name: change(self.oscillator) for name, change in changes.items()}
            return Chain(replace(self.oscillator, **wrong), self.nodes).stencil()

    return Misread


class ReversedUpperFace(Chain):
    def stencil(self):
        rates = super().stencil()
        return rates | {(1, 0, 0): np.zeros(1), (-1, 0, 0): rates[-1, 0, 0] + rates[1, 0, 0]}


class StuckLowerFace(Chain):
    def stencil(self):
        return super().stencil() | {(-1, 0, 0): np.zeros(1)}


class NoWayOffTheFace(Chain):
    def stencil(self):
        rates, (_, y, z) = super().stencil(), self.points
        is_last = (z == z.max()) & (y == y[y > 0].min())
        return rates | {(0, -1, 0): rates[0, -1, 0] * ~is_last}


class NoWayOntoTheFace(Chain):
    def stencil(self):
        rates, (_, y, z) = super().stencil(), self.points
        return rates | {(0, 1, 0): rates[0, 1, 0] * ~((z == z.max()) & (y == 0))}


class SlowElasticPhase(Chain):
    def stencil(self):
        return {offset: rate * (0.7 if offset[2] else 1) for offset, rate in super().stencil().items()}


class UpcrossingsOnly(Chain):
    def law(self, weights):
        class Halved(GridLaw):
            def crossing_rate(self, levels):
                return super().crossing_rate(levels) / 2

        law = super().law(weights)
        return Halved(law.u, law.y, law.z, law.weights, sheared=True)


WrongAlpha = misreading(alpha=lambda o: o.alpha + (1 - 2 * o.alpha) * (1 - o.alpha) / 2)
"""Right at α = 1/2 and at α = 1."""
SigmaForVariance = misreading(sigma=lambda o: o.sigma**0.5)

MISTAKES = {
    "wrong sign on one face": (ReversedUpperFace, "the sign of the transport on the upper plastic face"),
    "no transport on one face": (StuckLowerFace, "the speed of the transport on the lower plastic face"),
    "no coupling off the corner": (NoWayOffTheFace, "the corner y = 0 of the upper plastic face"),
    "no coupling onto the corner": (NoWayOntoTheFace, "the corner y = 0 of the upper plastic face"),
    "σ for σ²": (SigmaForVariance, "σ for σ²"),
    "σ² for σ²/2": (misreading(sigma=lambda o: o.sigma * 2**0.5), "a missing factor 1/2"),
    "wrong α": (WrongAlpha, "the post-yield ratio"),
    "stiffness too high": (misreading(k=lambda o: 1.4 * o.k), "the restoring force"),
    "no load": (
        misreading(force=lambda o: lambda x, y: o.force_at(x, y) - o.force_at(0 * x, 0 * y)),
        "its load acts as 0.0",
    ),
    "damping doubled": (misreading(force=lambda o: lambda x, y: o.force_at(x, 2 * y)), "its damping acts as"),
    "slow elastic phase": (SlowElasticPhase, "the transport in the elastic phase"),
    "crossings in one direction": (UpcrossingsOnly, "how crossing rates are read"),
}


def spoilt(chain, disguise=lambda found: found):
    @dataclass(frozen=True)
    class Spoilt(Upwind):
        discretization = chain

        def discretize(self, task):
            return disguise(super().discretize(task))

    return Spoilt(SMALL)


def vague(found):
    wider = [replace(c, factor=100 * c.factor, factors={}) for c in found.comparisons]
    return replace(found, comparisons=tuple(wider))


def apologetic(found):
    return replace(found, warnings=("This result may be inaccurate.",))


def failed(verification):
    return [check for check in verification.checks if check.verdict == "fail"]


@pytest.fixture(autouse=True)
def one_thread(monkeypatch):
    """On grids this small, threads only contend for the GIL."""
    monkeypatch.setenv("BEPO_THREADS", "1")


def test_without_a_mistake_nothing_fails_on_this_grid():
    assert failed(bepo.verify(spoilt(Chain))) == []


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_fails_and_is_named(name, monkeypatch):
    (chain, pointer), named = MISTAKES[name], []

    def until_named(group):
        """No later check can undo a failure, so they are left out."""

        @wraps(group)
        def checks(subject):
            for check in () if named else group(subject):
                if check.verdict == "fail" and pointer in check.detail:
                    named.append(check)
                yield check

        return checks

    monkeypatch.setattr(suite, "GROUPS", [*map(until_named, suite.GROUPS)])
    verification = bepo.verify(spoilt(chain))
    assert not verification
    assert any(pointer in check.detail for check in failed(verification)), verification


@pytest.mark.parametrize("disguise", [vague, apologetic])
@pytest.mark.parametrize("name", ["wrong α", "wrong sign on one face"])
def test_neither_wide_errors_nor_a_blanket_warning_hide_it(name, disguise):
    chain, pointer = MISTAKES[name]
    verification = bepo.verify(spoilt(chain, disguise))
    assert not verification
    assert failed(verification)
    assert any(pointer in check.detail for check in verification.failures), verification
    assert not any(check.verdict == "pass" for check in verification.checks if "values" in check.name)


@pytest.mark.parametrize("disguise", [vague, apologetic])
def test_a_sound_method_that_decides_nothing_does_not_pass(disguise):
    verification = bepo.verify(spoilt(Chain, disguise))
    assert "reference figures decided" in [check.name for check in verification.failures]


def test_a_false_order_is_caught(monkeypatch):
    monkeypatch.setattr(suite, "GROUPS", [each for each in suite.GROUPS if each is measured.declared_order])

    @dataclass(frozen=True)
    class Boastful(Upwind):
        order = 2

    assert "declared order" in [check.name for check in failed(bepo.verify(Boastful((17, 33, 17))))]
