"""Type names shared by all packages."""

from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""Of floats, unless it is plainly of indices, truth values or complex rates."""
State: TypeAlias = tuple[float, float, float]
"""A point (x, y, z)."""
Observable: TypeAlias = Callable[[Array, Array, Array], Array | float]
"""A function g(x, y, z) of arrays that broadcast against each other."""
