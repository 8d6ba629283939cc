"""λ·M_λ or its transpose, applied and preconditioned without an assembled matrix."""

import numpy as np

from bepo import Oscillator
from bepo.extend import Array, thread_count
from bepo_fd import kernels, stencils
from bepo_fd.threads import THREADED_SIZE, in_parts


class LineOperator:
    """Acts on arrays laid out as (x, z, y)."""

    def __init__(self, oscillator: Oscillator, grid: tuple[Array, ...], lam: float, transpose: bool) -> None:
        x, y, z = grid
        drift = oscillator.drift(x[:, None, None], y, z[:, None]) + np.zeros(y.size)
        oriented = stencils.transposed if transpose else np.asarray
        speeds = stencils.upwind_parts(y * stencils.off_walls(y))
        transport, diagonals = [], []
        for nodes in (x, z):
            forward, backward = stencils.forward_difference(nodes), stencils.backward_difference(nodes)
            diagonals.append(-np.outer(forward[2], speeds[0]) - np.outer(backward[2], speeds[1]))
            transport.append(oriented(forward + backward))
        self._coefficients = kernels.Coefficients(
            drift=np.pad(drift, ((0, 0), (0, 0), (2, 2))),
            along_y=np.array([*map(oriented, stencils.velocity_stencils(y, oscillator.diffusivity, lam))]),
            transpose=transpose,
            x_diagonal=diagonals[0],
            z_diagonal=diagonals[1],
            speeds=speeds if transpose else speeds[::-1].copy(),
            along_x=transport[0],
            along_z=transport[1],
        )
        self._threads = thread_count() if drift.size > THREADED_SIZE else 1
        # A preconditioner need not be exact, and single precision halves what a sweep reads.
        self._factors = np.empty((*drift.shape, 5), np.float32)

        def factor_slab(start: int, stop: int) -> None:
            kernels.factor_lines(self._coefficients, self._factors, start, stop, np.empty((5, y.size)))

        in_parts(factor_slab, x.size, self._threads)

    def multiply(self, vector: Array, out: Array) -> None:
        """Write the operator's product with `vector` into `out`."""

        def multiply_slab(start: int, stop: int) -> None:
            scratch = np.empty((5, vector.shape[2])), np.zeros(vector.shape[2] + 4)
            kernels.multiply(self._coefficients, vector, out, start, stop, *scratch)

        in_parts(multiply_slab, len(vector), self._threads)

    def precondition(self, vector: Array, out: Array) -> None:
        """Write an approximate solution for the source `vector` into `out`."""
        kernels.line_gauss_seidel(self._coefficients, self._factors, vector, out, np.empty(vector.shape[2]))
