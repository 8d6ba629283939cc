"""An estimate behaves as a number or an array, and keeps its error."""

import copy
import pickle
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy

import bepo
from bepo import Estimate

ONE, OTHER, MANY = Estimate(4.0, 0.1), Estimate(2.0, 0.2), Estimate([1.0, 4, 9], [0.1, 0.2, 0.3])
ERRORS = MANY.error


@pytest.mark.parametrize(
    ("figure", "value", "error"),
    [
        (lambda: ONE + 1, 5, 0.1),
        (lambda: 1 - ONE, -3, 0.1),
        (lambda: ONE - OTHER, 2, 0.3),
        (lambda: ONE * OTHER, 8, 1),
        (lambda: ONE / OTHER, 2, 0.25),
        (lambda: 8 / ONE, 2, 0.05),
        (lambda: ONE**0.5, 2, 0.025),
        (lambda: 2**OTHER, 4, 0.8 * np.log(2)),
        (lambda: abs(-ONE), 4, 0.1),
        (lambda: np.float64(-2) * ONE, -8, 0.2),
        (lambda: sum([ONE, OTHER]), 6, 0.3),
        (lambda: MANY / 2, [0.5, 2, 4.5], ERRORS / 2),
        (lambda: np.array([1, 2, 3]) * ONE, [4, 8, 12], ERRORS),
        (lambda: np.array([ONE, OTHER]) * OTHER, [8, 4], [1, 0.8]),
        (lambda: np.sqrt(MANY), [1, 2, 3], [0.05] * 3),
        (lambda: np.log10(ONE), np.log10(4), 0.025 / np.log(10)),
        (lambda: np.abs(Estimate(0, 0.1)), 0, 0.1),
        (lambda: np.sqrt(Estimate(0, 0.01)), 0, 0.1),
        (lambda: np.sqrt(Estimate(0, 0)), 0, 0),
        (lambda: np.maximum(ONE, OTHER), 4, 0.1),
        (lambda: scipy.special.ndtri(Estimate(0.5, 0.01)), 0, 0.01 * np.sqrt(2 * np.pi)),
        (lambda: np.sum(MANY), 14, 0.6),
        (lambda: np.mean(np.stack([MANY, MANY]), axis=0), MANY.value, ERRORS),
        (lambda: np.max(MANY), 9, 0.3),
        (lambda: np.diff(MANY), [3, 5], [0.3, 0.5]),
        (lambda: np.interp(0.5, [0, 1, 2], MANY), 2.5, 0.15),
        (lambda: np.where(MANY > 2, MANY, 0), [0, 4, 9], [0, 0.2, 0.3]),
        (lambda: MANY @ [1, -1, 0], -3, 0.3),
        (lambda: np.sqrt(np.array([ONE, ONE]))[1], 2, 0.025),
    ],
)
def test_errors_pass_to_first_order_and_add_linearly(figure, value, error):
    found = figure()
    assert isinstance(found, Estimate)
    assert (found.value, found.error) == (pytest.approx(value), pytest.approx(error, rel=1e-8))


def test_values_are_compared():
    assert (ONE > OTHER) is True
    assert OTHER < 3 <= ONE
    assert (MANY >= 4).tolist() == [False, True, True]
    assert sorted([ONE, OTHER]) == [OTHER, ONE]
    assert (np.argmax(MANY), np.shape(MANY), round(ONE), np.isclose(ONE, 4)) == (2, (3,), 4, True)


def test_equality_hashing_and_truth_are_those_of_an_object():
    twin = copy.deepcopy(ONE)
    assert ONE == ONE != twin
    assert len({ONE, twin, MANY}) == 3
    assert (np.array([ONE, twin]) == ONE).tolist() == [True, False]
    assert not (np.array([4.0]) == ONE).any()
    assert all([Estimate(0, 0), Estimate([], []), MANY])
    assert pickle.loads(pickle.dumps(MANY)).to_dict() == MANY.to_dict()


def test_an_array_estimate_gives_its_values_and_single_ones_keep_their_errors():
    assert np.asarray(MANY).tolist() == [1, 4, 9]
    assert len(MANY) == 3
    for gathered in (np.array([ONE, OTHER]), np.stack([ONE, OTHER]), np.append(ONE, OTHER)):
        assert gathered.tolist() == [ONE, OTHER]
    assert np.array([ONE, OTHER], dtype=float).tolist() == [4, 2]
    with pytest.raises(TypeError, match="no length"):
        len(ONE)


def test_what_would_lose_the_errors_or_is_no_number_is_refused():
    plain = np.zeros(3)
    with pytest.raises(TypeError):
        plain += MANY
    for other in ("1", None):
        with pytest.raises(TypeError):
            ONE + other


@pytest.mark.parametrize(
    ("estimate", "specification", "text"),
    [
        (ONE, "", "4.00 ± 0.10"),
        (ONE, "+.3f", "+4.000 ± 0.100"),
        (ONE, ".1e", "4.0e+00 ± 1.0e-01"),
        (ONE, "*<11.1f", "4.0 ± 0.1**"),
        (ONE, "12", " 4.00 ± 0.10"),
        (Estimate(0.25, 1e-6), ".2f", "0.25 ± 1e-06"),
        (MANY, ".1f", "[1.0 ± 0.1, 4.0 ± 0.2, 9.0 ± 0.3]"),
    ],
)
def test_formats(estimate, specification, text):
    assert format(estimate, specification) == text


def test_matplotlib_draws_the_values():
    figure, axes = plt.subplots()
    assert axes.semilogy([0, 1, 2], MANY / 2)[0].get_xydata()[:, 1].tolist() == [0.5, 2, 4.5]
    plt.close(figure)


def test_a_frame_or_the_name_of_the_extra(monkeypatch):
    assert MANY.to_frame().to_dict("list") == MANY.to_dict()
    assert np.stack([MANY, 2 * MANY]).to_frame().loc[(1, 2), "value"] == 18
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(bepo.ResourceError, match=r"\.\[pandas\]"):
        ONE.to_frame()


@pytest.mark.parametrize("function", [np.square, np.cos, lambda e: e**2, lambda e: e * e])
def test_the_error_survives_where_the_slope_vanishes(function):
    found, change = function(Estimate(0.0, 0.1)), abs(function(0.3) - function(0.0))
    assert 3 * found.error == pytest.approx(change)


def test_reductions_are_methods_too_and_their_options_spare_the_error():
    assert MANY.max().to_dict() == pytest.approx({"value": 9, "error": 0.3})
    assert MANY.sum(initial=10).to_dict() == pytest.approx({"value": 24, "error": 0.6})


def test_a_format_may_be_only_a_sign():
    assert (f"{ONE:+}", f"{-ONE:+}") == (f"+{ONE}", f"-{ONE}")


@pytest.mark.slow
def test_pandas_keeps_its_labels_and_the_errors():
    frame = MANY.to_frame().set_axis([*"abc"])
    column = frame["value"]
    for found in (frame * ONE)["value"], (ONE * frame)["value"], column * ONE, ONE * column:
        assert found["c"].to_dict() == pytest.approx({"value": 36, "error": 0.9})
    assert (column - MANY)["c"].to_dict() == pytest.approx({"value": 0, "error": 0.3})
    assert [*column[column > OTHER].index] == ["b", "c"]
