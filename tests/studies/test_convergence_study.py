"""Orders with their errors, error against cost, and tables for a paper."""

import csv
import math

import numpy as np
import pytest
from bepo_upwind import Upwind

import bepo
from bepo_fd import FiniteDifference
from bepo_mc import MonteCarlo
from bepo_spectral import SpectralElement


@pytest.fixture(scope="module")
def study():
    return bepo.convergence_study(bepo.PAPER_CASE, "x^2", 0.5, Upwind((33, 65, 33)))


def test_orders_have_errors(study):
    assert all(type(order) is float for order in study.orders)
    last = study.order_estimates[-1]
    assert last.value == study.orders[-1]
    assert abs(last.value - Upwind.order) < 3 * last.error < 1


@pytest.mark.parametrize(
    ("g", "method"),
    [("x^2", MonteCarlo(duration=2e3, dt=0.002)), ("1", FiniteDifference(shape=33))],
    ids=["sampling", "rounding"],
)
def test_noise_gives_no_order(g, method):
    with pytest.warns(bepo.AccuracyWarning, match="NaN"):
        found = bepo.convergence_study(bepo.PAPER_CASE, g, 0.5, method, meshes=3)
    assert math.isnan(found.orders[0])
    assert "in the noise" in repr(found)
    assert found.plot().axes


def test_the_plot_has_the_declared_slope(study):
    (axes,) = study.plot().axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    (line,) = [line for line in axes.lines if "declared" in line.get_label()]
    assert np.polyfit(*np.log(line.get_data()), 1)[0] == pytest.approx(Upwind.order)


def test_tables(study, tmp_path):
    study.to_csv(tmp_path / "orders.csv")
    rows = list(csv.DictReader((tmp_path / "orders.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["difference"]) for row in rows] == study.differences
    assert [float(row["order"]) for row in rows[1:]] == study.orders
    text = study.to_latex(tmp_path / "orders.tex")
    assert text == (tmp_path / "orders.tex").read_text("ascii")
    assert (text.count(r"\\"), text.count(r"$\pm$")) == (4, 2)


def test_a_users_text_stays_text(tmp_path):
    verification = bepo.Verification((bepo.Check("=1+1", r"50% of \input{a_b} & λ", True, -2.5e-7, 1.0),))
    assert r"50\% of \textbackslash{}input\{a\_b\} \& $\lambda$" in verification.to_latex()
    assert r"$-2.5 \times 10^{-7}$" in verification.to_latex()
    verification.to_csv(tmp_path / "checks.csv")
    assert "\n=" not in (tmp_path / "checks.csv").read_text("utf-8-sig")


@pytest.mark.slow
def test_error_against_cost():
    methods = [FiniteDifference(shape=33), SpectralElement(level=0)]
    found = bepo.cost_study(bepo.PAPER_CASE, "x^2", 0.5, methods, 3, SpectralElement(level=2))
    assert found.errors["fd"][:-1] / found.errors["fd"][1:] == pytest.approx(4, rel=0.25)
    assert found.reference_error < found.errors["spectral"][-1] < found.errors["fd"][-1] / 100
    assert len(found.rows()) == 7
    assert {"fd", "spectral"} <= {line.get_label() for line in found.plot().axes[0].lines}
