"""What the compiled integrators share. Importing this loads Numba."""

from functools import partial

from bepo.arrays import Array
from bepo.compiling import cached_njit

kernel = partial(cached_njit, nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)
"""Without reference counts, which cost more than the arithmetic of a step."""


@kernel()
def logged(log: Array, rows: int, t: float, x: float, y: float, z: float) -> int:
    """Write a row if the log has room for it, and count it in any case."""
    if rows < len(log):
        log[rows, 0], log[rows, 1], log[rows, 2], log[rows, 3] = t, x, y, z
    return rows + 1


@kernel()
def unlogged_steps(spacing: float, h: float) -> int:
    """How many steps a log skips between rows: one less than a power of two, to serve as a mask."""
    stride = 1
    while 2 * stride * h <= spacing:
        stride *= 2
    return stride - 1
