"""bepo inside another program, or on a machine with limits."""

import io
import pickle
import resource
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import bepo
from bepo import machine
from bepo.cli.main import main
from bepo.runtime import require_memory, thread_count
from bepo_fd import FiniteDifference
from bepo_fem import FiniteElement
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement

METHODS = {
    "fd": FiniteDifference(11),
    "fem": FiniteElement(shape=9),
    "mc": MonteCarlo(duration=2e4),
    "spectral": SpectralElement(level=-2),
}
DRAG = replace(bepo.PAPER_CASE, force=lambda x, y: -y - 0.1 * y * np.abs(y))
QUESTIONS = {
    "measure": (lambda method: bepo.solve(DRAG, method), lambda found: found.exceedance(0.5)),
    "resolvent": (lambda m: bepo.resolvent(DRAG, lambda x, y, z: x * x, 1, m), lambda f: f.at([0, 6], 0, 0)),
    "expectation": (lambda m: bepo.expectation(bepo.PAPER_CASE, "x", 1, m), lambda f: f.at(0.1, 0, 0)),
    "history": (
        lambda method: bepo.transient(DRAG, [0, 2], method=method),
        lambda found: found.expect("y^2"),
    ),
    "correlation": (lambda m: bepo.correlation(bepo.PAPER_CASE, method=m), lambda f: f.psd_two_sided(1.0)),
}


def copied(result):
    return pickle.loads(pickle.dumps(result))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("question", QUESTIONS)
def test_a_pickled_result_answers_new_questions(question, method):
    solve, ask = QUESTIONS[question]
    result = solve(METHODS[method])
    assert repr(ask(copied(result))) == repr(ask(result)) == repr(ask(copied(result)))


@pytest.mark.slow
def test_passages_paths_and_studies_pickle():
    fd, case = METHODS["fd"], bepo.PAPER_CASE
    passage = bepo.first_passage(DRAG, 0.5, [2], method=METHODS["spectral"])
    assert repr(copied(passage).mean_time) == repr(passage.mean_time)
    for result in (
        bepo.compare(case, [fd, METHODS["fem"]]),
        bepo.compare_resolvents(case, "x^2", 1, (0, 0, 0), [fd, METHODS["fem"]]),
        bepo.convergence_study(case, "x^2", 1, FiniteDifference(17)),
        bepo.lambda_study(case, "x^2", [1], [(0, 0, 0)], fd),
        bepo.solve(case, fd).density("x"),
        bepo.lyapunov(case),
        MonteCarlo().path(DRAG, 1),
    ):
        assert repr(copied(result)).split(" at 0x")[0] == repr(result).split(" at 0x")[0]
    generator = bepo.generator(case, METHODS["fem"])
    assert (copied(generator).matrix != generator.matrix).nnz == 0


@pytest.mark.slow
def test_solves_from_threads_leave_the_process_as_it_was():
    def state():
        return sys.stdout, sys.stderr, list(warnings.filters), threadpool_info(), np.geterr()

    def solve(method):
        return bepo.solve(replace(bepo.PAPER_CASE, force="-1.0*y"), method).statistics["mean_x2"].value

    from_file = FiniteElement(mesh=Path(bepo.__file__).parents[1] / "meshes/sheared.vtu")
    methods = [from_file, *METHODS.values()]
    expected = [*map(solve, methods)]
    with threadpool_limits(2, user_api="blas"), ThreadPoolExecutor(4) as pool:
        before = state()
        assert [*pool.map(solve, methods * 2)] == pytest.approx(expected * 2, rel=1e-9)
        assert state() == before


SIMULATION = """
import bepo, bepo_mc
told = []
def force(x, y):
    if x.shape == (1,) and not told:
        told.append(print("stepping", flush=True))
    return -y**3
bepo_mc.MonteCarlo().path(bepo.Oscillator(1, 0.5, 1, 1, force), 1e5)
"""
DEAF_COMMAND = """
import hashlib, sys
from bepo.cli import main, solve
solve.solve = lambda *_: (print("solving", flush=True), hashlib.pbkdf2_hmac("sha256", b"", b"", 10**9))
sys.argv = ["bepo", "solve"]
main.main()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "status", "words"),
    [(SIMULATION, -signal.SIGINT, "KeyboardInterrupt"), (DEAF_COMMAND, 130, "Interrupted")],
    ids=["a Python force", "a long call"],
)
def test_ctrl_c_is_heard(script, status, words):
    listening = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [sys.executable, "-c", listening + script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, words in said, "ignored" in said) == (status, True, False)


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        (
            "0::/job/step",
            {
                "job/memory.max": 3e9,
                "job/memory.current": 2.5e9,
                "job/memory.stat": "inactive_file 500000000",
                "job/step/memory.max": "max",
                "job/cpu.max": "50000 100000",
            },
        ),
        (
            "4:memory:/docker/1\n3:cpu,cpuacct:/docker/1",
            {
                "memory/memory.limit_in_bytes": 1e9,
                "cpu/cpu.cfs_quota_us": 100000,
                "cpu/cpu.cfs_period_us": 100000,
            },
        ),
    ],
    ids=["version 2", "version 1"],
)
def test_a_containers_limits(tmp_path, monkeypatch, groups, files):
    for name, content in {"own": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content if isinstance(content, str) else f"{content:.0f}\n")
    monkeypatch.setattr(machine, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_core_quota", machine._core_quota.__wrapped__)
    monkeypatch.delenv("BEPO_THREADS", raising=False)
    assert thread_count() == 1
    with pytest.raises(bepo.ResourceError, match=r"only 1\.0 GB"):
        require_memory(1.1e9, "It")


def test_ulimit():
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**9, before[1]))
    try:
        assert machine.free_memory() == pytest.approx(1e9 / machine.RESERVED_PER_USED, rel=0.05)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def test_output_under_cp1252_is_readable(monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    for command in ("transient", "compare"):
        main([command, "--help"])
    text = stream.buffer.getvalue().decode("cp1252")
    assert ("|Delta|" in text, "lambda" in text, "?" in text, stream.errors) == (True, True, False, "strict")
