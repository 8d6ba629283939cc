"""What `rtol` and `atol` mean: the functionals of an answer that must meet them, and the tolerance of each.

A curve is controlled at a few dozen levels. More would cost time on every mesh, and fewer could all fall
where two meshes happen to agree.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bepo.extend import (
    STATISTICS,
    Array,
    Discretization,
    GridLaw,
    Law,
    NodalValues,
    Spectrum,
    Trajectory,
    tail_size,
)
from bepo_spectral.layout import Layout
from bepo_spectral.mesh import DELTA, TINY, X
from bepo_spectral.transient_layout import TransientLayout

PLASTIC_SLACK = 8
"""plastic_probability converges slowly, at the corners, and gets this multiple of rtol."""
TIME_SLACK = 10
"""Questions about time take tens of solves on each mesh, and get this multiple of rtol."""
TAIL, DEEPEST = 4e-3, 1e-8
"""In the long run, a relative tolerance loosens like 1/√p between these, and is absolute below."""
LOOSEST = 350
"""Times rtol. At its default this keeps an error short of the 10% that earns a warning."""
CURVE_FLOOR, SQUARE_FLOOR = 0.1, 1e-3
"""Shares of a figure's natural size below which its tolerance is absolute, lest refinement chase a zero: for
the density of z and the autocovariance, and for mean_delta2 and the spectral density, which span decades."""
RATE_LEVELS, TAIL_LEVELS = np.linspace(0.02, 0.97, 31), np.linspace(0.03, 0.93, 37) ** 1.3
"""In the long run, as shares of the ranges of X and |Δ|, short of the ends. The latter crowd toward 0."""
Z_LEVELS, Z_SHARE, Z_REACH = np.linspace(-1, 1, 9), 0.7, 3
"""On a single slice: within this share of b, clear of the corners, and within so many deviations."""
CONTROLLED_TIMES = 5
"""Of those that share a mesh. The first is the narrowest, and the last reaches furthest."""
BULK_LEVELS, RATE_COUNT, TAIL_COUNT = np.linspace(-4.1, 4, 17), 23, 42
"""At finite times: in deviations across the law, and so many levels across the mesh, for its tails."""
BESIDE_THE_ATOM = 0.01
"""A share of the range that is left out: there the law of Δ is singular, and converges slowly."""
STARTS = 24
"""The likely states at which a field is controlled."""
OMEGAS = np.r_[0, np.geomspace(0.01, 0.5, 8), np.linspace(0.6, 1.3, 29), 1.5, 2, 2.5]
"""In elastic frequencies: sparse over the slow motion of Δ, and dense across the resonance."""
LAGS = np.r_[0, np.geomspace(1, 100, 15)]
"""In radians of vibration, up to 16 periods."""
PASSAGE = "the passage probability"


class Functionals(NamedTuple):
    """Figures, the sizes to which `rtol` is relative, their questions, and the `units` of `atol`."""

    values: Array
    sizes: Array
    questions: Array
    units: Array

    def loosened(self, rtol: float, atol: float) -> "Functionals":
        """With no tolerance below half of `atol`, since stated errors look at neighbouring levels too."""
        return self._replace(sizes=np.maximum(self.sizes, self.units * atol / (2 * rtol)))


def evaluate(answer: Any, layout: Layout, rtol: float) -> Functionals:
    """The functionals that control this kind of answer."""
    if isinstance(answer, Trajectory):
        if isinstance(layout, TransientLayout):
            return _joined(_of_trajectory(answer.answers, layout, rtol), TIME_SLACK)
        return evaluate(answer.answers[0], layout, rtol)
    if isinstance(answer, Spectrum):
        return _joined(_of_spectrum(answer, layout.task.scales.frequency), TIME_SLACK)
    if isinstance(answer, float):
        return _figures("the mean passage time", answer, TIME_SLACK * abs(answer))
    if isinstance(answer, NodalValues):
        task = layout.task
        values = answer(np.hstack([task.likely_states(STARTS), np.reshape(task.other_starts, (-1, 3)).T]))
        return _figures("the field", values, TIME_SLACK * np.abs(values).max())
    if isinstance(answer, Discretization):
        return _figures("", 0.0, 1.0)
    return _joined(_of_stationary_law(answer, layout))


def laws_of(answer: object) -> list[GridLaw]:
    """The laws at finite times that an answer holds, if any."""
    return [each for each in getattr(answer, "answers", ()) if isinstance(each, GridLaw)]


def long_run_size(probabilities: ArrayLike) -> Array:
    """What a tolerance is relative to, in the long run, for probabilities and rates over their peak."""
    relative = np.maximum(np.abs(probabilities), DEEPEST)
    return np.clip(np.sqrt(TAIL * relative), relative, LOOSEST * relative)


def _figures(question: ArrayLike, values: ArrayLike, sizes: ArrayLike, unit: ArrayLike = 0.0) -> Functionals:
    return Functionals(*np.broadcast_arrays(np.atleast_1d(values), np.add(sizes, TINY), question, unit))


def _joined(parts: list[Functionals], slack: float = 1) -> Functionals:
    values, sizes, questions, units = map(np.concatenate, zip(*parts, strict=True))
    return Functionals(values, slack * sizes, questions, units)


def _of_statistics(
    figures: dict[str, float], size_of: Callable[[float], Array], **sizes: ArrayLike
) -> Functionals:
    """Each is relative to itself, unless `sizes` says otherwise. The flow is judged like a probability."""
    speed = abs(figures["mean_y2"]) ** 0.5
    sizes["mean_x"] = abs(figures.get("mean_x2", 0)) ** 0.5
    sizes["plastic_flow_rate"] = speed * size_of(figures["plastic_flow_rate"] / speed)
    units = {"plastic_probability": 1.0, "plastic_flow_rate": speed}
    rows = [
        (name, value, sizes.get(name, abs(value)), units.get(name, 0.0)) for name, value in figures.items()
    ]
    return _figures(*zip(*rows, strict=True))


def _of_stationary_law(law: Law, layout: Layout) -> list[Functionals]:
    names, b, scales = [*STATISTICS, *law.known], layout.b, layout.task.scales
    if layout.delta_range is None:
        names = [name for name in names if "_x" not in name and "delta" not in name]
    figures = {name: law.statistic(name) for name in names}
    plastic = PLASTIC_SLACK * long_run_size(figures["plastic_probability"])
    statistics = _of_statistics(figures, long_run_size, plastic_probability=plastic)
    if layout.delta_range is None:
        z = min(Z_SHARE * b, Z_REACH * scales.y_deviation / scales.frequency) * Z_LEVELS
        density = law.density({"z": z}, "elastic")
        return [statistics, _figures("the density of z", density, max(abs(density).max(), CURVE_FLOOR / b))]
    (low, high), margin = layout.delta_range, min(b, layout.y_max / scales.frequency)
    rates = law.crossing_rate(low - margin + (high - low + 2 * margin) * RATE_LEVELS)
    tails, peak = law.exceedance(max(-low, high) * TAIL_LEVELS), np.abs(rates).max()
    of_rates = _figures("crossing_rate", rates, peak * long_run_size(rates / peak), peak)
    return [statistics, of_rates, _figures("exceedance", tails, long_run_size(tails), 1.0)]


def _of_trajectory(answers: list[Any], layout: TransientLayout, rtol: float) -> list[Functionals]:
    if isinstance(answers[0], float):
        # Whoever asks for a passage wants at least its last probability, however small.
        deepest = np.maximum(tail_size(answers[-1], DEEPEST), tail_size(answers, DEEPEST))
        return [_figures(PASSAGE, answers, np.minimum(tail_size(answers), deepest), 1.0)]
    chosen = np.unique(np.geomspace(1, len(answers), CONTROLLED_TIMES).round().astype(int) - 1)
    return [part for n in chosen for part in _of_law_in_time(answers[n], layout.task.times[n], layout, rtol)]


def _of_law_in_time(law: Law, time: float, layout: TransientLayout, rtol: float) -> list[Functionals]:
    figures = {name: law.statistic(name) for name in STATISTICS}
    b, (low, high), plastic = layout.b, layout.delta_range, figures["plastic_probability"]
    plastic = max(PLASTIC_SLACK * abs(plastic), float(tail_size(plastic)))
    square = max(abs(figures["mean_delta2"]), SQUARE_FLOOR * b**2)
    statistics = _of_statistics(figures, tail_size, plastic_probability=plastic, mean_delta2=square)
    moments, column = layout.moments, layout.moments.at(time)
    bulk = moments.means[:, column, None] + moments.deviations[:, column, None] * BULK_LEVELS
    rates = law.crossing_rate(np.r_[bulk[X], np.linspace(low - b, high + b, RATE_COUNT)[1:-1]])
    limits = np.r_[bulk[DELTA, ::2], np.linspace(low, high, TAIL_COUNT)[1:-1]]
    tails = law.exceedance(np.abs(limits[np.abs(limits - layout.atom) > BESIDE_THE_ATOM * (high - low)]))
    peak = np.abs(rates).max()
    # The far rates of a narrow law cost the most, so a quick look gives them up below about rtol².
    sizes = peak * np.maximum(tail_size(rates / peak), rtol / (2 * TIME_SLACK))
    of_rates = _figures("crossing_rate", rates, sizes, peak)
    return [statistics, of_rates, _figures("exceedance", tails, tail_size(tails), 1.0)]


def _of_spectrum(spectrum: Spectrum, frequency: float) -> list[Functionals]:
    density, covariance = spectrum.best.density(frequency * OMEGAS), spectrum.best.at_lags(LAGS / frequency)
    rate, variance = spectrum.best.relaxation_rate, abs(covariance[0])
    return [
        _figures("the relaxation rate", rate, rate),
        _figures("psd_two_sided", density, np.maximum(np.abs(density), SQUARE_FLOOR * variance / frequency)),
        _figures("the autocovariance", covariance, np.maximum(np.abs(covariance), CURVE_FLOOR * variance)),
    ]
