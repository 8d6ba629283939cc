"""The four earthquakes of the benchmarks, with their rarest figures by an independent program."""

from typing import Any, NamedTuple

import bepo
from bepo.earthquakes.solving import structure_and_motion
from bepo.model.vocabulary import EARTHQUAKE


class Rare(NamedTuple):
    """A level in m, the probability near 10⁻⁶ that it is exceeded, and the standard error of that."""

    level: float
    probability: float
    error: float


class Case(NamedTuple):
    keys: dict[str, Any]
    peak: Rare
    residual: Rare | None = None

    def shaken(self) -> tuple[bepo.Structure, bepo.GroundMotion]:
        return structure_and_motion(EARTHQUAKE.canonical(self.keys.items()))


FRAME = {"period": 0.6, "damping_ratio": 0.03, "alpha": 0.05, "b": 0.025}
PLASTIC = {"period": 1.2, "damping_ratio": 0.05, "alpha": 0, "b": 0.05}
ELASTIC = {"period": 0.800405771615234, "damping_ratio": 0.02, "alpha": 1, "b": 10}
FADING = {"psd_two_sided": 0.01, "envelope": "min((t/2)^2, min(1, exp(-0.3*(t-10))))", "duration": 18}

CASES = {
    "white": Case(
        FRAME | FADING | {"soil": "white"},
        peak=Rare(0.125, 1.0592e-6, 2.2e-8),
        residual=Rare(0.0843, 1.0089e-6, 1.6e-8),
    ),
    "firm": Case(FRAME | FADING | {"soil": "firm"}, peak=Rare(0.133, 1.1618e-6, 2.2e-8)),
    "soft": Case(
        PLASTIC | {"psd_two_sided": 0.01, "soil": "soft", "significant_duration": 12},
        peak=Rare(0.63, 6.9704e-7, 5.3e-8),
        residual=Rare(0.52, 7.3045e-7, 6e-8),
    ),
    "linear": Case(
        ELASTIC | {"psd_two_sided": 1, "soil": "white", "duration": 30}, peak=Rare(2.4, 6.3779e-7, 4e-9)
    ),
}
