"""A time step and an amount of work, and the way from batches to an answer with errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from bepo import InputError
from bepo.extend import RANGE, SAMPLING, Approximation, Comparison, Task, richardson_factor
from bepo_mc.block import Stepping

Answer = TypeVar("Answer")

STEP_ORDERS = {False: (1.5, 0.7), True: (1.0, 0.5)}
"""By `euler`, the orders in dt that errors allow for: of most figures, and of plastic_probability."""
LONGER = "raise 'duration'"
REMEDIES = {
    SAMPLING: LONGER,
    "burn-in": LONGER,
    "time step": "lower 'dt'",
    RANGE: "simulation cannot see so far into the tail",
}


@dataclass(frozen=True)
class Plan:
    """`duration` is the total simulated time, over all paths."""

    task: Task
    stepping: Stepping
    duration: float

    def __post_init__(self) -> None:
        if self.duration / self.stepping.dt > 1e16:
            raise InputError(
                f"A 'duration' of {self.duration:g} takes over 1e16 steps of 'dt' = {self.stepping.dt:g}."
            )

    def approximation(
        self, best: Answer, twin: Answer, batches: Sequence[Answer], **more: Any
    ) -> Approximation[Answer]:
        """The batches give the sampling error, and the twins that of the time step."""
        stepping = self.stepping
        factor, plastic = (richardson_factor(2, order) for order in STEP_ORDERS[stepping.euler])
        comparison = Comparison("time step", best, twin, factor, {"plastic_probability": plastic})
        scheme = "euler" if stepping.euler else "splitting"
        settings = {"dt": stepping.dt, "duration": self.duration, "seed": stepping.seed, "scheme": scheme}
        return Approximation(
            best, (comparison,), tuple(batches), remedies=REMEDIES, settings=settings, **more
        )
