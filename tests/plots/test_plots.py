"""The habits that all plots share."""

from dataclasses import replace
from functools import partial
from inspect import signature

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text

import bepo
from bepo import Estimate, InputError
from bepo.plots.layout import drawn
from bepo.plots.names import differences, subject_of
from bepo.plots.style import caption, line, second_scale, tail
from bepo_spectral import SpectralElement

COARSE = SpectralElement(rtol=0.03)
KEYS = {"period": 6, "damping_ratio": 0.5, "post_yield_ratio": 0.5, "b": 0.9, "sigma": 1}
SHAKE = np.sin(np.arange(200) / 3)


@pytest.fixture(autouse=True)
def close_figures():
    plt.close("all")
    yield
    plt.close("all")


@pytest.fixture
def column():
    return plt.subplots(figsize=(3.4, 3), layout="constrained")[1]


@pytest.fixture(scope="module")
def measure():
    return bepo.solve(bepo.Oscillator.from_dict(KEYS), COARSE)


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def curve(heights, axes):
    line(axes, np.linspace(0, 1, len(heights)), heights, label="curve")
    caption(axes, "x", "y")


def assert_legend_is_clear(axes):
    axes.figure.canvas.draw()
    box = axes.get_legend().get_window_extent()
    assert axes.bbox.contains(*box.p0) and axes.bbox.contains(*box.p1)
    for own in axes.lines:
        assert not own.get_transform().transform_path(own.get_path()).intersects_bbox(box, filled=False)


def test_every_plot_takes_axes():
    plots = [kind.plot for kind in map(partial(getattr, bepo), bepo.__all__) if hasattr(kind, "plot")]
    assert len(plots) > 10
    assert [plot.__qualname__ for plot in plots if "ax" not in signature(plot).parameters] == []


@pytest.mark.slow
def test_one_axes_gets_the_main_panel_with_the_users_keys_and_style(measure, column):
    assert measure.plot(ax=column) is column.figure
    assert plt.get_fignums() == [column.figure.number]
    assert (column.get_ylabel(), column.get_yscale()) == ("P(|Δ| > a)", "log")
    assert column.get_title().startswith("period=6, damping_ratio=0.5")
    assert column.spines["top"].get_visible() and not column.figure.get_suptitle()


@pytest.mark.slow
@pytest.mark.parametrize("panel", ["crossing_rate", "x", "z y"])
def test_a_panel_marks_b_and_is_legible_in_a_column(measure, column, panel):
    measure.plot(panel, ax=column)
    assert [own.get_xdata()[0] for own in column.lines if own.get_label() == "±b = 0.9"] == [-0.9, 0.9]
    assert (column.get_yscale() == "log") == (panel == "crossing_rate")
    assert_legend_is_clear(column)
    assert min(text.get_fontsize() for text in column.figure.findobj(Text) if text.get_text()) >= 7


@pytest.mark.slow
def test_a_history_is_drawn_from_the_start_and_a_passage_as_a_curve(shared_laws):
    history = bepo.transient(bepo.PAPER_CASE, [1, 0.5], method=COARSE, first_passage=0.01)
    _, grid = plt.subplots(1, 3)
    history.plot(["mean_square", "crossing_rate", "first_passage"], crossing=[0, 0.2], ax=grid)
    assert grid[0].lines[0].get_xdata().tolist() == [0, 0.5, 1]
    assert grid[1].lines[1].get_ydata() == pytest.approx(history.crossing_rate(0.2).value[::-1])
    times, chances = grid[2].lines[0].get_data()
    assert times.size > 5
    asked = history.first_passage.probability[0]
    assert chances[-1] == pytest.approx(asked.value, abs=3 * asked.error)


def test_two_results_are_told_apart_in_grey(column):
    for b in 1, 2:
        subject = subject_of(replace(bepo.PAPER_CASE, b=b))
        drawn({"only": partial(curve, b * SHAKE)}, ax=column, subject=subject)
    assert legend_of(column) == ["b=1", "b=2"]
    assert column.get_title() == "k=1, alpha=0.5, sigma=1, force=-y"
    assert len({own.get_linestyle() for own in column.lines}) == 2
    assert_legend_is_clear(column)
    column.clear()
    drawn({"only": partial(curve, SHAKE)}, ax=column)
    assert legend_of(column) == ["curve"]


def test_oscillators_in_other_keys_are_told_apart():
    assert differences([{"k": 1, "b": 2}, {"period": 3, "b": 2}]) == ["k=1", "period=3"]


def test_the_users_title_limits_and_label_stay(column):
    column.set(title="mine", ylim=(-1, 1))
    drawn({"only": partial(curve, SHAKE)}, ax=column, label="retrofit", subject={"k": 1})
    assert (column.get_title(), column.get_ylim(), legend_of(column)) == ("mine", (-1, 1), ["retrofit"])


def test_a_second_scale_goes_if_it_fits_only_one_result(column):
    for b in 1, 1, 2:
        assert all(scale.get_visible() for scale in column.child_axes)
        second_scale(column, "top", b, "ductility")
    assert [scale.get_visible() for scale in column.child_axes] == [False]


def test_a_band_stops_where_the_figure_is_lost(column):
    levels = np.arange(20.0)
    errors = np.where(levels == 15, 0, 1e-4)  # A lucky point further out stays lost.
    tail(column, levels, Estimate(np.exp(-levels), errors), "tail")
    assert column.lines[0].get_xdata().tolist() == [*range(8)]
    assert column.collections[0].get_paths()[0].vertices[:, 1].min() > 1e-4


def test_a_figure_that_is_lost_everywhere_shows_its_bound(column):
    tail(column, np.arange(20.0), Estimate(np.zeros(20), np.full(20, 1e-4)), "tail")
    (bound,) = column.lines
    assert (bound.get_label(), bound.get_ydata()[0]) == ("tail, at most", pytest.approx(3e-4))


def test_the_users_text_stays_text(column):
    drawn({"only": partial(curve, SHAKE)}, ax=column, label=r"_$\a$", subject={"record": r"$\b_$"})
    column.figure.canvas.draw()
    assert legend_of(column) == [r" _\$\a\$"]


def test_bad_panels_and_axes_are_refused():
    parts = dict.fromkeys(["history", "spectrum"], partial(curve, SHAKE))
    with pytest.raises(InputError, match="did you mean 'spectrum'"):
        drawn(parts, "spectra")
    with pytest.raises(InputError, match="must be Matplotlib axes"):
        drawn(parts, ax="left")
    assert plt.get_fignums() == []
    with pytest.raises(InputError, match="3 axes for the panels history, spectrum"):
        drawn(parts, ax=plt.subplots(3)[1])
