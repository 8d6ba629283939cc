"""The README's picture: the tails of the steel frame, by the equation and by simulation."""

from functools import partial

import numpy as np

import bepo
from benchmarks.harness import DOCS
from bepo.plots.names import subject_of
from bepo.plots.style import Axes, caption, composed, mark_yield, save, tail

PANELS = {
    "crossing_rate": ("displacement X (m)", "crossings per second", (-0.15, 0.15)),
    "exceedance": ("permanent deformation a (m)", "P(|Δ| > a)", (0, 0.12)),
}
CURVE_LEVELS, SIMULATED_LEVELS = 161, 13


def draw_first_picture() -> None:
    frame = bepo.read_oscillator(DOCS.parent / "examples/steel_frame.toml")
    solved, simulated = (bepo.solve(frame, method).silent() for method in ("spectral", "mc"))
    parts = (partial(_tails, question, solved, simulated) for question in PANELS)
    figure = composed(*parts, subject=subject_of(frame))
    figure.set_size_inches(9, 3.6)
    save(figure, DOCS / "images/steel_frame.png")


def _tails(question: str, solved: bepo.Measure, simulated: bepo.Measure, axes: Axes) -> None:
    x, y, span = PANELS[question]
    dense, few = np.linspace(*span, CURVE_LEVELS), np.linspace(*span, SIMULATED_LEVELS)
    tail(axes, dense, getattr(solved, question)(dense), "Kolmogorov equation")
    tail(axes, few, getattr(simulated, question)(few), "simulation", linestyle="none", marker="o", color="C3")
    if question == "crossing_rate":
        mark_yield(axes, "x", solved.oscillator.b, dense)
    caption(axes, x, y)
