import errno
import os
import stat
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import bepo
from bepo.cli import solve as solve_command
from bepo.files.writing import write_csv
from bepo_fd import FiniteDifference

COARSE = FiniteDifference(shape=9)
CASE = {"k": 1, "alpha": 0.5, "b": 1, "sigma": 1, "force": "-y"}


@pytest.fixture(scope="module")
def writers():
    measure, check = bepo.solve(bepo.PAPER_CASE, COARSE), bepo.compare(bepo.PAPER_CASE, [COARSE, COARSE])
    return {
        "npz": measure.save,
        "vtu": measure.to_vtu,
        "tex": check.to_latex,
        "csv": check.to_csv,
        "xlsx": lambda path: bepo.sweep([CASE], path, COARSE),
    }


def save_workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["budget", 12])
    book.save(path)


def save_arrays(path):
    with path.open("wb") as stream:
        np.savez(stream, records=np.arange(3))


KINDS = ["npz", "vtu", "tex", "csv", "xlsx"]
OTHERS = {
    "workbook": save_workbook,
    "arrays": save_arrays,
    "pdf": lambda path: path.write_bytes(b"%PDF-1.4\nreport"),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("other", OTHERS)
def test_another_kind_of_file_is_never_replaced(tmp_path, writers, kind, other):
    OTHERS[other](path := tmp_path / f"mine.{kind}")
    before = path.read_bytes()
    with pytest.raises(bepo.InputError, match="would be lost"):
        writers[kind](path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("kind", KINDS)
def test_under_another_name_only_our_own_output_is_replaced(tmp_path, writers, kind):
    (notes := tmp_path / "notes.txt").write_bytes(b"name,status,error\r\n")
    with pytest.raises(bepo.InputError, match="would be lost"):
        writers[kind](notes)
    for _ in range(2):
        writers[kind](tmp_path / "own.txt")
    assert notes.read_text() == "name,status,error\n"


def test_a_paper_is_not_replaced_by_its_table(tmp_path, writers):
    (paper := tmp_path / "paper.tex").write_text("\\documentclass{article}\n")
    with pytest.raises(bepo.InputError, match="would be lost"):
        writers["tex"](paper)


@pytest.mark.parametrize("name", ["new.xls", "new.ods"])
def test_csv_does_not_go_under_a_workbooks_name(tmp_path, writers, name):
    with pytest.raises(bepo.InputError, match="workbook's name"):
        writers["xlsx"](tmp_path / name)


@pytest.mark.parametrize("kind", KINDS)
def test_a_link_is_written_through_and_the_mode_is_kept(tmp_path, writers, kind):
    (link := tmp_path / f"link.{kind}").symlink_to(real := tmp_path / f"real.{kind}")
    writers[kind](link)
    real.chmod(0o640)
    writers[kind](link)
    assert (link.is_symlink(), real.stat().st_size > 100, stat.S_IMODE(real.stat().st_mode)) == (
        True,
        True,
        0o640,
    )
    real.chmod(0o440)
    with pytest.raises(bepo.ResourceError, match="read-only"):
        writers[kind](link)


@pytest.mark.parametrize("kind", KINDS)
def test_a_pipe_is_written_through_once(tmp_path, writers, kind):
    os.mkfifo(pipe := tmp_path / f"pipe.{kind}")
    received = []
    (reader := threading.Thread(target=lambda: received.append(pipe.read_bytes()), daemon=True)).start()
    writers[kind](pipe)
    reader.join(30)
    assert (pipe.is_fifo(), len(received[0]) > 100, [*tmp_path.iterdir()]) == (True, True, [pipe])


@pytest.mark.slow
def test_a_sweep_to_standard_output_holds_only_the_table(tmp_path):
    (cases := tmp_path / "cases.csv").write_text("k,alpha,b,sigma,force\n1,0.5,1,1,-y\n")
    command = [sys.executable, "-m", "bepo", "sweep", cases, "--method", "fd", "-o", "shape=9"]
    with (tmp_path / "redirected").open("w") as stream:
        subprocess.run([*command, "--out", "/dev/stdout"], stdout=stream, check=True)
    assert [line[:7] for line in (tmp_path / "redirected").read_text().splitlines()] == ["k,alpha", "1,0.5,1"]


@pytest.mark.slow
def test_a_full_device_gets_a_sentence():
    with pytest.raises(bepo.ResourceError, match="No space left"):
        write_csv("/dev/full", [["a"]])
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "bepo", "--help"]
        run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (run.returncode, run.stderr.count("\n"), "No space left" in run.stderr) == (2, 1, True)


def test_a_mounted_file_is_written_in_place(tmp_path, monkeypatch):
    def busy(*_):
        raise OSError(errno.EBUSY, "Device or resource busy")

    (path := tmp_path / "mounted.csv").write_text("old\n")
    monkeypatch.setattr(Path, "replace", busy)
    write_csv(path, [["new"]])
    assert (path.read_text(), [*tmp_path.iterdir()]) == ("new\n", [path])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--set", "alpha=0", "--vtu"], "--vtu"), (["--method", "mc", "--vtu"], "--vtu"), ([], "measure.npz")],
)
def test_what_cannot_be_written_is_refused_before_the_solve(
    tmp_path, bepo_command, monkeypatch, arguments, words
):
    monkeypatch.setattr(solve_command, "solve", lambda *_: pytest.fail("solved"))
    if not arguments:
        save_arrays(tmp_path / "measure.npz")
    bepo_command("solve", "--out", tmp_path, *arguments).assert_refused(words)
