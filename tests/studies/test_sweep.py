import csv
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest

import bepo
from bepo.pools import cluster as cluster_module
from bepo.studies import sweep_questions
from bepo_fd import FiniteDifference
from bepo_mc import MonteCarlo

COARSE = FiniteDifference(shape=17)
SWEEP = [sys.executable, "-m", "bepo", "sweep", "--method", "fd"]
BASE = {"k": 1, "alpha": 0.5, "b": 1, "force": "-y"}


def write_cases(path, sigmas):
    path.write_text(
        "name,k,alpha,b,force,sigma\n" + "".join(f"case {n},1,0.5,1,-y,{s}\n" for n, s in enumerate(sigmas))
    )
    return path


def read(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def journal_lines(out):
    journal = out.with_name(out.name + ".journal")
    return (
        [line for line in journal.read_text().splitlines()[1:] if line.endswith("}")]
        if journal.exists()
        else []
    )


@pytest.mark.slow
def test_rows_in_order_with_failures_recorded(tmp_path, bepo_command):
    (cases := tmp_path / "cases.csv").write_text(
        "name,k,alpha,b,force,sigma,status\n=1+1,1,0.5,1,-y,1,draft\nbad,1,2,1,-y,1,\n@x,1,0,1,-y,1,\nwild,1,0.5,1,y,1,\n"
    )
    outcome = bepo_command(
        "sweep",
        cases,
        "--out",
        tmp_path / "r.csv",
        "-o",
        "rtol=0.01",
        "--crossing",
        1,
        "--serviceability",
        0.5,
    )
    first, bad, plastic, wild = read(tmp_path / "r.csv")
    assert outcome.status == 1
    assert (first["name"], first["force"], plastic["name"], first["input_status"]) == (
        "'=1+1",
        "'-y",
        "'@x",
        "draft",
    )
    assert float(first["crossing_rate(1)"]) == pytest.approx(0.11924, abs=1e-4)
    assert float(first["exceedance(0.5)_error"]) < 1e-3
    assert "Row 3: 'alpha'" in bad["status"]
    assert (plastic["status"], plastic["mean_x2"], float(plastic["variance_rate"]) > 0) == ("ok", "", True)
    assert "no stationary law" in wild["status"]


@pytest.mark.slow
def test_only_changed_rows_are_redone(tmp_path, monkeypatch):
    solved = []
    monkeypatch.setattr(
        sweep_questions, "solve", lambda o, method: solved.append(o.sigma) or bepo.solve(o, method)
    )

    def redone(sigmas, method=COARSE, **more):
        solved.clear()
        rows = bepo.sweep(
            write_cases(tmp_path / "cases.csv", sigmas), tmp_path / "r.csv", method, workers=1, **more
        )
        assert [float(row["sigma"]) for row in rows] == sigmas
        return solved

    assert redone([1, 2, 3, 1]) == [1, 2, 3]
    assert redone([3, 2.5, 1]) == [2.5]
    assert redone([3], crossing=[0]) == [3]
    assert redone([3], FiniteDifference(shape=19)) == [3]


def test_the_cases_are_never_overwritten(tmp_path, bepo_command):
    cases = write_cases(tmp_path / "cases.csv", [1])
    bepo_command("sweep", cases, "--out", cases).assert_refused("lost")


@pytest.mark.slow
def test_a_dying_worker_fails_only_its_row():
    @dataclass(frozen=True)
    class Fragile(FiniteDifference):
        def stationary(self, task):
            return os._exit(1) if task.oscillator.sigma == 2 else super().stationary(task)

    rows = bepo.sweep([BASE | {"sigma": sigma} for sigma in (1, 2, 3)], method=Fragile(17), workers=2)
    assert [row["status"][:22] for row in rows] == ["ok", "Row 2: the worker died", "ok"]


@pytest.mark.slow
def test_a_killed_sweep_resumes(tmp_path):
    cases, out = write_cases(tmp_path / "cases.csv", [1 + n / 100 for n in range(30)]), tmp_path / "r.csv"
    command = [*SWEEP, cases, "--out", out, "-o", "shape=25", "--workers", "2"]
    with subprocess.Popen(command) as process:
        wait_until(lambda: len(journal_lines(out)) >= 5)
        workers = psutil.Process(process.pid).children()
        process.kill()
    wait_until(
        lambda: not any(worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE for worker in workers)
    )
    finished = journal_lines(out)
    assert len(finished) < 30
    with out.with_name("r.csv.journal").open("a") as journal:
        journal.write('{"key": "cut sho')
    subprocess.run(command, check=True)
    assert journal_lines(out)[: len(finished)] == finished
    assert len(journal_lines(out)) == 30
    bepo.sweep(cases, tmp_path / "whole.csv", FiniteDifference(25), workers=1)
    assert out.read_bytes() == (tmp_path / "whole.csv").read_bytes()


@pytest.fixture
def dask_cluster(tmp_path):
    """A scheduler as the manual starts it, on the loopback address, and a way to start its workers."""
    dask, local, file = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        tmp_path / "scheduler.json",
    )
    processes = [
        subprocess.Popen(
            [*dask, "scheduler", "--port", "0", "--scheduler-file", file, *local], stderr=subprocess.DEVNULL
        )
    ]
    try:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        worker = [
            *dask,
            "worker",
            address,
            "--nthreads",
            "1",
            "--no-nanny",
            "--local-directory",
            tmp_path,
            *local,
        ]

        def start_worker(name, folder=None):
            processes.append(
                subprocess.Popen([*worker, "--name", name], stderr=subprocess.DEVNULL, cwd=folder)
            )
            return processes[-1]

        yield address, processes[0], start_worker
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_local_numbers_and_survives_a_worker(tmp_path, dask_cluster):
    address, scheduler, start_worker = dask_cluster
    worker, _ = start_worker("first"), start_worker("second")
    simulation = MonteCarlo(duration=2e5)
    with bepo.cluster(address):
        remote = (
            bepo.solve(bepo.PAPER_CASE, simulation),
            bepo.transient(bepo.PAPER_CASE, 2, method=simulation),
        )
    assert repr(remote) == repr(
        (bepo.solve(bepo.PAPER_CASE, simulation), bepo.transient(bepo.PAPER_CASE, 2, method=simulation))
    )

    cases, out = write_cases(tmp_path / "cases.csv", [1 + n / 100 for n in range(30)]), tmp_path / "r.csv"
    command = [*SWEEP, cases, "--out", out, "--scheduler", address]
    with subprocess.Popen([*command, "-o", "shape=25"]) as process:
        wait_until(lambda: len(journal_lines(out)) >= 10)
        worker.kill()
        assert len(journal_lines(out)) < 30
    assert (process.returncode, len(journal_lines(out))) == (0, 30)
    bepo.sweep(cases, tmp_path / "local.csv", FiniteDifference(25), workers=1)
    assert out.read_bytes() == (tmp_path / "local.csv").read_bytes()

    with subprocess.Popen([*command, "-o", "shape=33"], stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: len(journal_lines(out)) > 30)
            scheduler.kill()
            assert "was lost" in process.communicate(timeout=90)[1]
        finally:
            process.kill()


@pytest.mark.slow
def test_a_worker_with_other_code_is_refused_by_name(tmp_path, dask_cluster):
    address, _, start_worker = dask_cluster
    shutil.copytree(Path(bepo.__file__).parent, (other := tmp_path / "other") / "bepo")
    with (other / "bepo/methods/solving.py").open("a") as source:
        source.write("# edited\n")
    worker = start_worker("stale", other)
    with pytest.raises(bepo.ResourceError, match="'stale' runs other code for 'bepo'"):
        bepo.sweep([BASE | {"sigma": 1}], method=COARSE, scheduler=address)
    worker.kill()
    worker = start_worker("sound")
    with cluster_module.connect(address) as pool:
        worker.kill()
        (metadata := other / "bepo_oscillator-0.0.7.dist-info").mkdir()
        (metadata / "METADATA").write_text("Name: bepo-oscillator\nVersion: 0.0.7\n")
        start_worker("late", other)
        with pytest.raises(bepo.ClusterError, match=r"'late' runs bepo 0\.0\.7"):
            list(pool.unordered(abs, [1]))


@pytest.mark.slow
def test_the_loss_of_the_last_worker_is_told_and_ends_the_wait(dask_cluster, monkeypatch, caplog):
    address, _, start_worker = dask_cluster
    worker = start_worker("last")
    with cluster_module.connect(address) as pool:
        monkeypatch.setattr(cluster_module, "WORKER_SECONDS", 1)
        caplog.clear()
        worker.kill()
        with pytest.raises(bepo.ClusterError, match="has no workers"):
            list(pool.unordered(time.sleep, [60]))
    assert "has no workers; waiting" in caplog.text


@pytest.mark.slow
def test_an_unreachable_scheduler(tmp_path, bepo_command):
    with socket.socket() as unlistened:
        unlistened.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unlistened.getsockname()[1]}"
        cases = write_cases(tmp_path / "cases.csv", [1])
        bepo_command("sweep", cases, "--out", tmp_path / "r.csv", "--scheduler", address).assert_refused(
            address
        )
