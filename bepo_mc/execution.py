"""Running the blocks of a simulation on all cores, with progress."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

from bepo.extend import report_progress, thread_count, thread_map

Outcome = TypeVar("Outcome", covariant=True)


class Run(Protocol[Outcome]):
    @property
    def blocks(self) -> int: ...

    @property
    def work(self) -> float:
        """About how many path-steps all blocks take."""

    def __call__(self, index: int, tick: Callable[[int], None]) -> Outcome: ...


def run_blocks(run: Run[Outcome]) -> Iterator[Outcome]:
    """The blocks' outcomes in order, a few at a time so that they need not all be held."""
    done = 0

    def tick(steps: int) -> None:
        nonlocal done
        done += steps
        report_progress("simulation", done / run.work)

    wave = 16 * thread_count()
    for first in range(0, run.blocks, wave):
        yield from thread_map(lambda index: run(index, tick), range(first, min(first + wave, run.blocks)))
