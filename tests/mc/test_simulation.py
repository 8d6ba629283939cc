import os
import signal
import subprocess
import sys
import time
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bepo
from bepo.model.expression import FUNCTIONS
from bepo.verification.references import read_figure, reference_cases
from bepo_mc import MonteCarlo
from bepo_mc.counting import NO_COUNTS
from bepo_mc.dynamics import dynamics_of
from bepo_mc.formulas import evaluate, program_of
from bepo_mc.random_numbers import draw_normals, streams_from
from bepo_mc.stepping import Paths, Twin, scratch_for, step, white_noise_gains

SHORT = MonteCarlo(duration=2e5)


@pytest.mark.slow
@pytest.mark.parametrize("name", reference_cases())
@pytest.mark.usefixtures("shared_laws")
def test_reference_values(name):
    case = reference_cases()[name]
    measure = bepo.solve(case.oscillator, "mc")
    for figure, reference in case.values.items():
        found = read_figure(measure, figure)
        assert abs(found.value - reference.value) <= 3 * found.error, figure


@pytest.mark.parametrize("scheme", ["splitting", "euler"])
def test_the_error_includes_the_time_step(scheme):
    measure = bepo.solve(bepo.PAPER_CASE, MonteCarlo(dt=0.1, duration=2e6, scheme=scheme))
    found = measure.statistics["plastic_probability"]
    bias = abs(found.value - 0.09393387)
    assert bias > 0.002
    assert bias / 3 < found.error < 5 * bias


def one_step(euler, dt, noise):
    """The paper's oscillator from (0.3, 2, 0.9), which yields within the step. Gives x, y, z and the flow."""
    paths = Paths(*np.array([[0.3], [2.0], [0.9], [0], [1], [0]]))
    with dynamics_of(bepo.PAPER_CASE, euler) as dynamics:
        twin = Twin(paths, white_noise_gains(dynamics, 1.0, np.array([dt])), NO_COUNTS)
        step(dynamics, twin, np.full(1, noise, np.float32), scratch_for(dynamics, 1))
    return np.r_[paths.x, paths.y, paths.z, paths.flow]


def test_euler_is_the_papers_scheme():
    y = 2 + 0.1 * (-2 - 0.45 - 0.15) + 0.5 * 0.1**0.5
    assert one_step(True, dt=0.1, noise=0.5) == pytest.approx([0.5, y, 1, 0.1])


def test_splitting_kicks_exactly_between_two_half_drifts():
    decay = np.exp(-0.2)
    y = 2 * decay + (1 - decay) * (-0.25 - 0.5) + 0.5 * np.sqrt((1 - decay**2) / 2)
    assert one_step(False, dt=0.2, noise=0.5) == pytest.approx([0.5 + 0.1 * y, y, 1, 0.1 + 0.1 * y])


def test_threads_do_not_change_the_numbers(monkeypatch):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("BEPO_THREADS", threads)
        measure = bepo.solve(bepo.PAPER_CASE, SHORT)
        field = bepo.resolvent(bepo.PAPER_CASE, "x", 0.5, replace(SHORT, duration=2e4))
        figures = [
            *measure.statistics.values(),
            measure.crossing_rate(1),
            measure.expect("x^4"),
            field.at(1, 0, 0),
        ]
        results.append([figure.to_dict() for figure in figures])
    assert results[0] == results[1]
    assert bepo.solve(bepo.PAPER_CASE, replace(SHORT, seed=1)).statistics["mean_x"].to_dict() != results[0][0]


@pytest.mark.slow
def test_a_python_force_follows_its_formula():
    formula = reference_cases()["loaded_drag"]
    function = replace(formula.oscillator, force=lambda x, y: 0.25 - 0.3 * y - 0.4 * y * np.abs(y))
    found = bepo.solve(function, SHORT).statistics["mean_y2"]
    assert abs(found.value - formula.values["mean_y2"].value) < 3 * found.error < 0.01


@pytest.mark.parametrize(
    "force",
    [f"{name}(x{', y' * (function.nin - 1)})" for name, function in FUNCTIONS.items()]
    + ["x^2 - y^3/x + x^y", "+x*-y", "(x<y) + 2*(x<=1) + 4*(x>y) + 8*(x>=1)"],
)
def test_compiled_formulas_match_numpy(force):
    oscillator = replace(bepo.PAPER_CASE, force=force)
    x, y, stack = np.array([0.3, 1.0, 1.4]), np.array([0.7, 1.0, -0.2]), np.empty((20, 3))
    evaluate(program_of(oscillator), x, y, stack)
    assert stack[0] == pytest.approx(oscillator.force_at(x, y))


def test_the_noise_is_normal_and_uncorrelated():
    draw_normals(streams := streams_from(np.random.SFC64(0).random_raw((4, 500_000))))
    noise = streams.normals
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.01
    assert abs(np.corrcoef(noise)[0, 1]) < 0.005
    assert abs(np.corrcoef(noise**2)[0, 1]) < 0.005


def test_the_noise_is_box_muller_on_numpys_sfc64():
    generator = np.random.SFC64(5)
    streams = streams_from(generator.state["state"]["state"].reshape(4, 1))
    for bits in generator.random_raw(1000).tolist():
        draw_normals(streams)
        point = np.sqrt(-2 * np.log(((bits >> 33) + 0.5) / 2**31)) * np.exp(
            2j * np.pi * (bits % 2**32) / 2**32
        )
        assert streams.normals[:, 0] == pytest.approx([point.real, point.imag], abs=5e-6)


def test_no_event_is_an_upper_bound():
    measure = bepo.solve(bepo.PAPER_CASE, SHORT)
    rate = measure.crossing_rate(5.5)
    assert rate.value == 0 < rate.error
    assert "upper bound" in measure.warnings[-1]


def test_a_short_run_says_that_delta_has_not_mixed():
    measure = bepo.solve(reference_cases()["rare_yield"].oscillator, SHORT)
    assert any("not mixed" in warning for warning in measure.warnings)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_duration():
    peaks = []
    for duration in (3e6, 1.2e7):
        tracemalloc.start()
        bepo.solve(bepo.PAPER_CASE, MonteCarlo(duration=duration, dt=0.1))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_paths_longer_than_the_duration_are_refused():
    with pytest.raises(bepo.InputError, match="'duration'"):
        bepo.resolvent(bepo.PAPER_CASE, "x", 1e-9, "mc")


def test_blowing_up_is_an_error():
    with pytest.raises(bepo.ConvergenceError, match="dt"):
        bepo.solve(replace(bepo.PAPER_CASE, force="-y - x^3"), MonteCarlo(dt=2, duration=1e5))


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_stops_an_endless_run():
    script = (
        "import signal, bepo, bepo_mc, bepo.runtime\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "bepo.runtime.progress_listener.set(lambda *_: print(flush=True))\n"
        "bepo.solve(bepo.PAPER_CASE, bepo_mc.MonteCarlo(duration=1e13))"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        try:
            process.stdout.readline()
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


@pytest.mark.slow
def test_a_field_whose_paths_never_yield_still_has_an_error():
    quiet, start = bepo.Oscillator(k=1, alpha=0.5, b=1, sigma=0.4, force="-y"), (0.3, 0, 0.1)
    found = bepo.resolvent(quiet, "delta", 2, MonteCarlo(duration=2e3)).at(*start)
    truth = bepo.resolvent(quiet, "delta", 2).at(*start)
    assert found.value == pytest.approx(0.2, abs=1e-12)
    assert 1e-9 < abs(found.value - truth.value) < 3 * found.error < 1e-3
