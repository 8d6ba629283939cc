import pytest

import bepo
from bepo.earthquakes.varying import Varied

REST = {"alpha": 0.05, "damping_ratio": 0.03}
TYPED = {"mass": "50 t", "stiffness": "5500 kN/m", "yield_force": "140 kN", **REST}


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"mass": "50000kg", "stiffness": "5,5 kN / mm", "yield_force": "0.14 MN"},
        {"mass": 50, "stiffness": 5500, "yield_force": 140},
    ],
)
def test_units_are_converted(keys):
    frame = bepo.Structure.from_dict(TYPED | keys)
    assert (frame.k, frame.b, frame.doubts) == (110, pytest.approx(140 / 5500), ())


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mass": 50}, "'mass' has none"),
        ({"yield_force": "140"}, "'yield_force' has none"),
        ({"mass": "50 tons"}, "kg, t"),
        ({"yield_force": "140 mN"}, "N, kN, MN"),
        ({"stiffness": "5,500 kN/m"}, "could be"),
    ],
)
def test_doubtful_units_are_refused(keys, words):
    with pytest.raises(bepo.InputError, match=words):
        bepo.Structure.from_dict(TYPED | keys)


def test_a_design_varies_a_force_that_has_a_unit():
    motion = bepo.GroundMotion.from_dict({"sigma": 1, "soil": "white", "duration": 5})
    varied = Varied(bepo.Structure.from_dict(TYPED), motion, "yield_force")
    assert varied.interval(("55 kN", "0.2 MN"))[:2] == (55e3, 2e5)
    assert varied.at(55e3)[0].b == pytest.approx(0.01)
    with pytest.raises(bepo.InputError, match="both have units"):
        varied.interval((55, 200))
