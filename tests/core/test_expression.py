import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bepo import InputError
from bepo.model.expression import parse

X, Y = np.array([0.5, -2.0]), np.array([3.0, 0.25])


def value(text):
    return parse(text, ("x", "y"), "force")(x=X, y=Y)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.25 - 0.3*y - 0.4*y*abs(y)", 0.25 - 0.3 * Y - 0.4 * Y * abs(Y)),
        ("-x^2", -(X**2)),
        ("2*y^3^2", 2 * Y**9),
        (" −Y·2 + x²", -2 * Y + X**2),
        ("max(x, 0) + 1e-1*pi", np.maximum(X, 0) + 0.1 * np.pi),
        ("(x > 0) - (y > 1)", [0, 0]),
    ],
)
def test_formulas(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("-c*y", "'c'"),
        ("z", "'z'"),
        ("__import__('os')", "__import__"),
        ("x.real", "other than"),
        ("[x]", "'['"),
        ("x # y", "'#'"),
        ("2x", "not a formula"),
        ("", "not a formula"),
        ("0,3*y", "comma"),
        ("1j", "other than"),
        ("abs", "other than"),
        ("abs(x, y)", "takes 1"),
        ("9^9^9^9", "overflows"),
        ("1e999", "overflows"),
        ("1/0", "overflows"),
        ("x+" * 1001, "limit"),
        ("-" * 1900 + "x", "deep"),
        ("(" * 900 + "x" + ")" * 900, "deep"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, word):
    with pytest.raises(InputError) as refusal:
        value(text)
    assert word in str(refusal.value)


def _combine(parts):
    operations = {"+": np.add, "-": np.subtract, "*": np.multiply}
    binary = st.tuples(parts, st.sampled_from(sorted(operations)), parts).map(
        lambda t: (f"({t[0][0]}){t[1]}({t[2][0]})", operations[t[1]](t[0][1], t[2][1]))
    )
    return binary | parts.map(lambda part: (f"tanh({part[0]})", np.tanh(part[1])))


@pytest.mark.slow
@settings(derandomize=True, deadline=None)
@given(
    st.recursive(
        st.sampled_from([("x", X), ("y", Y)]) | st.floats(-9, 9).map(lambda n: (repr(n), n)), _combine
    )
)
def test_any_formula_has_its_value(formula):
    assert value(formula[0]) == pytest.approx(formula[1])


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=500)
@given(
    st.text()
    | st.lists(st.sampled_from([*"xy()+-*/^,.<=19e _[]:'", "abs", "min", "lambda", "if"])).map("".join)
)
def test_any_text_is_a_formula_or_refused(text):
    with contextlib.suppress(InputError):
        assert value(text).dtype == float
