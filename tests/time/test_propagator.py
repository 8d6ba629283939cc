"""The propagator on matrices small enough for a dense exponential, and what it costs on a mesh."""

from dataclasses import dataclass

import numpy as np
import pytest
from bepo_upwind import Chain, Upwind
from scipy import linalg

import bepo
from bepo.extend import Resolvent, Task, Trajectory
from bepo.propagation.goal import Goal
from bepo.propagation.propagator import Propagator
from bepo_spectral import SpectralElement


def propagated(generator, state, times, tolerance, rings=False, of_laws=True):
    """The arrivals, and the λ of each solve."""
    solves = []

    def resolvent(lam):
        factors = linalg.lu_factor(lam * np.eye(state.size) - generator)
        return lambda vector: solves.append(lam) or lam * linalg.lu_solve(factors, vector)

    goal = Goal(np.asarray, lambda readings: readings + 1e-2, tolerance, of_laws)
    times = np.array(times, dtype=float)
    return Propagator(resolvent, 1.0, goal).arrivals(state, times, np.full(times.size, rings)), solves


def random_walk(size=120):
    """The transposed generator of a walk that drifts to the middle."""
    drift = np.linspace(3, -3, size - 1)
    rates = np.diag(20 + drift, -1) + np.diag(20 - drift, 1)
    return rates - np.diag(rates.sum(axis=0))


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_times_that_span_decades(tolerance):
    generator, start, times = random_walk(), np.eye(120)[40], [1e-3, 0.1, 2, 5, 1e3]
    arrivals, solves = propagated(generator, start, times, tolerance)
    for time, (state, rough, *_) in zip(times, arrivals, strict=True):
        exact = linalg.expm(time * generator) @ start
        assert np.abs(state - exact).max() < 3 * np.abs(state - rough).max() + 1e-10
        assert np.all(np.abs(state - exact) < tolerance * (exact + 1e-2))
        assert state.sum() == pytest.approx(1, abs=1e-9)
    assert len(set(solves)) <= 5


@pytest.mark.slow
def test_vibration_among_many_dead_modes():
    """Harmonics with a dense range of damping, as a narrow law has. Only the least damped are left."""
    modes = [(harmonic, 0.005 * n) for harmonic in range(12) for n in range(harmonic + 1, 60, 2)]
    generator = linalg.block_diag(*([[-rate, harmonic], [-harmonic, -rate]] for harmonic, rate in modes))
    start, times = np.full(len(generator), 0.1), [150, 300]
    arrivals, solves = propagated(generator, start, times, 1e-3, rings=True, of_laws=False)
    for time, arrival in zip(times, arrivals, strict=True):
        assert arrival.state == pytest.approx(linalg.expm(time * generator) @ start, abs=5e-5)
        assert not arrival.is_blind
    assert len(set(solves)) == 1
    assert all(each.is_blind for each in propagated(generator, start, [3000], 1e-3, of_laws=False)[0])


def test_a_stationary_start_takes_one_solve():
    arrivals, solves = propagated(np.zeros((3, 3)), np.array([0.25, 0.25, 0.5]), [1, 2], 1e-6)
    assert (arrivals[1].state.tolist(), len(solves)) == ([0.25, 0.25, 0.5], 1)


def test_a_plug_in_gets_one_factorization_and_tens_of_solves():
    factored, tasks = [], []

    class Counted(Resolvent):
        def __init__(self, inner):
            self.inner, self.solves = inner, 0
            factored.append(self)

        def backward(self, values):
            raise AssertionError("A law needs only the transpose.")

        def forward(self, weights):
            self.solves += 1
            return self.inner.forward(weights)

    class CountedChain(Chain):
        def resolvent(self, lam):
            return Counted(super().resolvent(lam))

    @dataclass(frozen=True)
    class Released(Upwind):
        """Written against the first release: it reads `marching`, and takes trajectories apart."""

        discretization = CountedChain

        def run(self, task, solve):
            tasks.append(task)
            return super().run(task, solve).map(lambda found: Trajectory(found.mesh, found.answers))

    history = bepo.transient(bepo.PAPER_CASE, [5, 10, 20], method=Released(25))
    assert [task.marching for task in tasks] == [True]
    assert len(factored) == len(history[0].approximation.answers) == 5
    assert all(10 <= each.solves <= 40 for each in factored)


@pytest.mark.slow
def test_a_method_can_still_be_asked_directly():
    task = Task(bepo.PAPER_CASE, 5.0, (0, 0, 0), marching=True)
    laws = SpectralElement(rtol=0.01).evolve(task, np.array([2.0, 5.0]))
    assert [law.statistic("mean_x2") for law in laws.best] == pytest.approx([0.4053, 0.5485], abs=2e-3)


@pytest.mark.slow
def test_the_tolerance_in_time_follows_rtol():
    def error_in_time(rtol):
        laws = bepo.transient(bepo.PAPER_CASE, 5, method=SpectralElement(rtol, level=0))[0].approximation
        return (
            laws.budget(lambda law: law.exceedance(np.array([0.5, 1, 2]))).causes["propagation in time"].max()
        )

    loose, tight = map(error_in_time, (1e-2, 1e-6))
    assert 0 < tight < 1e-7 < 10 * tight + 1e-7 < loose < 1e-2
