"""What `rtol` and `atol` mean: the figures that must meet them, and the tolerance of each."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bepo.extend import STATISTICS, Array, Discretization, Law, NodalValues, Spectrum, Trajectory, tail_size
from bepo_spectral.layout import Layout
from bepo_spectral.survey import DELTA, X
from bepo_spectral.transient_layout import TransientLayout

PLASTIC_SLACK = 8
"""plastic_probability converges slowly, at the corners, and gets this multiple of rtol."""
TIME_SLACK = 10
"""Questions about time take tens of solves on each mesh, and get this multiple of rtol."""
TAIL, DEEPEST = 4e-3, 1e-8
"""In the long run, a relative tolerance loosens like 1/√p between these, and is absolute below."""
LOOSEST = 350
"""Times rtol. At its default this keeps an error short of the 10% that earns a warning."""
GAUGED_TIMES = 5
"""Of those that share a mesh. The first is the narrowest, and the last reaches furthest."""
PASSAGE = "the passage probability"


@dataclass(frozen=True, eq=False)
class Reading:
    """Figures, the sizes to which `rtol` is relative, their questions, and the `units` of `atol`."""

    values: Array
    sizes: Array
    questions: Array
    units: Array

    @classmethod
    def of(cls, question: ArrayLike, values: ArrayLike, sizes: ArrayLike, unit: ArrayLike = 0.0) -> "Reading":
        return cls(*np.broadcast_arrays(np.atleast_1d(values), np.add(sizes, 1e-300), question, unit))

    @classmethod
    def joined(cls, readings: list["Reading"], slack: float = 1) -> "Reading":
        parts = zip(*((r.values, slack * r.sizes, r.questions, r.units) for r in readings), strict=True)
        return cls(*map(np.concatenate, parts))

    def loosened(self, rtol: float, atol: float) -> "Reading":
        """With no tolerance below half of `atol`, since stated errors look at neighbouring levels too."""
        return replace(self, sizes=np.maximum(self.sizes, self.units * atol / (2 * rtol)))


def read(answer: Any, layout: Layout, rtol: float) -> Reading:
    if isinstance(answer, Trajectory):
        if isinstance(layout, TransientLayout):
            return Reading.joined(_of_trajectory(answer.answers, layout, rtol), TIME_SLACK)
        return read(answer.answers[0], layout, rtol)
    if isinstance(answer, Spectrum):
        return Reading.joined(_of_spectrum(answer, layout), TIME_SLACK)
    if isinstance(answer, float):
        return Reading.of("the mean passage time", answer, TIME_SLACK * abs(answer))
    if isinstance(answer, NodalValues):
        task = layout.task
        values = answer(np.hstack([task.likely_states(24), np.reshape(task.other_starts, (-1, 3)).T]))
        return Reading.of("the field", values, TIME_SLACK * np.abs(values).max())
    if isinstance(answer, Discretization):
        return Reading.of("", 0.0, 1.0)
    return Reading.joined(_of_stationary_law(answer, layout))


def negative_mass(answer: Any) -> float:
    """The most in any of the laws at finite times."""
    return max((-np.minimum(law.weights, 0).sum() for law in _laws_in_time(answer)), default=0.0)


def unyielded(answer: Any) -> float:
    """The most in any of the laws at finite times."""
    return max((law.unyielded() for law in _laws_in_time(answer)), default=0.0)


def _laws_in_time(answer: Any) -> list[Law]:
    return [each for each in getattr(answer, "answers", ()) if isinstance(each, Law)]


def _long_run_size(probabilities: ArrayLike, peak: float = 1.0) -> Array:
    relative = np.maximum(np.abs(probabilities) / peak, DEEPEST)
    return peak * np.clip(np.sqrt(TAIL * relative), relative, LOOSEST * relative)


def _of_statistics(figures: dict[str, float], sizes: dict[str, Any]) -> Reading:
    """Each is relative to itself, unless `sizes` says otherwise."""
    speed = abs(figures["mean_y2"]) ** 0.5
    sizes = {"mean_x": abs(figures.get("mean_x2", 0)) ** 0.5, **sizes}
    units = {"plastic_probability": 1.0, "plastic_flow_rate": speed}
    return Reading.of(
        list(figures),
        list(figures.values()),
        [sizes.get(name, abs(value)) for name, value in figures.items()],
        [units.get(name, 0.0) for name in figures],
    )


def _of_stationary_law(law: Law, layout: Layout) -> list[Reading]:
    names, (b, scales) = [*STATISTICS, *law.known], (layout.task.oscillator.b, layout.task.scales)
    if layout.delta_range is None:
        names = [name for name in names if "_x" not in name and "delta" not in name]
    figures = {name: law.statistic(name) for name in names}
    sizes = {
        "plastic_probability": PLASTIC_SLACK * _long_run_size(figures["plastic_probability"]),
        "plastic_flow_rate": _long_run_size(figures["plastic_flow_rate"], abs(figures["mean_y2"]) ** 0.5),
    }
    statistics = _of_statistics(figures, sizes)
    if layout.delta_range is None:
        z = min(0.7 * b, 3 * scales.y_deviation / scales.frequency) * np.linspace(-1, 1, 9)
        density = law.density({"z": z}, "elastic")
        return [statistics, Reading.of("the density of z", density, max(np.abs(density).max(), 0.1 / b))]
    (low, high), margin = layout.delta_range, min(b, layout.y_max / scales.frequency)
    rates = law.crossing_rate(low - margin + (high - low + 2 * margin) * np.linspace(0.02, 0.97, 31))
    tails, peak = law.exceedance(max(-low, high) * np.linspace(0.03, 0.93, 37) ** 1.3), np.abs(rates).max()
    return [
        statistics,
        Reading.of("crossing_rate", rates, _long_run_size(rates, peak), peak),
        Reading.of("exceedance", tails, _long_run_size(tails), 1.0),
    ]


def _of_trajectory(answers: list[Any], layout: TransientLayout, rtol: float) -> list[Reading]:
    if isinstance(answers[0], float):
        # Whoever asks for a passage wants at least its last probability, however small.
        sizes = np.minimum(
            tail_size(answers), np.maximum(tail_size(answers[-1], DEEPEST), tail_size(answers, DEEPEST))
        )
        return [Reading.of(PASSAGE, answers, sizes, 1.0)]
    chosen = np.unique(np.geomspace(1, len(answers), GAUGED_TIMES).round().astype(int) - 1)
    return [
        reading for n in chosen for reading in _of_law_in_time(answers[n], layout.task.times[n], layout, rtol)
    ]


def _of_law_in_time(law: Law, time: float, layout: TransientLayout, rtol: float) -> list[Reading]:
    figures = {name: law.statistic(name) for name in STATISTICS}
    b, speed, plastic = (
        layout.task.oscillator.b,
        abs(figures["mean_y2"]) ** 0.5,
        figures["plastic_probability"],
    )
    sizes = {
        # Before yielding sets in this is practically zero, and a relative error means nothing.
        "mean_delta2": max(abs(figures["mean_delta2"]), 1e-3 * b**2),
        "plastic_probability": max(PLASTIC_SLACK * abs(plastic), float(tail_size(plastic))),
        "plastic_flow_rate": speed * tail_size(figures["plastic_flow_rate"] / speed),
    }
    # Levels lie across the law, however narrow it is, and across the whole mesh, where its tails are.
    survey, (low, high), across = layout.survey, layout.delta_range, np.linspace(-4.1, 4, 17)
    means, deviations = (table[:, survey.at(time)] for table in (survey.means, survey.deviations))
    rates = law.crossing_rate(
        np.r_[means[X] + deviations[X] * across, np.linspace(low - b, high + b, 23)[1:-1]]
    )
    limits = np.r_[means[DELTA] + deviations[DELTA] * across[::2], np.linspace(low, high, 42)[1:-1]]
    # Right beside its start the law of Δ is singular, and converges like plastic_probability.
    tails = law.exceedance(np.abs(limits[np.abs(limits - layout.atom) > 0.01 * (high - low)]))
    peak = np.abs(rates).max()
    return [
        _of_statistics(figures, sizes),
        # The far rates of a narrow law cost the most, so a quick look gives them up below about rtol².
        Reading.of(
            "crossing_rate", rates, peak * np.maximum(tail_size(rates / peak), rtol / (2 * TIME_SLACK)), peak
        ),
        Reading.of("exceedance", tails, tail_size(tails), 1.0),
    ]


def _of_spectrum(spectrum: Spectrum, layout: Layout) -> list[Reading]:
    found, frequency = spectrum.best, layout.task.scales.frequency
    omegas = frequency * np.r_[0, np.geomspace(0.01, 0.5, 8), np.linspace(0.6, 1.3, 29), 1.5, 2, 2.5]
    density, covariance = found.density(omegas), found.at_lags(np.r_[0, np.geomspace(1, 100, 15)] / frequency)
    return [
        Reading.of("the relaxation rate", found.relaxation_rate, found.relaxation_rate),
        Reading.of(
            "psd_two_sided", density, np.maximum(np.abs(density), 1e-3 * abs(covariance[0]) / frequency)
        ),
        Reading.of(
            "the autocovariance", covariance, np.maximum(np.abs(covariance), 0.1 * abs(covariance[0]))
        ),
    ]
