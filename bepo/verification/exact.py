"""Facts that hold exactly, for any method."""

import math
from collections.abc import Iterator
from dataclasses import replace
from operator import methodcaller
from typing import Any

import numpy as np

from bepo.arrays import Array
from bepo.model.oscillator import PAPER_CASE, Oscillator
from bepo.results.estimate import Estimate
from bepo.verification.check import Check, Subject
from bepo.verification.references import read_figure, reference_cases


def gaussian_law(subject: Subject) -> Iterator[Check]:
    """At α = 1 the oscillator is linear, and Rice's formula has a closed form."""
    k, damping, sigma = 1.5, 0.8, 1.1
    measure = subject.solve(Oscillator(k, 1, 1, sigma, f"-{damping}*y"))
    y2 = sigma**2 / (2 * damping)
    moments = {"mean_x2": y2 / k, "mean_y2": y2}
    rates = {f"crossing_rate({a})": math.sqrt(k) / math.pi * math.exp(-k * a**2 / (2 * y2)) for a in (0, 1)}
    for name, exact in (("Gaussian law", moments), ("Rice's formula", rates)):
        yield subject.meets(name, {figure: (read_figure(measure, figure), exact[figure]) for figure in exact})


def boltzmann_law(subject: Subject) -> Iterator[Check]:
    """At α = 1 with force −y − U′(x), the density is proportional to exp(−(y² + x² + 2U)/σ²)."""
    measure = subject.solve(replace(PAPER_CASE, alpha=1, force="0.5 - y - 0.4*x^3"))
    x = np.linspace(-6, 6, 1201)
    density = np.exp(-(x**2 - x + 0.2 * x**4))
    density /= np.trapezoid(density, x)
    exact: dict[str, Any] = {
        "mean_x": np.trapezoid(x * density, x),
        "mean_x2": np.trapezoid(x**2 * density, x),
        "mean_y2": 0.5,
        "crossing_rate(0.5)": np.interp(0.5, x, density) / math.sqrt(math.pi),
    }
    yield subject.meets(
        "Boltzmann law", {figure: (read_figure(measure, figure), exact[figure]) for figure in exact}
    )


def total_mass(subject: Subject) -> Iterator[Check]:
    mass = subject.solve(reference_cases()["loaded_drag"].oscillator).expect("1").value
    yield Check(subject.name, "total mass", abs(mass - 1) < 1e-7, mass, 1.0)


def energy_balance(subject: Subject) -> Iterator[Check]:
    """Damping and yielding dissipate σ²/2."""
    oscillator = reference_cases()["loaded_drag"].oscillator
    measure = subject.solve(oscillator)
    viscous = measure.expect(lambda x, y, z: -y * oscillator.force_at(x, y))
    flow, resistance = measure.statistics["plastic_flow_rate"], oscillator.yield_resistance
    total = Estimate(viscous.value + resistance * flow.value, viscous.error + resistance * flow.error)
    yield subject.meets("energy balance", {"dissipation": (total, oscillator.diffusivity)})


def ultra_weak_form(subject: Subject) -> Iterator[Check]:
    """E[Lφ] = 0. On a plastic face L has no transport in z."""
    oscillator = reference_cases()["loaded_drag"].oscillator
    laws = subject.solve(oscillator).approximation

    def of_xy(x: Array, y: Array, z: Array, yielding: Array) -> Array:
        return y * y + oscillator.drift(x, y, z) * x

    def of_yz(x: Array, y: Array, z: Array, yielding: Array) -> Array:
        return oscillator.drift(x, y, z) * z + y * y * ~yielding

    def of_sine(x: Array, y: Array, z: Array, yielding: Array) -> Array:
        return (y + oscillator.drift(x, y, z)) * np.cos(x + y) - oscillator.diffusivity * np.sin(x + y)

    figures = {}
    for name, image in {"φ = xy": of_xy, "φ = yz": of_yz, "φ = sin(x + y)": of_sine}.items():
        budget = laws.budget(methodcaller("expect_by_phase", image), "plastic_flow_rate", size=1)
        figures[name] = Estimate(budget.value, budget.error), 0.0
    yield subject.meets("ultra-weak residual", figures, size=oscillator.diffusivity)


def symmetry(subject: Subject) -> Iterator[Check]:
    """An odd force gives a symmetric law."""
    measure = subject.solve(PAPER_CASE)
    figures: dict[str, tuple[Estimate, Estimate | float]] = {
        "mean_x": (measure.statistics["mean_x"], 0.0),
        "E[z³]": (measure.expect("z^3"), 0.0),
        "crossing_rate(−1)": (measure.crossing_rate(-1), measure.crossing_rate(1)),
    }
    yield subject.meets("symmetry", figures, size=0.1)


def change_of_units(subject: Subject) -> Iterator[Check]:
    length, rate = 0.02, 12.5
    ours = subject.solve(PAPER_CASE)
    theirs = subject.solve(Oscillator(rate**2, 0.5, length, length * rate**1.5, f"-{rate}*y"))
    pairs = {
        "mean_delta2": (theirs.statistics["mean_delta2"], length**2),
        "mean_y2": (theirs.statistics["mean_y2"], (length * rate) ** 2),
        "crossing_rate(1)": (theirs.crossing_rate(length), rate),
        "exceedance(0.375)": (theirs.exceedance(0.375 * length), 1),
    }
    figures = {
        figure: (Estimate(found.value / unit, found.error / unit), read_figure(ours, figure))
        for figure, (found, unit) in pairs.items()
    }
    yield subject.meets("change of units", figures, size=math.inf)
