"""The suite passes for the methods."""

import pytest
from bepo_upwind import Upwind

import bepo
from bepo import Estimate
from bepo.results.result import Finding
from bepo.verification.judging import judge
from bepo.verification.references import read_figure, reference_cases
from bepo_fd import FiniteDifference


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fd", "mc"])
@pytest.mark.usefixtures("shared_laws")
def test_methods_pass(name):
    assert bepo.verify(name)


@pytest.mark.slow
def test_the_unspoilt_example_passes():
    assert bepo.verify(Upwind())


@pytest.mark.parametrize(
    ("value", "error", "own", "general", "verdict"),
    [
        (1.02, 0.01, (), (), "pass"),
        (1.04, 0.01, (), (), "fail"),
        (1.0, 0.3, (), (), "inconclusive"),
        (1.0, 0.01, (), ("Take care.",), "inconclusive"),
        (1.2, 0.01, (), ("Take care.",), "fail"),
        (1.2, 0.01, (), ("The mesh is too short.",), "inconclusive"),
        (1.2, 0.01, ("This figure is negative.",), (), "inconclusive"),
        (9.0, 0.3, (), (), "fail"),
    ],
)
def test_three_verdicts(value, error, own, general, verdict):
    finding = Finding(Estimate(value, error), own, general)
    assert judge("figure", finding, Estimate(1, 0), 1, ["too short"]).verdict == verdict


@pytest.mark.slow
def test_the_papers_settings_confess_on_rare_yield():
    case = reference_cases()["rare_yield"]
    measure = bepo.solve(case.oscillator, FiniteDifference(lam=1e-3, x_max=3.5, y_max=3.5))
    assert abs(measure.statistics["mean_delta2"].value / case.values["mean_delta2"].value - 1) > 0.3
    for cause in ("to forget its start", "mass is negative", "mean_delta2"):
        assert any(cause in warning for warning in measure.warnings), cause


@pytest.mark.slow
@pytest.mark.parametrize("name", bepo.method_names())
@pytest.mark.usefixtures("shared_laws")
def test_the_papers_case_gives_no_warning_at_moderate_levels(name):
    measure = bepo.solve(bepo.PAPER_CASE, name)
    for figure, reference in reference_cases()["paper"].values.items():
        if reference.value > 1e-3:
            read_figure(measure, figure)
    assert measure.warnings == []
