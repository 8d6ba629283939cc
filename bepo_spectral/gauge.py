"""What `rtol` means: the figures that must meet it, and the tolerance of each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bepo.extend import STATISTICS, Array, Discretization, Law, NodalValues, Trajectory
from bepo_spectral.layout import Layout

PLASTIC_SLACK = 8
"""plastic_probability converges slowly, at the corners, and gets this multiple of rtol."""
MARCH_SLACK = 10
"""Each mesh takes hundreds of solves at finite times, which get this multiple of rtol."""
PASSAGE, PASSAGE_SLACK = "the passage probability", 40
TAIL, DEEPEST = 4e-3, 1e-8
"""Below the first probability the relative tolerance grows like 1/√p, and below the second it is absolute."""


@dataclass(frozen=True, eq=False)
class Reading:
    """Figures, the sizes to which their errors are relative, and the question that each answers."""

    values: Array
    sizes: Array
    questions: Array

    @classmethod
    def joined(cls, readings: list["Reading"]) -> "Reading":
        parts = zip(
            *((reading.values, reading.sizes, reading.questions) for reading in readings), strict=True
        )
        return cls(*map(np.concatenate, parts))


def gauge_for(layout: Layout) -> Callable[[Any], Reading]:
    def read(answer: Any) -> Reading:
        if isinstance(answer, Trajectory):
            return _of_trajectory(answer.answers, read)
        if isinstance(answer, float):
            return Reading(
                np.array([answer]), np.array([MARCH_SLACK * abs(answer)]), np.array(["the mean passage time"])
            )
        if isinstance(answer, NodalValues):
            values = answer(
                np.hstack([layout.task.likely_states(24), np.reshape(layout.task.other_starts, (-1, 3)).T])
            )
            return Reading(
                values, np.full(values.size, 10 * np.abs(values).max() + 1e-300), np.full(values.size, "")
            )
        if isinstance(answer, Discretization):
            return Reading(np.zeros(1), np.ones(1), np.array([""]))
        return _of_law(answer, layout)

    return read


def tail_size(probabilities: Array, peak: float = 1.0) -> Array:
    relative = np.maximum(np.abs(probabilities) / peak, DEEPEST)
    return peak * np.maximum(relative, np.sqrt(TAIL * relative))


def _of_trajectory(answers: list[Any], read: Callable[[Any], Reading]) -> Reading:
    if isinstance(answers[0], float):
        chances = np.array(answers)
        sizes = np.maximum(np.abs(chances), max(1e-2 * np.abs(chances).max(), 10 * DEEPEST))
        return Reading(chances, PASSAGE_SLACK * sizes, np.full(chances.size, PASSAGE))
    readings = [read(answers[index]) for index in sorted({0, len(answers) // 2, len(answers) - 1})]
    sizes = np.array([reading.sizes for reading in readings])
    # A figure that is still tiny at an early time is judged by what it grows to, and no tail is deep.
    least = 0.1 * sizes.max(axis=0)
    for question, share in (("crossing_rate", 0.15), ("exceedance", 0.03)):
        chosen = readings[0].questions == question
        least[chosen] = share * sizes[:, chosen].max(initial=0.1 * (question == "exceedance"))
    joined = Reading.joined(readings)
    return Reading(joined.values, MARCH_SLACK * np.maximum(sizes, least).ravel(), joined.questions)


def _of_law(law: Law, layout: Layout) -> Reading:
    names = [*STATISTICS, *law.known]
    if layout.delta_range is None:
        names = [name for name in names if "_x" not in name and "delta" not in name]
    figures = {name: law.statistic(name) for name in names}
    sizes = {name: abs(value) for name, value in figures.items()}
    if "mean_x" in sizes:
        sizes["mean_x"] = sizes["mean_x2"] ** 0.5
        if not layout.task.is_stationary:
            sizes["mean_delta2"] = max(sizes["mean_delta2"], 1e-3 * layout.task.oscillator.b**2)
    sizes["plastic_probability"] = (
        PLASTIC_SLACK
        * (1 + layout.task.marching)
        * float(tail_size(np.array(figures["plastic_probability"])))
    )
    sizes["plastic_flow_rate"] = float(
        tail_size(np.array(figures["plastic_flow_rate"]), sizes["mean_y2"] ** 0.5)
    )
    if not layout.task.is_stationary:
        sizes["plastic_probability"] = max(sizes["plastic_probability"], 0.1)
        sizes["plastic_flow_rate"] = max(sizes["plastic_flow_rate"], 0.01 * sizes["mean_y2"] ** 0.5)
    readings = [
        Reading(np.array(list(figures.values())), np.array(list(sizes.values())) + 1e-300, np.array(names))
    ]
    if layout.delta_range is not None:
        (low, high), shares = layout.delta_range, np.linspace(0.03, 0.93, 19)
        margin = min(layout.task.oscillator.b, layout.y_max / layout.task.scales.frequency)
        rates = law.crossing_rate(low - margin + (high - low + 2 * margin) * np.linspace(0.02, 0.97, 31))
        tails = law.exceedance(max(-low, high) * shares**1.3)
        # Early on, the law of X is far narrower than any mesh that could be afforded.
        if layout.task.horizon * layout.task.scales.frequency > 1.5:
            readings.append(
                Reading(rates, tail_size(rates, np.abs(rates).max()), np.full(rates.size, "crossing_rate"))
            )
        readings.append(Reading(tails, tail_size(tails), np.full(tails.size, "exceedance")))
    else:
        deviation = layout.task.scales.y_deviation / layout.task.scales.frequency
        z = min(0.7 * layout.task.oscillator.b, 3 * deviation) * np.linspace(-1, 1, 9)
        density = law.density({"z": z}, "elastic")
        size = max(np.abs(density).max(), 0.1 / layout.task.oscillator.b)
        readings.append(Reading(density, np.full(z.size, size), np.full(z.size, "the density of z")))
    return Reading.joined(readings)
