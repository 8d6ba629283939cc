import json
import math
import pickle
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bepo
from bepo import GroundMotion, InputError, Structure, UnsupportedError
from bepo_mc import MonteCarlo
from tests.earthquake.stand_ins import FRAME, MOTION, ByLevel, Exponential

STORED = Path(__file__).parent / "format1"


def demand_of(method=None, motion=MOTION, **changes):
    structure = Structure.from_dict(FRAME | changes)
    return bepo.earthquake(structure, GroundMotion.from_dict(motion), method or Exponential())


def test_curves_are_shaped_like_the_question():
    demand = demand_of()
    assert demand.peak([[0.05], [0.1]]).value == pytest.approx(np.exp([[-1], [-2]]))
    assert demand.ductility(4).to_dict() == pytest.approx(demand.peak(0.1).to_dict())
    assert demand.residual(0.05).value == pytest.approx(math.exp(-2))
    assert demand.peak([]).value.shape == (0,)
    assert demand.warnings == []


def test_the_conversion_of_a_pga_is_part_of_the_error():
    converted = demand_of(motion={"pga": 3, "soil": "firm", "duration": 10}).peak(0.2)
    exact = demand_of().peak(0.2)
    assert converted.value == pytest.approx(exact.value)
    assert converted.error == pytest.approx(math.hypot(exact.error, 4e-3 * exact.value), rel=0.01)


def test_a_doubtful_figure_is_named_in_the_units_asked():
    demand = demand_of()
    with pytest.warns(bepo.AccuracyWarning, match="ductility at 36 exceeds 10%.*sampling; sample more"):
        demand.ductility([4, 36])
    assert "ductility at 36" in demand._repr_html_()


@pytest.mark.slow
def test_a_structure_that_never_yields_earns_no_warning():
    demand = demand_of(MonteCarlo(rarest=1e-3, rtol=0.3), b=10)
    residual, energy = demand.statistics["mean_residual"], demand.statistics["mean_energy"]
    assert (residual.value, energy.value, demand.warnings) == (0, 0, [])
    assert 0 < residual.error < 1e-6


def test_exact_facts_have_no_error():
    assert demand_of().peak(0).to_dict() == {"value": 1, "error": 0}
    below, beyond = demand_of(alpha=0.2).residual([0.099, 0.101])
    assert below.value > 0
    assert (beyond.value, beyond.error) == (0, 0)
    linear = demand_of(alpha=1)
    for figure in (linear.residual(0), linear.statistics["mean_residual"], linear.statistics["mean_energy"]):
        assert (figure.value, figure.error) == (0, 0)
    assert len(linear.plot().axes) == 1
    plt.close("all")


@pytest.mark.parametrize("changes", [{"force": "0.5"}, {"force": "2*x"}, {"force": "-sign(y)"}, {"alpha": 0}])
def test_a_load_or_friction_lifts_the_bound_on_the_residual(changes):
    assert demand_of(**{"alpha": 0.2} | changes).residual(0.11).value > 0


def test_each_level_is_solved_once():
    demand = demand_of(method := ByLevel())
    assert (demand.statistics, method.asked) == ({}, [])
    found = demand.peak([0.075, 0, 0.05])
    assert found.value == pytest.approx(np.exp([-1.5, 0, -1]))
    assert found.error == pytest.approx(found.value * [0.075, 0, 0.05])
    assert demand.ductility(3).value == found.value[0]
    assert (method.asked, demand.settings) == ([0.05, 0.075], {"nodes": 7})
    assert "peak(0.075)" in repr(demand)
    with pytest.warns(bepo.AccuracyWarning, match="peak at 0.2 exceeds 10%.*mesh; refine"):
        demand.peak(0.2)


def test_the_solved_levels_are_recognized_as_ductilities():
    demand = demand_of(method := ByLevel(), b=0.015)
    demand.peak(0.05)
    demand.ductility(demand.typical_levels("ductility", 10))
    assert method.asked == [0.05]


def test_what_a_method_cannot_answer_is_refused_before_any_solve():
    demand = demand_of(method := ByLevel())
    for ask, words in [(demand.residual, "no 'residual'; use 'mc'"), (demand.peak, "below 'b'")]:
        with pytest.raises(UnsupportedError, match=words):
            ask([0.1, 0.01])
    with pytest.raises(UnsupportedError, match="no level yet"):
        demand.plot()
    assert method.asked == []


def test_the_plot_marks_b_and_stops_where_the_error_takes_over():
    demand = demand_of()
    peak, residual = demand.plot().axes
    curve, mark = peak.lines
    assert (peak.get_yscale(), residual.get_yscale(), mark.get_xdata()[0]) == ("log", "log", 0.025)
    assert 3e-8 < curve.get_ydata().min() < 4e-8
    assert demand.warnings == []
    plt.close("all")


@pytest.mark.parametrize("method", [Exponential, ByLevel])
def test_a_saved_or_pickled_demand_gives_the_same_answers(method, tmp_path):
    demand = demand_of(method(), {"pga": "0.05 g", "soil": "soft", "significant_duration": 8})
    asked = demand.peak([0.03, 0.2]).to_dict()
    demand.save(tmp_path / "quake.npz")
    for twin in (bepo.load(tmp_path / "quake.npz"), pickle.loads(pickle.dumps(demand))):
        assert twin.peak([0.03, 0.2]).to_dict() == asked
        assert (twin.structure, twin.motion) == (demand.structure, demand.motion)
        assert (repr(twin), twin.settings, twin.warnings) == (repr(demand), demand.settings, demand.warnings)


def test_a_python_force_is_saved_by_name(tmp_path):
    demand_of(force=lambda x, y: 0 * x).save(tmp_path / "quake.npz")
    loaded = bepo.load(tmp_path / "quake.npz")
    assert loaded.residual(0.05).value == pytest.approx(math.exp(-2))
    assert loaded.structure.to_dict()["force"] == "<function <lambda>>"


def test_files_of_format_1_open():
    curves, levels = bepo.load(STORED / "curves.npz"), bepo.load(STORED / "levels.npz")
    assert curves.residual(0.05).to_dict() == pytest.approx({"value": math.exp(-2), "error": 2.707e-4}, 1e-3)
    assert curves.intensities["pga"].value == 3
    assert levels.ductility(2).to_dict() == pytest.approx({"value": 1 / math.e, "error": 0.05 / math.e})
    with pytest.raises(UnsupportedError, match=r"at 0.05, 0.1 only.*solve again for 0.075"):
        levels.ductility(3)


def test_a_newer_format_is_refused(tmp_path):
    with np.load(STORED / "curves.npz") as stored:
        header = json.loads(stored["header"].tobytes()) | {"version": 2}
    np.savez(tmp_path / "new.npz", header=np.frombuffer(json.dumps(header).encode(), np.uint8))
    with pytest.raises(InputError, match=r"newer bepo.*up to 1"):
        bepo.load(tmp_path / "new.npz")


def test_bad_arguments_are_refused():
    structure, motion = Structure.from_dict(FRAME), GroundMotion.from_dict(MOTION)
    for arguments, words in [
        ((bepo.PAPER_CASE, motion), "own noise would be ignored"),
        ((motion, structure), "must be a bepo.Structure"),
        ((structure, MOTION), "must be a bepo.GroundMotion"),
        ((replace(structure, k=1e14), motion), "both are in seconds"),
        ((structure, motion, "fd"), "does not compute earthquakes"),
    ]:
        with pytest.raises(InputError, match=words):
            bepo.earthquake(*arguments)
    with pytest.raises(InputError, match="ductility levels"):
        demand_of().ductility(-1)
