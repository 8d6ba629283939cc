"""The rows of a sweep as a list, a table, a frame and a plot."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bepo
from bepo.studies.sweep_columns import Columns
from bepo_fd import FiniteDifference

TAIL = "exceedance(0.5)"


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def swept(cases, figures=("mean_x2", TAIL)):
    """Each figure is 0.1 ± 0.001, unless a case has its own."""
    results = {name + end: value for name in figures for end, value in (("", 0.1), ("_error", 0.001))}
    results |= {"status": "ok", "warnings": ""}
    inputs = [name for name in cases[0] if name not in results]
    keys = [name for name in inputs if name in ("b", "period", "force")]
    return bepo.Sweep(
        [dict.fromkeys(inputs) | results | case for case in cases], Columns(inputs, keys, figures)
    )


def legend(axes):
    return [text.get_text() for text in (axes.get_legend().get_title(), *axes.get_legend().get_texts())]


def test_it_is_still_a_list():
    rows = swept([{"b": 1}, {"b": 2}])
    plain, copy = [*rows], pickle.loads(pickle.dumps(rows))
    assert plain == rows == copy == json.loads(json.dumps(rows))
    assert repr(copy) == repr(rows)
    rows.append(None)
    assert repr(rows) == repr([*plain, None])


def test_the_table_fits_and_cuts_no_number():
    figures = ["mean_x2", *(f"exceedance({level}, t=10)" for level in range(9))]
    rows = swept([{"name": "<b>" * n, "b": n} for n in range(99)], figures)
    rows[0].update(status="Row 1: unstable.")
    title, header, _, first, *rest = lines = repr(rows).splitlines()
    assert max(map(len, lines)) <= 80
    assert len(rest) == 20
    assert "1 failed" in title
    assert first.endswith("failed")
    assert first.count("0.1000 ± 0.0010") == header.count("exceedance") > 0
    assert "&lt;b&gt;" in rows._repr_html_()
    assert "unstable" in rows._repr_html_()


@pytest.mark.slow
def test_a_frame_has_numbers_for_keys_and_text_for_the_rest():
    frame = swept([{"name": "007", "b": "0.5"}, {"name": "8", "b": "", TAIL: None}]).to_frame()
    assert [*frame["name"]] == ["007", "8"]
    np.testing.assert_equal(frame[["b", TAIL]].to_numpy(), [[0.5, 0.1], [np.nan, np.nan]])


@pytest.mark.slow
def test_a_tail_is_logarithmic_with_bars_bounds_and_notes():
    lost, failed = {"b": "3", TAIL: -0.001}, {"b": "four", TAIL: None, "status": "No."}
    rows = swept([{"b": "2", "warnings": "Coarse."}, {"b": "1"}, lost, failed])
    figure, axes = plt.subplots()
    assert rows.plot("exceedance(.50)", ax=axes) is figure
    assert (axes.get_xlabel(), axes.get_yscale()) == ("b", "log")
    np.testing.assert_allclose(axes.containers[0][2][0].get_segments()[0], [[1, 0.097], [1, 0.103]])
    bound = next(line for line in axes.lines if line.get_marker() == "v")
    np.testing.assert_allclose(bound.get_xydata(), [[3, 0.004]])
    note, *labels = legend(axes)
    assert "1 row failed" in note
    assert {"upper bound", "row has a warning"} < {*labels}
    assert rows.plot("mean_x2").axes[0].get_yscale() == "linear"


@pytest.mark.slow
def test_another_key_gives_lines_that_differ_without_colour():
    rows = swept([{"name": f"{b}{T}", "period": T, "b": b * T} for T in (1, 3) for b in (1, 2)])
    axes = rows.plot("mean_x2", "b").axes[0]
    assert legend(axes)[1:] == ["period = 1", "period = 3"]
    one, other = (container[0] for container in axes.containers)
    assert one.get_marker() != other.get_marker()
    assert one.get_linestyle() != other.get_linestyle()


@pytest.mark.slow
def test_times_are_lines_or_the_axis():
    rows = swept([{"b": 1}, {"b": 2}], ["mean_x2(t=5)", "mean_x2(t=10)"])
    assert legend(rows.plot("mean_x2").axes[0])[1:] == ["t = 5", "t = 10"]
    axes = rows.plot("mean_x2", "time").axes[0]
    assert legend(axes)[1:] == ["b = 1", "b = 2"]
    assert [*axes.containers[0][0].get_xdata()] == [5, 10]


@pytest.mark.slow
def test_text_is_categories_and_stays_text():
    figure = swept([{"$a^$": name} for name in (r"$\oops$", "A")]).plot("mean_x2", "$a^$")
    figure.canvas.draw()
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == [r"\$\oops\$", "A"]
    assert figure.axes[0].containers[0][0].get_linestyle() == "None"


@pytest.mark.slow
def test_an_axis_names_the_unit_that_its_values_were_converted_to():
    frame = {"mass": "1 t", "stiffness": "1 kN/m", "alpha": 0.5, "force": "-y", "sigma": 1}
    cases = [{"yield_force": "0.8 kN"}, {"yield_force": "900 N"}]
    rows = bepo.sweep(cases, method=FiniteDifference(shape=9), shared=frame, workers=1)
    axes = rows.plot("mean_x2").axes[0]
    assert axes.get_xlabel() == "yield_force (N)"
    assert [*axes.containers[0][0].get_xdata()] == [800, 900]
