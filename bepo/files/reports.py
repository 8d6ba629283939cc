"""Results as plain dictionaries, in the form that `--json` prints."""

import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bepo.results.estimate import Estimate
from bepo.results.measure import Measure


def curve_report(levels: ArrayLike, curve: Estimate) -> list[dict[str, float]]:
    pairs = zip(np.asarray(levels, dtype=float).tolist(), curve, strict=True)
    return [{"level": level, **estimate.to_dict()} for level, estimate in pairs]


def measure_report(
    measure: Measure, crossing: ArrayLike = (), serviceability: ArrayLike = ()
) -> dict[str, Any]:
    questions = {"crossing_rate": crossing, "serviceability": serviceability, "exceedance": serviceability}
    curves = {
        question: curve_report(levels, getattr(measure, question)(levels)) if np.size(levels) else []
        for question, levels in questions.items()
    }
    return {
        "method": measure.method,
        "oscillator": measure.oscillator.to_dict(),
        "settings": measure.settings,
        "statistics": {name: estimate.to_dict() for name, estimate in measure.statistics.items()},
        **curves,
        "warnings": list(measure.warnings),
    }


def to_json(report: dict[str, Any]) -> str:
    """Strict JSON: a NaN is an error."""
    return json.dumps(report, indent=2, allow_nan=False, default=_plain)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
