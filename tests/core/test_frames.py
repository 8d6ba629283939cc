"""Every result prints readably, is a table in Jupyter, and goes to pandas."""

import numpy as np
import pytest

import bepo
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement
from tests.earthquake.stand_ins import FRAME, MOTION, Exponential

CASE, ROUGH, STAND_IN = bepo.PAPER_CASE, SpectralElement(rtol=0.03), Exponential()
SHAKEN = bepo.Structure.from_dict(FRAME), bepo.GroundMotion.from_dict(MOTION)
RECORD = bepo.Record(3 * np.sin(np.arange(300) / 10), 0.01)
RESULTS = {
    "Measure": (lambda: bepo.solve(CASE, ROUGH), "error"),
    "Density": (lambda: bepo.solve(CASE, ROUGH).density("z", "y"), "z"),
    "History": (lambda: bepo.transient(CASE, [1, 2], method=MonteCarlo(duration=2e4)), "mean_x2_error"),
    "FirstPassage": (
        lambda: bepo.first_passage(CASE, 0.5, [5], method=MonteCarlo(duration=2e4)),
        "probability",
    ),
    "Correlation": (lambda: bepo.correlation(CASE, "x", MonteCarlo(duration=5e5)), "value"),
    "Field": (lambda: bepo.resolvent(CASE, "x^2", 1, ROUGH), "value"),
    "Flattening": (lambda: bepo.lambda_study(CASE, "x^2", [1], [(0, 0, 0), (1, 0, 0)], ROUGH), "lam"),
    "Path": (lambda: MonteCarlo().path(CASE, 1000), "restoring_force"),
    "CrossCheck": (lambda: bepo.compare_resolvents(CASE, "x^2", 1, methods=[ROUGH]), "verdict"),
    "Verification": (lambda: bepo.Verification((bepo.Check("mine", "mass", False, 0.9, 1.0),)), "measured"),
    "Demand": (lambda: bepo.earthquake(*SHAKEN, STAND_IN), "value"),
    "Response": (lambda: bepo.respond(SHAKEN[0], RECORD), "value"),
    "Fragility": (lambda: bepo.fragility(*SHAKEN, pga=[3, 9], peak=0.1, method=STAND_IN), "probability"),
    "Design": (
        lambda: bepo.design(
            *SHAKEN, vary="b", between=(0.01, 1), ductility=4, probability=0.01, method=STAND_IN
        ),
        "error",
    ),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bepo.AccuracyWarning")
@pytest.mark.parametrize("kind", RESULTS)
def test_result(kind):
    make, column = RESULTS[kind]
    assert isinstance(result := make(), getattr(bepo, kind))
    assert 1 < len(repr(result).splitlines()) < 30
    assert max(map(len, repr(result).splitlines())) <= 80
    assert not any(noise in repr(result) for noise in ("object at", "array("))
    assert "<table" in result._repr_html_()
    assert result.to_frame()[column].notna().sum() > 0


def test_a_title_has_the_keys_as_they_were_written():
    assert "period = 0.6, damping_ratio = 0.03" in repr(bepo.earthquake(*SHAKEN, STAND_IN))


@pytest.mark.slow
def test_a_frame_holds_all_digits_under_the_names():
    measure = bepo.solve(CASE, ROUGH)
    assert measure.to_frame().loc["mean_x2"].to_dict() == measure.statistics["mean_x2"].to_dict()
    density = measure.density("z", "y")
    frame = density.to_frame().set_index(["z", "y"])
    assert frame.loc[(density.grids[0][3], density.grids[1][40]), "value"] == density.value[3, 40]
