"""What the figures of a table mean, and the roots of those that are mean squares."""

from collections.abc import Mapping, Sequence

import numpy as np

from bepo.accuracy.estimate import COVERAGE, Estimate

ROOTS = {f"mean_{name}2": f"rms_{name}" for name in ("x", "y", "z", "delta")}
MEANINGS = {
    "mean_x": "mean displacement",
    "mean_x2": "mean square displacement",
    "rms_x": "RMS displacement",
    "mean_y2": "mean square velocity",
    "rms_y": "RMS velocity",
    "mean_z2": "mean square elastic part",
    "rms_z": "RMS elastic deformation",
    "mean_delta2": "mean square permanent part",
    "rms_delta": "RMS permanent deformation",
    "plastic_probability": "share of time spent yielding",
    "plastic_flow_rate": "mean speed of yielding",
    "variance_rate": "growth of Var X per unit time",
    "variance": "of the observable",
    "relaxation_rate": "how fast the start is forgotten",
    "median_peak": "median of the largest |X|, in m",
    "mean_peak": "mean of the largest |X|, in m",
    "mean_residual": "mean |X| at rest afterwards, in m",
    "mean_energy": "lost to yielding, in m²/s²",
    "psd_two_sided": "under the soil, in (m/s²)² per rad/s",
    "pga": "median peak of the ground, in m/s²",
    "arias_intensity": "its mean, in m/s",
    "spectral_acceleration": "its median at 5% damping, in m/s²",
    "peak": "the largest |X|",
    "ductility": "the peak over the yield limit b",
    "residual": "X at rest afterwards",
    "energy": "lost to yielding, per unit mass",
}


def root(square: Estimate) -> Estimate:
    """Its error covers the roots of the square's whole range, where first order would fail near zero."""
    low, value, high = (
        np.sqrt(np.maximum(square.value + n * square.error, 0)) for n in (-COVERAGE, 0, COVERAGE)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        # The differences of the roots, without their cancellation.
        up, down = square.error / (high + value), np.fmin(square.error / (value + low), value / COVERAGE)
    error = np.where(np.isfinite(square.error), np.fmax(np.nan_to_num(up, posinf=0), down), square.error)
    return Estimate(value, error) if np.ndim(value) else Estimate(float(value), float(error))


def roots_of(statistics: Mapping[str, Estimate]) -> dict[str, Estimate]:
    return {ROOTS[name]: root(figure) for name, figure in statistics.items() if name in ROOTS}


def with_roots(statistics: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """Each mean square is followed by its root."""
    return {
        name: figure for own in statistics.items() for name, figure in (own, *roots_of(dict([own])).items())
    }


def explained(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """With a column of meanings, if any row has one."""
    header, *body = map(list, rows)
    if not any(row[0] in MEANINGS for row in body):
        return [header, *body]
    return [[*header, "meaning"], *([*row, MEANINGS.get(row[0], "")] for row in body)]
