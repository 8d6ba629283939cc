"""A block of paths with a random stream of its own, so that no result depends on who runs it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bepo import ConvergenceError
from bepo.extend import Array, State, interruptibly
from bepo_mc.counting import NO_COUNTS, Counts, Schedule, empty_counts
from bepo_mc.dynamics import calls_python, dynamics_of
from bepo_mc.jit import aligned
from bepo_mc.plan import Plan
from bepo_mc.random_numbers import Streams, streams_from
from bepo_mc.stepping import Paths, Twin, advance, scratch_for, white_noise_gains

STEPS_PER_CALL = 2**23
"""Over all paths, about 30 ms: long enough to make the GIL irrelevant, short enough for Ctrl-C."""
PYTHON_STEPS_PER_CALL = 128
"""Of each path, with a Python force, whose every call may be slow. More delay Ctrl-C and the progress."""
BLOCK_PATHS = 256
"""In a block of long paths. Fewer pay more per step for calls, and more outgrow the processor's cache."""
WIDE_BLOCK_PATHS = 2048
"""Where there is Python to pay for: a force that is called back, or the setting up of short paths."""


@dataclass(frozen=True)
class Ensemble:
    """`blocks` × `paths` independent paths from one start."""

    plan: Plan
    start: State
    blocks: int
    paths: int
    steps: float
    """About how many each path takes, for sharing out the work and showing progress."""

    @property
    def size(self) -> int:
        return self.blocks * self.paths


class Block:
    """Every path has a coarse twin that takes steps twice as long on the same noise, to show the step's bias.

    `twins` are the fine paths and the coarse ones, and `states`, of shape (2, 3, paths), their x, y and z.
    `report` is told of the steps taken, over all paths.
    """

    def __init__(
        self, ensemble: Ensemble, index: int, report: Callable[[int], None] = lambda _: None
    ) -> None:
        self.ensemble, self.plan, self.index, self._report = ensemble, ensemble.plan, index, report
        seed = np.random.SeedSequence(self.plan.seed, spawn_key=[index])
        self.random = np.random.Generator(np.random.SFC64(seed))
        self._streams = streams_from(self.random.bit_generator.random_raw((4, ensemble.paths)))
        self._hold(aligned((2, len(Paths._fields), ensemble.paths)))
        for paths in self.twins:
            paths.x[:], paths.y[:], paths.z[:] = ensemble.start
            paths.inside[:] = 1

    def _hold(self, fields: Array) -> None:
        """Take an array by twin, field of `Paths` and path, and name its parts."""
        self._fields, self.twins, self.states = fields, [Paths(*twin) for twin in fields], fields[:, :3]

    def keep(self, chosen: Array) -> None:
        """Drop all other paths."""
        self._hold(self._fields.compress(chosen, axis=-1))
        self._streams = Streams(*(part.compress(chosen, axis=-1) for part in self._streams))

    def record(self, schedule: Schedule, dt: float) -> list[Counts]:
        """Burn in, then count along the fine paths and along the coarse ones."""
        self.advance(schedule.burn_in, dt)
        records = [empty_counts(schedule, self.ensemble.paths) for _ in self.twins]
        for counts, paths in zip(records, self.twins, strict=True):
            counts.kept[:, 0], paths.flow[:] = (paths.x, paths.y, paths.z), 0
        self.advance(schedule.steps, dt, records)
        for counts, paths in zip(records, self.twins, strict=True):
            counts.sums["plastic_flow_rate"] = paths.flow
        return records

    def advance(self, steps: int, dt: float | Array, counts: Sequence[Counts] = (NO_COUNTS,) * 2) -> None:
        """Take an even number of steps, whose length may differ from path to path."""
        oscillator, barrier, paths = self.plan.task.oscillator, self.plan.task.barrier, self.states.shape[2]
        per_call, call = 2 * max(1, STEPS_PER_CALL // (2 * paths)), advance
        if calls_python(oscillator):
            # Ctrl-C would be raised on the way from compiled code into the force, where ctypes drops it.
            per_call, call = min(per_call, PYTHON_STEPS_PER_CALL), partial(interruptibly, advance)
        with dynamics_of(oscillator, self.plan.scheme == "euler") as dynamics:
            gains = [white_noise_gains(dynamics, oscillator.sigma, np.full(paths, n * dt)) for n in (1, 2)]
            twins, scratch = tuple(map(Twin, self.twins, gains, counts)), scratch_for(dynamics, paths)
            for done in range(0, steps, per_call):
                last = min(done + per_call, steps)
                call(dynamics, twins, self._streams, scratch, barrier or np.inf, done, last)
                if not np.isfinite(self.states).all():
                    raise ConvergenceError(
                        f"The simulation blew up with 'dt' = {self.plan.dt:g}; lower it, and check that "
                        "the force is defined wherever the oscillator goes."
                    )
                self._report((last - done) * paths)
