"""Checks at finite times."""

from collections.abc import Iterator

import numpy as np
import scipy

from bepo.methods.finite_time import transient
from bepo.model.oscillator import PAPER_CASE, Oscillator
from bepo.results.estimate import Estimate
from bepo.verification.check import Check, Subject
from bepo.verification.measured import SECOND_MOMENTS
from bepo.verification.references import reference_cases


def linear_transient(subject: Subject) -> Iterator[Check]:
    """At α = 1 the mean and covariance have a closed form, from any start."""
    k, damping, sigma, start, time = 1.5, 0.8, 1.1, np.array([0.8, -0.6]), 1.2
    drift = np.array([[0, 1], [-k, -damping]])
    flow = scipy.linalg.expm(drift * time)
    stationary = np.diag([1 / k, 1]) * sigma**2 / (2 * damping)
    (x, y), covariance = flow @ start, stationary - flow @ stationary @ flow.T
    measure = transient(Oscillator(k, 1, 1, sigma, f"-{damping}*y"), time, (*start, 0.3), subject.method)[0]
    exact = {
        "x": x,
        "y": y,
        f"(x - {x:.12f})^2": covariance[0, 0],
        f"(x - {x:.12f})*(y - {y:.12f})": covariance[0, 1],
        f"(y - {y:.12f})^2": covariance[1, 1],
    }
    names = ("mean of X", "mean of Y", "variance of X", "covariance", "variance of Y")
    figures = {
        name: (measure.expect(g), value) for name, (g, value) in zip(names, exact.items(), strict=True)
    }
    yield subject.meets("mean and covariance in time", figures, size=stationary[0, 0])


def long_time_limit(subject: Subject) -> Iterator[Check]:
    statistics = transient(PAPER_CASE, 120, method=subject.method)[0].statistics
    limits = reference_cases()["paper"].values
    figures: dict[str, tuple[Estimate, Estimate]] = {
        name: (statistics[name], limits[name]) for name in SECOND_MOMENTS
    }
    yield subject.meets("long times are stationary", figures, size=limits["mean_x2"].value)
