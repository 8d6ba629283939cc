"""How the package's loops are compiled, and the arrays on which they are fastest."""

import math
from functools import partial

import numpy as np
from numba import njit
from numpy.typing import DTypeLike

from bepo.extend import Array, cached_njit

CACHE_LINE = 64
"""In bytes. NumPy does not align arrays to it, and a vector that straddles two lines is slower to move."""

kernel = partial(
    cached_njit, nogil=True, error_model="numpy", fastmath={"contract"}, _nrt=False, no_cfunc_wrapper=True
)
"""Without reference counts, which cost more than the arithmetic in short calls. A kernel cannot allocate."""
inlined = njit(inline="always")
"""For a part of a kernel, whose options it takes."""


def aligned(shape: tuple[int, ...], dtype: DTypeLike = float) -> Array:
    """An array of zeros that starts on a cache line."""
    memory = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % CACHE_LINE)
