"""Running the blocks of a simulation on all cores or on a cluster, with progress."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol, TypeVar

from bepo.extend import remote_map, report_progress, thread_count, thread_map

Outcome = TypeVar("Outcome", covariant=True)

STEPS_PER_TASK = 2e8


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

    if on_cluster := remote_map.get():
        # Each task takes a few blocks, so that sending it costs little beside the work.
        size = int(min(max(1, STEPS_PER_TASK * run.blocks / run.work), max(1, run.blocks / 64)))
        shares = [range(first, min(first + size, run.blocks)) for first in range(0, run.blocks, size)]
        for outcomes in on_cluster(partial(_run_share, run), shares):
            tick(int(run.work / len(shares)))
            yield from outcomes
        return
    wave = 16 * thread_count()
    for first in range(0, run.blocks, wave):
        yield from thread_map(lambda index: run(index, tick), range(first, min(first + wave, run.blocks)))


def _run_share(run: Run[Outcome], indices: range) -> list[Outcome]:
    return [run(index, lambda steps: None) for index in indices]
