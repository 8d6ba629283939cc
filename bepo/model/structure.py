"""The bilinear elasto-plastic structure, whatever shakes it: its drift, its constraint and its faces."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bepo.arrays import Array
from bepo.errors import InputError, quote
from bepo.model import keys
from bepo.model.expression import Expression, parse
from bepo.model.functions import call_on_arrays, require_finite
from bepo.model.traits import ForceTraits, probe_force, probe_points

Force = str | Callable[[Array, Array], ArrayLike]
"""A formula in x and y, or a function of the two arrays."""


class UnsavedFunction:
    """Stands in a loaded measure for a force that was a Python function."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, x: Array, y: Array) -> Array:
        raise InputError(
            f"The 'force' was the Python function '{self.__name__}', of which only the name was saved."
        )


@dataclass(frozen=True)
class Structure:
    """A mass on a bilinear hysteretic spring, per unit mass. `bepo.Oscillator` documents the fields."""

    k: float
    alpha: float
    b: float
    force: Force

    def __post_init__(self) -> None:
        for name in ("k", "b"):
            object.__setattr__(self, name, keys.magnitude(name, getattr(self, name)))
        object.__setattr__(self, "alpha", keys.post_yield_ratio("alpha", self.alpha))
        if not callable(self.force):
            object.__setattr__(self, "force", keys.force_text(self.force))
        if not isinstance(self.force, UnsavedFunction):
            self.raw_force(np.zeros(2), np.zeros(2))

    @property
    def force_label(self) -> str:
        """The formula, or the name of the function."""
        name = getattr(self.force, "__name__", type(self.force).__name__)
        return self.force if isinstance(self.force, str) else f"<function {name}>"

    @cached_property
    def formula(self) -> Expression:
        """The force parsed, for one that is text."""
        return parse(self.force_label, ("x", "y"), "force")

    def traits(self, lengths: tuple[float, float]) -> ForceTraits:
        """Whether the force is affine, odd or free of x, for displacements far around these lengths."""
        probed = vars(self).setdefault("_traits", {})
        if lengths not in probed:
            probed[lengths] = probe_force(self.raw_force, *probe_points(lengths, self.k**0.5))
        return probed[lengths]

    @property
    def yield_resistance(self) -> float:
        """k(1−α)b, the work that yielding dissipates per unit of Δ."""
        return self.k * (1 - self.alpha) * self.b

    def raw_force(self, x: Array, y: Array) -> Array:
        """force(x, y), infinite or undefined values included."""
        function = self.force if callable(self.force) else lambda x, y: self.formula(x=x, y=y)
        return call_on_arrays("force", function, np.asarray(x), np.asarray(y))

    def force_at(self, x: Array, y: Array) -> Array:
        """force(x, y), which must be finite."""
        return require_finite(f"'force' {quote(self.force_label)}", self.raw_force(x, y), x=x, y=y)

    def restoring_force(self, x: Array, z: Array) -> Array:
        """The bilinear hysteretic force k(1−α)z + kαx."""
        return self.k * (1 - self.alpha) * z + self.k * self.alpha * x

    def drift(self, x: Array, y: Array, z: Array) -> Array:
        """β, the acceleration that is not from the excitation."""
        return self.force_at(x, y) - self.restoring_force(x, z)

    def is_yielding(self, y: Array, z: Array) -> Array:
        """Whether a state is on a plastic face: at a bound and moving outward."""
        return (np.abs(z) >= self.b) & (y * z > 0)
