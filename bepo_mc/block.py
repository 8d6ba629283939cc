"""A block of paths with a random stream of its own, so that no result depends on who runs it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bepo import ConvergenceError, Oscillator
from bepo.extend import Array, interruptibly
from bepo_mc import kernels
from bepo_mc.dynamics import calls_python, dynamics_of, step_gains
from bepo_mc.tally import NO_BINS, empty_counts

STEPS_PER_CALL = 2**23
"""About 30 ms: long enough to make the GIL irrelevant, short enough for Ctrl-C."""
PYTHON_STRETCH = 128
"""In steps, with a Python force, whose every call may be slow."""


@dataclass(frozen=True)
class Stepping:
    """All that fixes the paths, apart from their start and length."""

    oscillator: Oscillator
    dt: float
    euler: bool
    seed: int


class Block:
    """Every path has a twin that takes steps twice as long on the same noise, to show the step's bias.

    `states` has shape (2, 3, paths): the paths, then their twins. `survival` has shape (2, 2, paths):
    for both, whether |Δ| has stayed within the barrier, and for how long.
    """

    def __init__(
        self, stepping: Stepping, index: int, start: Array, paths: int, barrier: float = np.inf
    ) -> None:
        self.stepping, self._barrier = stepping, barrier
        self.random = np.random.Generator(
            np.random.SFC64(np.random.SeedSequence(stepping.seed, spawn_key=[index]))
        )
        self.states = np.tile(np.asarray(start, dtype=float)[:, None], (2, 1, paths))
        self.survival = np.tile([[1.0], [0.0]], (2, 1, paths))
        self._streams = self.random.bit_generator.random_raw((4, paths))

    def keep(self, chosen: Array) -> None:
        """Drop all other paths."""
        self.states, self.survival, self._streams = (
            np.ascontiguousarray(array[..., chosen]) for array in (self.states, self.survival, self._streams)
        )

    def advance(
        self,
        steps: int,
        dt: float | Array,
        tick: Callable[[int], None],
        counts: tuple[kernels.Counts, ...] = (),
        interval: int = 0,
        leg: int = 0,
    ) -> None:
        """Take an even number of steps, telling `tick` how many path-steps each stretch was.

        With `counts` for the paths and their twins, sample every `interval` steps and keep the state
        every `leg` steps. Both are even, and the first divides the second.
        """
        oscillator, paths = self.stepping.oscillator, self.states.shape[2]
        counts = counts or (empty_counts(paths, 1, NO_BINS, 0),) * 2
        stretch = 2 * max(1, STEPS_PER_CALL // (2 * paths))
        advance = kernels.advance
        if calls_python(oscillator):
            # Ctrl-C would be raised on the way from compiled code into the force, where ctypes drops it.
            stretch, advance = min(stretch, PYTHON_STRETCH), partial(interruptibly, advance)
        with dynamics_of(oscillator, self.stepping.euler) as dynamics:
            gains = np.array([step_gains(dynamics, oscillator.sigma, np.full(paths, n * dt)) for n in (1, 2)])
            for first in range(0, steps, stretch):
                last = min(first + stretch, steps)
                advance(
                    dynamics,
                    self.states,
                    gains,
                    self._streams,
                    (first, last),
                    counts,
                    interval,
                    leg,
                    self._barrier,
                    self.survival,
                )
                if not np.isfinite(self.states).all():
                    raise ConvergenceError(
                        f"The simulation blew up with 'dt' = {self.stepping.dt:g}; lower it, and check that "
                        "the force is defined wherever the oscillator goes."
                    )
                tick((last - first) * paths)
