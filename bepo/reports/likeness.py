"""A record beside the random motion that was fitted to it, in the form that `--json` prints."""

from typing import Any

from bepo.accuracy.approximation import HUGE
from bepo.earthquakes.demand import DEMANDS, Demand
from bepo.earthquakes.motion import GroundMotion
from bepo.records.response import Response


def like_report(fitted: GroundMotion, response: Response, demand: Demand) -> dict[str, Any]:
    """The fitted keys, and the record's own demand with the probability that a random motion's is larger."""
    report: dict[str, Any] = {"record": response.record.name, "fitted": fitted.to_dict()}
    for name in DEMANDS:
        figure, chance = response.figures[name], None
        if name != "residual" or demand.has_curves:
            # Beyond every level, a curve has the probability of collapse.
            chance = getattr(demand, name)(min(abs(figure.value), HUGE)).to_dict()
        report[name] = figure.to_dict() | {"exceedance": chance}
    return report
