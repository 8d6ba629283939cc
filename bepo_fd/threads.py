"""When and how a pass over a vector is shared among threads."""

from collections.abc import Callable
from typing import Any

from bepo.extend import thread_map

THREADED_SIZE = 5e6
"""In nodes. On shorter vectors a pass is over before a sleeping core has woken."""


def in_parts(kernel: Callable[[int, int], Any], length: int, parts: int) -> list[Any]:
    """`kernel(start, stop)` on equal parts of a range, side by side."""
    return thread_map(lambda n: kernel(length * n // parts, length * (n + 1) // parts), range(parts))
