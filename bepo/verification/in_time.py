"""Checks at finite times."""

from collections.abc import Iterator
from operator import methodcaller

import numpy as np
import scipy

from bepo.methods.finite_time import transient
from bepo.model.oscillator import PAPER_CASE, Oscillator
from bepo.verification.check import Check
from bepo.verification.measured import SECOND_MOMENTS
from bepo.verification.references import examine_figure, reference_cases
from bepo.verification.subject import Subject

SUSPECT = "the resolvent at a finite λ, its transpose, or how a start is put on the mesh"


def linear_transient(subject: Subject) -> Iterator[Check]:
    """At α = 1 the mean and covariance have a closed form, from any start."""
    k, damping, sigma, start, time = 1.5, 0.8, 1.1, np.array([0.8, -0.6]), 1.2
    drift = np.array([[0, 1], [-k, -damping]])
    flow = scipy.linalg.expm(drift * time)
    stationary = np.diag([1 / k, 1]) * sigma**2 / (2 * damping)
    (x, y), covariance = flow @ start, stationary - flow @ stationary @ flow.T
    measure = transient(Oscillator(k, 1, 1, sigma, f"-{damping}*y"), time, (*start, 0.3), subject.method)[0]
    exact = {
        "mean of X": ("x", x),
        "mean of Y": ("y", y),
        "variance of X": (f"(x - {x:.12f})^2", covariance[0, 0]),
        "covariance": (f"(x - {x:.12f})*(y - {y:.12f})", covariance[0, 1]),
        "variance of Y": (f"(y - {y:.12f})^2", covariance[1, 1]),
    }
    figures = {name: (measure.examine(methodcaller("expect", g)), mean) for name, (g, mean) in exact.items()}
    judgements, case = [*subject.judge(figures, stationary[0, 0])], f"a linear oscillator at t = {time}"
    yield subject.check("mean and covariance in time", case, judgements, SUSPECT, must_decide=False)


def long_time_limit(subject: Subject) -> Iterator[Check]:
    measure, limits = transient(PAPER_CASE, 120, method=subject.method)[0], reference_cases()["paper"].values
    figures = {name: (examine_figure(measure, name), limits[name]) for name in SECOND_MOMENTS}
    judgements, case = [*subject.judge(figures, limits["mean_x2"].value)], "the paper's case at t = 120"
    yield subject.check("long times are stationary", case, judgements, SUSPECT, must_decide=False)
