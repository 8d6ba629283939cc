import errno
import importlib
import json
import os
import random
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import meshio
import numpy as np
import pytest

import bepo
from bepo.provenance import methods as provenance
from bepo.studies import sweep_questions
from bepo_fd import FiniteDifference
from bepo_fem import FiniteElement
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement

COARSE = FiniteDifference(shape=9)
CASES = [{"k": 1, "alpha": 0.5, "b": 1, "force": "-y", "sigma": sigma} for sigma in (1, 2)]
PLUGIN = """
from dataclasses import dataclass, replace
from bepo_fd import FiniteDifference

@dataclass(frozen=True)
class Own(FiniteDifference):
    def stationary(self, task):
        from own_constants import STRENGTH
        oscillator = replace(task.oscillator, sigma=STRENGTH * {factor})
        return super().stationary(replace(task, oscillator=oscillator))
"""


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results.csv"


@pytest.fixture
def solved(monkeypatch):
    """Runs a sweep, and gives the σ of the rows that it solved."""
    seen = []
    monkeypatch.setattr(
        sweep_questions, "solve", lambda o, method: seen.append(o.sigma) or bepo.solve(o, method)
    )

    def run(out, method=COARSE, cases=CASES):
        seen.clear()
        bepo.sweep(cases, out, method, workers=1)
        return seen

    return run


def journal_of(out):
    return out.with_name(out.name + ".journal")


def write_cases(path, count):
    path.write_text("k,alpha,b,force,sigma\n" + "".join(f"1,0.5,1,-y,{1 + n / 500}\n" for n in range(count)))
    return path


def test_reused_rows_are_counted(tmp_path, out, bepo_command):
    command = "sweep", write_cases(tmp_path / "cases.csv", 2), "--out", out, "--method", "fd", "-o", "shape=9"
    assert "reused" not in bepo_command(*command, "--workers", 1).err
    assert "2 rows reused" in bepo_command(*command).err


def test_rows_of_other_core_code_are_solved_again(out, solved, monkeypatch):
    assert solved(out) == [1, 2]
    assert solved(out) == []
    monkeypatch.setattr(provenance, "CORE", "corrected")
    with pytest.warns(bepo.AccuracyWarning, match="2 rows .* code .* changed"):
        assert solved(out) == [1, 2]


def test_rows_of_a_corrected_plugin_are_solved_again(tmp_path, out, solved, monkeypatch):
    def imported():
        for name in ("own_method", "own_constants"):
            monkeypatch.delitem(sys.modules, name, raising=False)
        importlib.invalidate_caches()
        return importlib.import_module("own_method").Own(9)

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (plugin := tmp_path / "own_method.py").write_text(PLUGIN.format(factor=1))
    (constants := tmp_path / "own_constants.py").write_text("STRENGTH = 1")
    assert solved(out, imported()) == [1, 2]
    assert solved(out, imported()) == []
    constants.write_text("STRENGTH = 2")
    stale = imported()
    assert solved(out, stale) == [1, 2]
    plugin.write_text(PLUGIN.format(factor=3))
    solved(out, stale)  # The old code, beside the new file.
    assert solved(out, imported()) == [1, 2]


def test_a_method_from_a_notebook_is_known_without_a_file(out, solved):
    def defined(weights):
        cell = {"__name__": "__main__", "WEIGHTS": weights}
        source = PLUGIN.format(factor="WEIGHTS[0]").replace(
            "from own_constants import STRENGTH", "STRENGTH = 1"
        )
        exec(source, cell)
        return cell["Own"](9)

    assert solved(out, defined([1])) == [1, 2]
    assert solved(out, defined([1])) == []
    assert solved(out, defined([2])) == [1, 2]


@pytest.mark.slow
def test_settings_count_and_counters_do_not(out, solved):
    def strength():
        return 1

    settings, calls = {"scale": SimpleNamespace(of=strength)}, []

    @dataclass(frozen=True)
    class Own(FiniteDifference):
        def stationary(self, task):
            calls.append(settings["scale"].of())
            return super().stationary(task)

    assert solved(out, Own(9)) == [1, 2]
    assert solved(out, Own(9)) == []
    strength.__code__ = (lambda: 2).__code__
    assert solved(out, Own(9)) == [1, 2]


@pytest.mark.slow
def test_the_built_in_methods_are_recognized_in_another_process_and_after_work():
    script = (
        "import bepo; from bepo.provenance.methods import code_digest; from bepo.methods import registry; "
    )
    script += "print(*(code_digest(registry.create_method(name)) for name in bepo.method_names()))"
    methods = COARSE, FiniteElement(shape=9), MonteCarlo(duration=2e4), SpectralElement(level=-2)
    for method in methods:
        bepo.solve(bepo.PAPER_CASE, method)
    fresh = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert set(map(provenance.code_digest, methods)) <= set(fresh.stdout.split())


@pytest.mark.slow
def test_a_missing_or_changed_mesh_is_tried_again(tmp_path, out, solved):
    method, mesh = (
        FiniteElement(mesh=tmp_path / "own.vtu"),
        meshio.read(Path(bepo.__file__).parents[1] / "meshes/sheared.vtu"),
    )
    assert "own.vtu" in bepo.sweep(CASES[:1], out, method)[0]["status"]
    mesh.write(method.mesh)
    assert solved(out, method, CASES[:1]) == [1]
    assert solved(out, method, CASES[:1]) == []
    mesh.points *= [1, 1.1, 1]
    mesh.write(method.mesh)
    with pytest.warns(bepo.AccuracyWarning, match="such as a mesh"):
        assert solved(out, method, CASES[:1]) == [1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "words", "is_kept"),
    [
        (bepo.InputError, "the force has a memory", True),
        (bepo.ConvergenceError, "no limit", True),
        (bepo.ResourceError, "no room", False),
        (MemoryError, "", False),
        (OSError, "gone", False),
    ],
)
def test_the_type_of_a_failure_decides_whether_it_is_kept(out, solved, kind, words, is_kept):
    @dataclass(frozen=True)
    class Failing(FiniteDifference):
        def stationary(self, task):
            raise kind(words)

    assert solved(out, Failing()) == [1, 2]
    assert solved(out, Failing()) == ([] if is_kept else [1, 2])


def test_a_row_too_large_for_the_memory_is_tried_again(out, solved):
    assert solved(out, FiniteDifference(4001)) == [1, 2]
    assert "GB of memory" in out.read_text()
    assert solved(out, FiniteDifference(4001)) == [1, 2]


def test_a_journal_of_version_1_opens_and_is_kept(out, solved):
    row = json.dumps(
        {"key": "0" * 32, "outcome": {"figures": {"mean_x": [0, 1]}, "status": "ok", "warnings": []}}
    )
    journal_of(out).write_text(f'{{"format": "bepo sweep journal", "version": 1}}\n{row}\n\n{{"key": "cut')
    with pytest.warns(bepo.AccuracyWarning, match="version 1, which does not say which code"):
        assert solved(out) == [1, 2]
    assert solved(out) == []
    assert journal_of(out).read_text().splitlines()[1] == row


def test_a_damaged_row_is_solved_again_and_a_foreign_journal_is_kept(out, solved):
    solved(out)
    journal_of(out).write_text(journal_of(out).read_text().replace('"mean_x2": [', '"mean_x2": [1', 1))
    assert solved(out) == [1]
    journal_of(out).write_text("Dear diary\n")
    assert solved(out) == [1, 2]
    assert out.with_name("results.csv.journal.1").read_text() == "Dear diary\n"
    journal_of(out).write_text('{"format": "bepo sweep journal", "version": 3}\n')
    with pytest.raises(bepo.InputError, match="newer bepo"):
        solved(out)


def test_a_second_sweep_to_one_output_is_refused(tmp_path, out, monkeypatch):
    (link := tmp_path / "link.csv").symlink_to(out)
    monkeypatch.setattr(sweep_questions, "solve", lambda *_: bepo.sweep(CASES, link))
    assert "Another sweep is writing" in bepo.sweep(CASES[:1], out)[0]["status"]


def test_results_that_are_open_elsewhere_lose_no_work(out, solved, monkeypatch):
    def held(source, target):
        if target == out:
            raise PermissionError(errno.EACCES, "Access is denied")
        os.replace(source, target)

    out.write_text("old")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", held)
        with pytest.raises(bepo.ResourceError, match=r"open in another program.*safe in the journal"):
            solved(out)
    assert (solved(out), len(out.read_text().splitlines())) == ([], 3)


def test_shared_values_are_shown_as_they_were_solved(tmp_path):
    (cases := tmp_path / "cases.csv").write_text("period,alpha,b,damping_ratio,sigma\n9,0.5,1,tbd,1\n")
    (row,) = bepo.sweep(cases, method=COARSE, shared={"damping_ratio": "50%", "k": 1})
    assert (row["damping_ratio"], row["period"], row["k"]) == ("0.5", "", 1)
    assert row["mean_x2"] == bepo.sweep(CASES[:1], method=COARSE)[0]["mean_x2"]


def test_each_simulated_row_has_its_own_stream_in_any_order():
    def means(cases):
        return {row["name"]: row for row in bepo.sweep(cases, method=MonteCarlo(duration=2e4), workers=1)}

    cases = [
        CASES[0] | {"name": name, "sigma": sigma} for name, sigma in (("a", 1), ("b", 1), ("c", 1 + 1e-9))
    ]
    rows = means(cases)
    assert rows == means(cases[::-1])
    assert np.diff(sorted(row["mean_x2"] for row in rows.values())).min() > 1e-5
    alone = bepo.solve(bepo.PAPER_CASE, MonteCarlo(duration=2e4, seed=rows["b"]["row_seed"]))
    assert alone.statistics["mean_x2"].value == rows["b"]["mean_x2"]


@pytest.mark.slow
def test_twenty_kills_and_a_full_disk_change_no_row(tmp_path, out):
    cases, chance = write_cases(tmp_path / "cases.csv", 120), random.Random(13)
    command = [sys.executable, "-m", "bepo", "sweep", cases, "--out", out, "--method", "fd", "-o", "shape=9"]
    bepo.sweep(cases, whole := tmp_path / "whole.csv", COARSE, workers=1)

    def size():
        return journal_of(out).stat().st_size if journal_of(out).exists() else 0

    for kill in range(20):
        before, workers = size(), "2" if kill % 5 == 4 else "1"
        with subprocess.Popen([*command, "--workers", workers], stderr=subprocess.DEVNULL) as process:
            # A quarter die in the start-up, and the others soon after a row has finished.
            while kill % 4 and size() <= before + 100 and process.poll() is None:
                time.sleep(0.002)
            time.sleep(chance.uniform(0, 0.04 if kill % 4 else 1))
            process.kill()
        if kill == 10:
            # A limit on the size of files fails a write halfway, as a full disk does.
            limits = (size() + 1500,) * 2
            full = subprocess.run(
                command,
                preexec_fn=lambda limits=limits: resource.setrlimit(resource.RLIMIT_FSIZE, limits),
                capture_output=True,
                text=True,
            )
            assert (full.returncode, "safe in the journal" in full.stderr) == (2, True)
            assert "Traceback" not in full.stderr
            assert all(map(json.loads, journal_of(out).read_text().splitlines()))
    subprocess.run(command, check=True)
    assert out.read_bytes() == whole.read_bytes()
    assert len(journal_of(out).read_text().splitlines()) == 121
    assert not [*tmp_path.glob(".*.part")]
