"""What a sweep asks of each row: the long run of an oscillator, or the demand of an earthquake."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar

from bepo.accuracy.estimate import Estimate
from bepo.earthquakes.demand import DEMANDS
from bepo.earthquakes.intensity import SIMULATION
from bepo.earthquakes.solving import earthquake, structure_and_motion
from bepo.errors import UnsupportedError
from bepo.laws.demand_law import DEMAND_STATISTICS
from bepo.laws.law import STATISTICS
from bepo.methods.method import Method
from bepo.methods.registry import DEFAULT_METHOD
from bepo.methods.solving import solve
from bepo.model.oscillator import Oscillator
from bepo.model.vocabulary import EARTHQUAKE, OSCILLATOR, Vocabulary
from bepo.reports.dictionaries import (
    QUESTIONS,
    demand_figures,
    figure_name,
    figures_of,
    measure_report,
)
from bepo.results.measure import no_displacement_law

Levels = tuple[float, ...]
Answer = tuple[dict[str, Estimate], list[str]]
"""The figures by name, and the warnings."""


@dataclass(frozen=True)
class LongRun:
    crossing: Levels
    serviceability: Levels

    vocabulary: ClassVar[Vocabulary] = OSCILLATOR
    default_method: ClassVar[str] = DEFAULT_METHOD

    @property
    def figures(self) -> list[str]:
        levels = zip(QUESTIONS, (self.crossing, self.serviceability, self.serviceability), strict=True)
        curves = (figure_name(question, level) for question, listed in levels for level in listed)
        return list(dict.fromkeys([*STATISTICS, "variance_rate", *curves]))

    def answer(self, description: dict[str, Any], method: Method) -> Answer:
        measure = solve(Oscillator.from_dict(description), method)
        levels = (self.crossing, self.serviceability) if measure.has_displacement else ((), ())
        report = measure_report(measure, *levels)
        if any((self.crossing, self.serviceability)) and not measure.has_displacement:
            report["warnings"].append(str(no_displacement_law("crossing rate or serviceability")))
        return figures_of(report), report["warnings"]


@dataclass(frozen=True)
class Earthquake:
    peak: Levels
    ductility: Levels
    residual: Levels

    vocabulary: ClassVar[Vocabulary] = EARTHQUAKE
    default_method: ClassVar[str] = SIMULATION

    @property
    def figures(self) -> list[str]:
        curves = (figure_name(name, level) for name, listed in asdict(self).items() for level in listed)
        return list(dict.fromkeys([*DEMAND_STATISTICS, *curves]))

    def answer(self, description: dict[str, Any], method: Method) -> Answer:
        demand = earthquake(*structure_and_motion(description), method)
        if (
            not (figures := figures_of(demand_figures(demand, asdict(self)), DEMANDS))
            and not demand.has_curves
        ):
            raise UnsupportedError(
                f"The method '{demand.method}' gives no statistics; ask for levels of 'peak' or 'ductility'."
            )
        return figures, demand.warnings
