"""First-order upwind differences in (Δ, y, z): a Markov chain that jumps between neighbouring nodes."""

from dataclasses import dataclass

import numpy as np

from bepo.extend import Array, GridDiscretization, GridMethod


class Chain(GridDiscretization):
    def stencil(self) -> dict[tuple[int, int, int], Array]:
        """The rate of jumps to each neighbour. Jumps that would leave the grid are dropped."""
        x, y, z = self.points
        h_delta, h_y, h_z = self.spacings
        drift, yielding = self.oscillator.drift(x, y, z), self.oscillator.is_yielding(y, z)
        rates = {}
        for sign in (-1, 1):
            speed = np.maximum(sign * y, 0)
            rates[sign, 0, 0] = speed * yielding / h_delta
            rates[0, sign, 0] = np.maximum(sign * drift, 0) / h_y + self.oscillator.diffusivity / h_y**2
            rates[0, 0, sign] = speed / h_z
        return rates


@dataclass(frozen=True)
class Upwind(GridMethod):
    shape: int | tuple[int, int, int] = (97, 97, 33)

    order = 1
    discretization = Chain
