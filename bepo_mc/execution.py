"""Running the blocks of an ensemble on all cores or on a cluster, with progress."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from bepo.extend import remote_map, report_progress, thread_count, thread_map
from bepo_mc.block import Block, Ensemble

Outcome = TypeVar("Outcome")

STEPS_PER_TASK = 2e8
"""On a cluster, over all paths: about a second, beside which sending the task costs little."""
FEWEST_TASKS = 64
"""Tasks are made smaller to have this many, so that a short run still spreads over the workers."""
BLOCKS_PER_THREAD = 16
"""In one go. More hold more outcomes in memory; with fewer, threads wait more often for the slowest."""


def run_blocks(ensemble: Ensemble, follow: Callable[[Block], Outcome]) -> Iterator[Outcome]:
    """What `follow` makes of each fresh block, in order, a few at a time so that not all are held."""
    blocks, work, done = ensemble.blocks, ensemble.size * ensemble.steps, 0.0

    def report(steps: float) -> None:
        nonlocal done
        done += steps
        report_progress("simulation", done / work)

    def groups(size: int) -> list[range]:
        return [range(blocks)[first : first + size] for first in range(0, blocks, size)]

    if on_cluster := remote_map.get():
        tasks = groups(int(max(1, min(STEPS_PER_TASK * blocks / work, blocks / FEWEST_TASKS))))
        for outcomes in on_cluster(partial(_run_group, ensemble, follow), tasks):
            report(work // len(tasks))
            yield from outcomes
    else:
        for group in groups(BLOCKS_PER_THREAD * thread_count()):
            yield from thread_map(lambda index: follow(Block(ensemble, index, report)), group)


def _run_group(ensemble: Ensemble, follow: Callable[[Block], Outcome], group: range) -> list[Outcome]:
    return [follow(Block(ensemble, index)) for index in group]
