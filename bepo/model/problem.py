"""What is asked, with nothing of how large the answer is or how it is found."""

import math
from dataclasses import dataclass
from functools import cached_property

from bepo.arrays import State
from bepo.model.excitation import WhiteNoise
from bepo.model.oscillator import Oscillator
from bepo.model.structure import Structure


@dataclass(frozen=True)
class Problem:
    """A shaken structure, followed up to `horizon` from `start`, or from all likely states if that is None.

    Paths are removed when the size of Δ reaches `barrier`, if there is one.
    """

    structure: Structure
    excitation: WhiteNoise
    start: State | None = None
    horizon: float = math.inf
    barrier: float | None = None

    @property
    def is_stationary(self) -> bool:
        """Whether the long run is asked for."""
        return math.isinf(self.horizon)

    @cached_property
    def oscillator(self) -> Oscillator:
        """The structure under its white noise, for which the scales are known."""
        structure = self.structure
        view = Oscillator(structure.k, structure.alpha, structure.b, self.excitation.sigma, structure.force)
        vars(view)["structure"] = structure  # So that the force is probed only once.
        return view
