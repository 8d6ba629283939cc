"""Tables 1 and 2: the convergence of the scheme, one direction at a time."""

from typing import Any

import numpy as np

from bepo.arrays import Array
from bepo.methods.method import Method
from bepo.methods.registry import create_method
from bepo.model.oscillator import PAPER_CASE
from bepo.runtime import quietly, report_progress
from bepo.studies.convergence import convergence_study

LAM = 1e-3
"""The paper's λ."""
BOX = 3.5
"""The paper's bound on both x and y."""
PRINTED = {
    "1": {
        "x": {"differences": [0.0160, 0.0048, 0.0011], "orders": [1.7517, 2.1561]},
        "y": {"differences": [0.0152, 0.0040, 0.0010], "orders": [1.9091, 1.9856]},
        "z": {"differences": [0.0025, 0.0007, 0.0002], "orders": [1.9095, 1.9185]},
    },
    "2": {
        "x": {"differences": [0.0973, 0.0414, 0.0124], "orders": [1.2341, 1.7332]},
        "y": {"differences": [0.0321, 0.0100, 0.0025], "orders": [1.6886, 1.9660]},
        "z": {"differences": [0.0411, 0.0122, 0.0031], "orders": [1.7481, 1.9836]},
    },
}
"""The numbers in the paper, to compare with."""
TOLERANCES = {"differences": 1e-4, "orders": 0.01}
"""One unit in the last printed digit of a difference. Orders come from ratios of those, and get more."""


def paper_scheme(nodes: int) -> Method:
    return create_method("fd", {"shape": nodes, "lam": LAM, "x_max": BOX, "y_max": BOX})


def mollified_crossing(x: Array, y: Array, z: Array) -> Array:
    """Example 1 at the level 0, with ε₀ = 0.4."""
    return np.abs(y) * np.exp(-((x / 0.4) ** 2) / 2) / (np.sqrt(2 * np.pi) * 0.4)


def scaled_indicator(x: Array, y: Array, z: Array) -> Array:
    """Example 2 at the level 3/8, on a grid. The level falls on nodes, so it takes the paper's rounding."""

    def scaled(nodes: Array, limit: float) -> Array:
        step = 2 * LAM * limit / (nodes.size - 1)
        return -LAM * limit + np.arange(nodes.size).reshape(nodes.shape) * step

    return np.abs(scaled(x, BOX) - scaled(z, PAPER_CASE.b)) <= LAM * 3 / 8


def compute_tables(nodes: int) -> dict[str, Any]:
    tables: dict[str, Any] = {"1": {}, "2": {}}
    for table, g in (("1", mollified_crossing), ("2", scaled_indicator)):
        for done, direction in enumerate("xyz"):
            report_progress(f"Table {table}", done / 3)
            with quietly():
                study = convergence_study(PAPER_CASE, g, LAM, paper_scheme(nodes), direction)
            tables[table][direction] = {"differences": study.differences, "orders": study.orders}
    return tables


def matches_print(tables: dict[str, Any]) -> bool:
    return all(
        np.allclose(tables[table][direction][kind], printed[kind], rtol=0, atol=tolerance)
        for table, columns in PRINTED.items()
        for direction, printed in columns.items()
        for kind, tolerance in TOLERANCES.items()
    )
