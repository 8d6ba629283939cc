"""A record beside the random motion that was fitted to it, in the form that `--json` prints."""

from typing import Any

from bepo.accuracy.approximation import HUGE
from bepo.earthquakes.demand import DEMANDS, Demand
from bepo.earthquakes.motion import GroundMotion
from bepo.records.response import Response
from bepo.reports.responses import response_report

UNUSUAL = 0.01
"""A record's peak that the fitted motion exceeds more seldom than this is not one of its kind."""


def like_report(fitted: GroundMotion, response: Response, demand: Demand) -> dict[str, Any]:
    """The fitted keys, and the record's own demand with the probability that a random motion's is larger."""
    own = response_report(response.record.name, response)
    report = {
        "name": own["file"],
        "record": own["record"],
        "fitted": fitted.to_dict(),
        "collapsed": own["collapsed"],
    }
    for name in DEMANDS:
        figure, chance = response.figures[name], None
        if name != "residual" or demand.has_curves:
            # Beyond every level, a curve has the probability of collapse.
            chance = getattr(demand, name)(min(abs(figure.value), HUGE)).to_dict()
        report[name] = own[name] | {"exceedance": chance}
    return report


def like_warnings(fitted: GroundMotion, response: Response, demand: Demand) -> list[str]:
    """Those of the response, and whether the motion, if it is still the fitted one, suits this structure."""
    chance = demand.silent().peak(min(response.peak.value, HUGE))
    if demand.motion != fitted or chance.value >= UNUSUAL:
        return response.warnings
    return [
        *response.warnings,
        f"Fewer than {UNUSUAL:.0%} of the random motions reach the record's own peak, so for this structure "
        "the fit is weaker than the record; raise the intensity, or set its 'spectral_acceleration'.",
    ]
