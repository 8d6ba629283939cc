"""A time step and an amount of work, and the way from batches to an answer with errors."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from bepo import InputError
from bepo.extend import RANGE, SAMPLING, Approximation, Comparison, Task, richardson_factor

Answer = TypeVar("Answer")

STEP_ORDERS = {"splitting": (1.5, 0.7), "euler": (1.0, 0.5)}
"""The orders in dt assumed for most figures and for plastic_probability. Lower ones give larger errors."""
MOST_STEPS = 1e16
"""No run of more would ever end, and counts of steps stay well within 64 bits."""
FEWEST_STEPS = 60
"""To any time, however early. From rest, splitting then has the variance of X right to about 10⁻⁴."""
PATH_OVERHEAD = 40
"""The fewest steps that a path is charged, so that very short paths do not become too many to set up."""
BURN_IN = 12
"""In rough mixing times, which may be a few times too short. More leaves less of the run to record."""
HEAVY_DAMPING = 1.5
"""From this ratio to the frequency on, the damping sets the step. A higher one resolves its decay less."""
PYTHON_SLOWDOWN = 8
"""A force that is called back gets this many times fewer steps, which trades accuracy for the wait."""
TIME_STEP = "time step"
LONGER, FINER = "raise 'duration'", "lower 'dt'"
REMEDIES = {
    SAMPLING: LONGER,
    "burn-in": LONGER,
    TIME_STEP: FINER,
    RANGE: "simulation cannot see so far into the tail",
}


@dataclass(frozen=True)
class Plan:
    """The options of `MonteCarlo`, with the defaults for one task filled in."""

    task: Task
    dt: float
    duration: float
    seed: int
    scheme: str

    def __post_init__(self) -> None:
        if self.duration / self.dt > MOST_STEPS:
            raise InputError(
                f"A 'duration' of {self.duration:g} takes over 1e16 steps of 'dt' = {self.dt:g}."
            )

    def approximation(
        self,
        best: Answer,
        coarse: Answer,
        batches: Iterable[Answer],
        *others: Comparison[Answer],
        **more: Any,
    ) -> Approximation[Answer]:
        """The batches give the sampling error, and the coarse twins that of the time step.

        `more` are fields of the result. Its remedies and settings are added to the usual ones.
        """
        factor, plastic = (richardson_factor(2, order) for order in STEP_ORDERS[self.scheme])
        time_step = Comparison(TIME_STEP, best, coarse, factor, {"plastic_probability": plastic})
        options = {name: value for name, value in vars(self).items() if name != "task"}
        more.update(remedies=REMEDIES | more.get("remedies", {}), settings=options | more.get("settings", {}))
        return Approximation(best, (time_step, *others), tuple(batches), **more)
