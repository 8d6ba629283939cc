import json
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bepo
from bepo_fd import FiniteDifference
from bepo_fem import FiniteElement
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement

FORMAT_1 = Path(__file__).parent / "format1"
COARSE = SpectralElement(rtol=0.01)
SOURCES = {
    "fd": lambda: bepo.solve(bepo.PAPER_CASE, FiniteDifference(17, mollifier=0.5)),
    "mesh": lambda: bepo.solve(
        bepo.PAPER_CASE, FiniteElement(Path(bepo.__file__).parents[1] / "meshes/distorted.vtu")
    ),
    "mc": lambda: bepo.solve(bepo.PAPER_CASE, MonteCarlo(duration=1e5)),
    "spectral": lambda: bepo.solve(bepo.PAPER_CASE, COARSE),
    "too rare": lambda: bepo.solve(replace(bepo.PAPER_CASE, sigma=0.08)),
    "in time": lambda: bepo.transient(bepo.PAPER_CASE, 2, method=COARSE)[0],
}


def answers(measure):
    figures = [
        *measure.statistics.values(),
        measure.crossing_rate([0.1, 9]),
        measure.exceedance(0.3),
        measure.expect("x*z"),
    ]
    density = measure.density("x", "z")
    return (
        [figure.to_dict() for figure in figures],
        density.value.tolist(),
        measure.warnings,
        measure.settings,
        repr(measure),
    )


@pytest.mark.slow
@pytest.mark.parametrize("source", SOURCES)
def test_a_loaded_measure_answers_alike(tmp_path, source):
    (measure := SOURCES[source]()).save(tmp_path / "run.npz")
    loaded = bepo.load(tmp_path / "run.npz")
    assert answers(loaded) == answers(measure)
    assert loaded.oscillator == measure.oscillator
    assert len(loaded.plot().axes) == 4
    plt.close("all")


@pytest.mark.parametrize("name", ["grid", "sampled", "mesh"])
def test_files_of_format_1_still_open(name):
    measure, expected = (
        bepo.load(FORMAT_1 / f"{name}.npz"),
        json.loads((FORMAT_1 / "answers.json").read_text())[name],
    )
    found = {
        "crossing_rate(0.7)": measure.crossing_rate(0.7),
        "E[x*z]": measure.expect("x*z"),
        **measure.statistics,
    }
    for figure, entry in expected.items():
        assert found[figure].to_dict() == pytest.approx(entry, rel=1e-6, abs=1e-12)


def test_a_file_of_format_2_still_opens():
    """Its axes are weighted, which only the densities show."""
    measure = bepo.load(FORMAT_1.with_name("format2") / "weighted.npz")
    assert measure.density("z").value[[40, 100]] == pytest.approx([0.222861429, 0.560412895])
    assert measure.density("y").value[100] == pytest.approx(0.594463487)


@pytest.mark.slow
def test_a_python_force_is_saved_by_name(tmp_path):
    def viscous(x, y):
        return -y

    bepo.solve(replace(bepo.PAPER_CASE, force=viscous), COARSE).save(tmp_path / "run.npz")
    loaded = bepo.load(tmp_path / "run.npz")
    assert loaded.crossing_rate(0).value == pytest.approx(0.287, abs=1e-3)
    with pytest.raises(bepo.InputError, match="viscous"):
        bepo.solve(loaded.oscillator)


def test_damaged_and_newer_files(tmp_path):
    whole, path = (FORMAT_1 / "grid.npz").read_bytes(), tmp_path / "run.npz"
    middle = len(whole) // 2
    for content in (b"", b"text", whole[:middle], whole[:middle] + bytes(300) + whole[middle + 300 :]):
        path.write_bytes(content)
        with pytest.raises(bepo.InputError, match="damaged"):
            bepo.load(path)
    np.savez(path, header=np.array([print], dtype=object))
    with pytest.raises(bepo.InputError, match="damaged"):
        bepo.load(path)
    np.savez(path, header=np.frombuffer(b'{"format": "bepo measure", "version": 3}', np.uint8))
    with pytest.raises(bepo.InputError, match="newer"):
        bepo.load(path)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(stream, **arrays):
        stream.write(b"half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "run.npz").write_bytes(b"old")
    monkeypatch.setattr(np, "savez", fill_the_disk)
    with pytest.raises(bepo.InputError, match="No space"):
        bepo.load(FORMAT_1 / "grid.npz").save(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "plots"), [(0.5, 3), (0, 1)])
def test_the_output_folder(tmp_path, bepo_command, alpha, plots):
    outcome = bepo_command(
        "solve", "--set", f"alpha={alpha}", "-o", "rtol=0.01", "--json", "--out", tmp_path / "new"
    )
    assert json.loads((tmp_path / "new/result.json").read_text("utf-8")) == outcome.json
    assert len(list(tmp_path.glob("new/*.png"))) == plots
    assert "mean_y2" in bepo.load(tmp_path / "new/measure.npz")._repr_html_()
