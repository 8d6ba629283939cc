"""What a sweep asks of each row: an oscillator's long run or finite times, or an earthquake's demand."""

from dataclasses import asdict, astuple, dataclass
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from bepo import checks
from bepo.accuracy.estimate import Estimate
from bepo.earthquakes.demand import DEMANDS
from bepo.earthquakes.intensity import SIMULATION
from bepo.earthquakes.solving import earthquake, structure_and_motion
from bepo.errors import ConvergenceError, InputError, UnsupportedError
from bepo.laws.demand_law import DEMAND_STATISTICS
from bepo.laws.law import STATISTICS
from bepo.methods.finite_time import transient
from bepo.methods.method import NO_EARTHQUAKES, NO_PASSAGE, Method
from bepo.methods.pde_method import PdeMethod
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

PASSAGE, MEAN_TIME = "first_passage", "mean_passage_time"


@dataclass(frozen=True)
class LongRun:
    crossing: Levels
    serviceability: Levels

    vocabulary: ClassVar[Vocabulary] = OSCILLATOR
    default_method: ClassVar[str] = DEFAULT_METHOD

    @property
    def figures(self) -> list[str]:
        return [*STATISTICS, "variance_rate", *_curves(self.crossing, self.serviceability)]

    def answer(self, description: dict[str, Any], method: Method) -> Answer:
        measure = solve(Oscillator.from_dict(description), method)
        levels = (self.crossing, self.serviceability) if measure.has_displacement else ((), ())
        report = measure_report(measure, *levels)
        if any((self.crossing, self.serviceability)) and not measure.has_displacement:
            report["warnings"].append(str(no_displacement_law("crossing rate or serviceability")))
        return figures_of(report), report["warnings"]


@dataclass(frozen=True)
class FiniteTimes:
    times: Levels
    crossing: Levels
    serviceability: Levels
    first_passage: float | None
    mean_time: bool

    vocabulary: ClassVar[Vocabulary] = OSCILLATOR
    default_method: ClassVar[str] = DEFAULT_METHOD

    @property
    def figures(self) -> list[str]:
        names = [*STATISTICS, *_curves(self.crossing, self.serviceability)]
        if self.first_passage is not None:
            names.append(figure_name(PASSAGE, self.first_passage))
        timed = dict.fromkeys(at_time(name, time) for name in names for time in self.times)
        if self.mean_time and self.first_passage is not None:
            return [*timed, figure_name(MEAN_TIME, self.first_passage)]
        return [*timed]

    def answer(self, description: dict[str, Any], method: Method) -> Answer:
        oscillator = Oscillator.from_dict(description)
        history = transient(oscillator, self.times, method=method, first_passage=self.first_passage)
        figures, missing = dict[str, Estimate](), list[str]()
        for time, measure in zip(self.times, history.measures, strict=True):
            found = figures_of(measure_report(measure, self.crossing, self.serviceability))
            figures |= {at_time(name, time): figure for name, figure in found.items()}
        if passage := history.first_passage:
            for time, chance in zip(self.times, passage.probability, strict=True):
                figures[at_time(figure_name(PASSAGE, passage.level), time)] = chance
            if self.mean_time:
                try:
                    figures[figure_name(MEAN_TIME, passage.level)] = passage.mean_time
                except (ConvergenceError, UnsupportedError) as error:  # The probabilities still stand.
                    missing.append(f"There is no mean passage time: {error}")
        return figures, history.warnings + missing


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


Question = LongRun | FiniteTimes | Earthquake


def question_from(
    earthquake: bool, first_passage: float | None, mean_time: bool, **lists: ArrayLike
) -> Question:
    """The one question that the arguments of `sweep` ask."""
    levels = {
        name: tuple(checks.levels(name, values, signed=name == "crossing").ravel().tolist())
        for name, values in lists.items()
    }
    long_run, times = LongRun(levels["crossing"], levels["serviceability"]), levels["times"]
    demand = Earthquake(levels["peak"], levels["ductility"], levels["residual"])
    if earthquake:
        if any(astuple(long_run)):
            raise InputError(
                "An 'earthquake' has no 'crossing' or 'serviceability'; use 'peak' or 'residual'."
            )
        if times or first_passage is not None or mean_time:
            raise InputError(
                "An 'earthquake' lasts as long as its motion, and has no 'times', 'first_passage' or "
                "'mean_time'; use 'peak' or 'residual'."
            )
        return demand
    if any(astuple(demand)):
        raise InputError("'peak', 'ductility' and 'residual' need 'earthquake' beside them.")
    if first_passage is not None:
        first_passage = checks.positive("first_passage", first_passage)
        if not times:
            raise InputError("'first_passage' needs the 'times' by which the level may have been passed.")
    elif mean_time:
        raise InputError("'mean_time' needs the level of 'first_passage' beside it.")
    if not times:
        return long_run
    return FiniteTimes(times, long_run.crossing, long_run.serviceability, first_passage, bool(mean_time))


def require_able(method: Method, question: Question) -> None:
    """Refuse at once a method that would fail on every row."""
    kind = type(method)
    if isinstance(question, Earthquake) and kind.earthquake is Method.earthquake:
        raise UnsupportedError(NO_EARTHQUAKES)
    if isinstance(question, FiniteTimes) and question.first_passage is not None:
        lacks_barrier = kind.passage is PdeMethod.passage and not getattr(method, "honours_barrier", False)
        if lacks_barrier or kind.passage is Method.passage:
            raise UnsupportedError(NO_PASSAGE)


def at_time(name: str, time: float) -> str:
    """Such as "mean_x2(t=5)" and "exceedance(0.5, t=5)"."""
    opening = f"{name[:-1]}, " if name.endswith(")") else f"{name}("
    return f"{opening}t={time:z.15g})"


def _curves(crossing: Levels, serviceability: Levels) -> list[str]:
    levels = zip(QUESTIONS, (crossing, serviceability, serviceability), strict=True)
    return [*dict.fromkeys(figure_name(question, level) for question, listed in levels for level in listed)]
