"""Where a noisy probability meets its target, in few runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bepo.accuracy.estimate import COVERAGE, Estimate

SCANNED = 9
"""Places across the interval, where the probability need not be monotonic."""
NEAR, AIM, FAR = 0.15, 0.4, 0.8
"""In probits from the target, for the two trials that give the slope: beyond their noise, and within the
range in which they are resolved. At 10⁻⁴, the aim is a factor of five."""
INSIDE = 0.1
"""A new trial keeps this share of a bracket away from its ends, so that a poor guess still narrows it."""
OVERSHOOT = 0.05
"""A step by the scaling law goes so much further in the logarithm, in order to pass the root."""
MOST_TRIALS, MOST_FINE = 10, 3
"""For each stage of the search, and at full accuracy."""


class Trial(NamedTuple):
    """What one run found at one place."""

    place: float
    miss: Estimate
    """The probit of the probability less that of the target. Positive is unsafe."""
    log_ratio: float
    """Of the demand that is exceeded with the target probability, to the limit."""
    chance: Estimate


Bracket = tuple[Trial, Trial]


@dataclass
class Search:
    """Over places from `low` to `high`. `run` takes a place, and whether a rough answer will do."""

    run: Callable[[float, bool], Trial]
    low: float
    high: float
    trials: list[Trial] = field(default_factory=list)
    """In the order of their places."""

    def _try(self, place: float, is_rough: bool = True) -> Trial:
        self.trials.append(trial := self.run(float(np.clip(place, self.low, self.high)), is_rough))
        self.trials.sort(key=lambda each: each.place)
        return trial

    @property
    def brackets(self) -> list[Bracket]:
        return [(a, b) for a, b in pairwise(self.trials) if (a.miss.value > 0) != (b.miss.value > 0)]

    def scan(self) -> None:
        for place in np.linspace(self.low, self.high, SCANNED):
            self._try(place)
        # A curve that turns back close to the target may cross it between two places.
        for trials in [*zip(self.trials, self.trials[1:], self.trials[2:], strict=False)]:
            before, turn, after = np.sign(trials[1].miss.value) * np.array([t.miss.value for t in trials])
            if turn < min(before, after, FAR):
                for neighbour in trials[::2]:
                    self._try((neighbour.place + trials[1].place) / 2)

    def follow(self, power: float) -> None:
        """Until the root or an end is passed, for a demand that grows about like e^(power·place)."""
        trial = self._try((self.low + self.high) / 2)
        direction = -np.sign(power) * (1 if trial.miss.value > 0 else -1)
        end = self.high if direction > 0 else self.low
        while not self.brackets and trial.place != end:
            stride = (abs(trial.log_ratio) + OVERSHOOT * 2 ** (len(self.trials) - 1)) / abs(power)
            trial = self._try(trial.place + direction * stride)

    def root(self, bracket: Bracket) -> tuple[Estimate, Estimate] | None:
        """Its place, and the miss there: 0, to within an error. None if the slope is lost in noise."""
        left, right = (self._flank(*ends) for ends in (bracket[::-1], bracket))
        rise, noise = right.miss.value - left.miss.value, np.hypot(left.miss.error, right.miss.error)
        if abs(rise) < COVERAGE * noise:
            return None
        slope, doubt = rise / (right.place - left.place), np.hypot(noise / rise, FAR - AIM)
        place = left.place - left.miss.value / slope
        for _ in range(MOST_FINE):
            fine = self._try(place, is_rough=False)
            place = fine.place - fine.miss.value / slope
            # What the step leaves is its size times the doubt of the slope, from noise and from curvature.
            if (left_over := doubt * abs(fine.miss.value)) < fine.miss.error:
                break
        error = np.hypot(fine.miss.error, left_over)
        return Estimate(place, error / abs(slope)), Estimate(0.0, error)

    def _flank(self, inner: Trial, outer: Trial) -> Trial:
        """A trial on the outer one's side of the root, and a moderate way from it."""
        side, direction = 1 if outer.miss.value > 0 else -1, np.sign(outer.place - inner.place)
        start, end = inner.place, self.high if direction > 0 else self.low
        for _ in range(MOST_TRIALS):
            line = [each for each in self.trials if direction * (each.place - start) >= 0][:: int(direction)]
            beyond = [index for index, each in enumerate(line) if side * each.miss.value >= NEAR]
            if not beyond:
                if line[-1].place == end:
                    return max(line, key=lambda each: side * each.miss.value)
                self._try(end)
                continue
            inner, outer = line[beyond[0] - 1], line[beyond[0]]
            if side * outer.miss.value <= FAR:
                break
            share = (side * AIM - inner.miss.value) / (outer.miss.value - inner.miss.value)
            self._try(inner.place + np.clip(share, INSIDE, 1 - INSIDE) * (outer.place - inner.place))
        return outer
