"""Closed forms at α = 1, reference values, and what it means to meet them."""

import json
from pathlib import Path

import numpy as np
from scipy import linalg, stats

import bepo
from bepo import Estimate

REFERENCES = json.loads(Path(__file__).with_name("references.json").read_text("utf-8"))
SIMULATED = json.loads(Path(__file__).with_name("simulated.json").read_text("utf-8"))


def reference(group, name):
    """The oscillator of a reference case, and its figures by name."""
    case = REFERENCES[group][name]
    parameters = dict(case["parameters"])
    oscillator = bepo.Oscillator(force=f"-{parameters.pop('c')}*y", **parameters)
    return oscillator, {key: Estimate(e["value"], e["uncertainty"]) for key, e in case["values"].items()}


FRAME, FRAME_AT_10 = reference("finite_times", "steel_frame")


def assert_agree(found, expected, within=np.inf):
    """Within three errors, and with a stated error of at most this share of the expected value."""
    expected = expected if isinstance(expected, Estimate) else Estimate(expected, 0)
    assert np.all(np.abs(found.value - expected.value) <= 3 * np.hypot(found.error, expected.error)), (
        found,
        expected,
    )
    if within < np.inf:
        assert np.all(found.error <= within * np.abs(expected.value)), (found, expected)


def gaussian_law(oscillator, start, time):
    """The mean and covariance of (X, Y) for the force −c·y, by Van Loan's block exponential and doubling."""
    drift = np.array([[0, 1], [-oscillator.k, oscillator.traits.affine[2]]])
    blocks = np.block([[-drift, np.diag([0, oscillator.sigma**2])], [np.zeros((2, 2)), drift.T]])
    whole = linalg.expm(blocks * time / 2**10)
    flow = whole[2:, 2:].T
    covariance = flow @ whole[:2, 2:]
    for _ in range(10):
        covariance, flow = covariance + flow @ covariance @ flow.T, flow @ flow
    return flow @ start[:2], covariance


def rice(mean, covariance, deviations):
    """Levels so many deviations from the mean of X, and the rates at which they are crossed."""
    spread, slope = covariance[0, 0] ** 0.5, covariance[0, 1] / covariance[0, 0]
    levels, scatter = mean[0] + spread * deviations, (covariance[1, 1] - slope * covariance[0, 1]) ** 0.5
    speeds = stats.foldnorm.mean(np.abs(mean[1] + slope * spread * deviations) / scatter, scale=scatter)
    return levels, stats.norm.pdf(levels, mean[0], spread) * speeds
