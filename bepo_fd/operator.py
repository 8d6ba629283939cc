"""λ·M_λ or its transpose, applied and preconditioned without an assembled matrix."""

from itertools import pairwise

import numpy as np

from bepo.extend import Array, thread_count, thread_map
from bepo_fd import kernels, stencils
from bepo_fd.krylov_basis import THREADED_SIZE


class LineOperator:
    """Acts on arrays laid out as (x, z, y). `drift` is β in that layout."""

    def __init__(
        self, x: Array, y: Array, z: Array, drift: Array, diffusivity: float, lam: float, transpose: bool
    ) -> None:
        def oriented(stencil: Array) -> Array:
            return stencils.transposed(stencil) if transpose else stencil

        speeds = stencils.transport_speeds(y)
        transport, diagonals = [], []
        for nodes in (x, z):
            forward, backward = stencils.forward_difference(nodes), stencils.backward_difference(nodes)
            diagonals.append(-np.outer(forward[2], speeds[0]) - np.outer(backward[2], speeds[1]))
            transport.append(oriented(forward + backward))
        self._coefficients = kernels.Coefficients(
            drift=np.pad(drift, ((0, 0), (0, 0), (2, 2))),
            along_y=np.array(
                [oriented(stencil) for stencil in stencils.velocity_stencils(y, diffusivity, lam)]
            ),
            transpose=transpose,
            x_diagonal=diagonals[0],
            z_diagonal=diagonals[1],
            speeds=speeds if transpose else speeds[::-1].copy(),
            along_x=transport[0],
            along_z=transport[1],
        )
        threads = thread_count() if drift.size > THREADED_SIZE else 1
        self._slabs = list(pairwise(np.linspace(0, x.size, threads + 1, dtype=int)))
        # A preconditioner need not be exact, and single precision halves what a sweep reads.
        self._factors = np.empty((*drift.shape, 5), np.float32)
        thread_map(
            lambda slab: kernels.factor_lines(
                self._coefficients, self._factors, *slab, np.empty((5, y.size))
            ),
            self._slabs,
        )

    def multiply(self, vector: Array, out: Array) -> None:
        def multiply_slab(slab: tuple[int, int]) -> None:
            scratch = np.empty((5, vector.shape[2])), np.zeros(vector.shape[2] + 4)
            kernels.multiply(self._coefficients, vector, out, *slab, *scratch)

        thread_map(multiply_slab, self._slabs)

    def precondition(self, vector: Array, out: Array) -> None:
        kernels.sweep(self._coefficients, self._factors, vector, out, np.empty(vector.shape[2]))
