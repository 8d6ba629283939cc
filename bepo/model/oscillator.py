"""The bilinear elasto-plastic oscillator: its drift, its constraint and its plastic faces."""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.arrays import Array, State
from bepo.errors import InputError, quote
from bepo.model import keys, units
from bepo.model.expression import Expression, parse
from bepo.model.functions import call_on_arrays, require_finite
from bepo.model.traits import ForceTraits, probe_force, probe_points
from bepo.runtime import notify, warn

MAGNITUDES = (1e-30, 1e30)


class UnsavedFunction:
    """Stands in a loaded measure for a force that was a Python function."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, x: Array, y: Array) -> Array:
        raise InputError(
            f"The 'force' was the Python function '{self.__name__}', of which only the name was saved."
        )


@dataclass(frozen=True)
class Oscillator:
    """dX = Y dt, dY = [force(X, Y) − k(1−α)Z − kαX] dt + σ dW, |Z| ≤ b, all per unit mass.

    Z follows X until it meets a bound, and Δ = X − Z is the permanent deformation.
    `force` is a formula in x and y, or a function of two arrays.
    """

    k: float
    alpha: float
    b: float
    sigma: float
    force: str | Callable[[Array, Array], Any]

    doubts: ClassVar[tuple[str, ...]] = ()
    """Warnings about the description that it came from. Every result repeats them."""

    def __post_init__(self) -> None:
        for name in ("k", "b", "sigma"):
            value = checks.positive(name, getattr(self, name))
            if not MAGNITUDES[0] <= value <= MAGNITUDES[1]:
                raise InputError(f"'{name}' must lie between 1e-30 and 1e30, not {value:g}.")
            object.__setattr__(self, name, value)
        object.__setattr__(self, "alpha", keys.post_yield_ratio("alpha", self.alpha))
        if not callable(self.force):
            object.__setattr__(self, "force", keys.force_text(self.force))
        if not isinstance(self.force, UnsavedFunction):
            self.raw_force(np.zeros(2), np.zeros(2))

    @classmethod
    def from_dict(cls, description: Mapping[str, Any]) -> "Oscillator":
        """Build from any of the keys for the five quantities, such as `period` or `psd_two_sided`."""
        oscillator = cls(**keys.to_parameters(description))
        object.__setattr__(oscillator, "doubts", tuple(units.doubts_about(description)))
        for text in oscillator.doubts:
            warn(text)
        if units.is_in_g(keys.canonical(description.items())):
            notify(units.IN_SI)
        return oscillator

    def __getstate__(self) -> dict[str, Any]:
        import cloudpickle  # Plain pickle refuses a lambda.

        return vars(self) | ({"force": cloudpickle.dumps(self.force)} if callable(self.force) else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        force = state["force"]
        vars(self).update(state, force=pickle.loads(force) if isinstance(force, bytes) else force)

    def __copy__(self) -> "Oscillator":
        return self

    def __deepcopy__(self, _: object) -> "Oscillator":
        return self

    def to_dict(self) -> dict[str, Any]:
        """The five parameters. A Python function is represented by its name."""
        name = getattr(self.force, "__name__", type(self.force).__name__)
        force = self.force if isinstance(self.force, str) else f"<function {name}>"
        return {"k": self.k, "alpha": self.alpha, "b": self.b, "sigma": self.sigma, "force": force}

    @cached_property
    def formula(self) -> Expression | None:
        """The parsed force, unless it is a Python function."""
        return parse(self.force, ("x", "y"), "force") if isinstance(self.force, str) else None

    @cached_property
    def traits(self) -> ForceTraits:
        """Whether the force is affine, odd, or free of x."""
        return probe_force(self.raw_force, *probe_points(self.lengths, self.k**0.5))

    @property
    def lengths(self) -> tuple[float, float]:
        """The yield limit, and about how far the noise moves the mass in one cycle."""
        return self.b, self.sigma / self.k**0.75

    @property
    def diffusivity(self) -> float:
        """σ²/2, the coefficient of ∂²/∂y² in the generator."""
        return self.sigma**2 / 2

    @property
    def yield_resistance(self) -> float:
        """k(1−α)b, the work that yielding dissipates per unit of Δ."""
        return self.k * (1 - self.alpha) * self.b

    @property
    def drifts_freely(self) -> bool:
        """Whether nothing pulls Δ back, so that only (Y, Z) has a stationary law."""
        return self.alpha == 0 and self.traits.free_of_x

    def raw_force(self, x: Array, y: Array) -> Array:
        """force(x, y), infinite or undefined values included."""
        formula = self.formula
        function: Any = self.force if formula is None else lambda x, y: formula(x=x, y=y)
        return call_on_arrays("force", function, np.asarray(x), np.asarray(y))

    def force_at(self, x: Array, y: Array) -> Array:
        """force(x, y), which must be finite."""
        return require_finite(f"'force' {quote(self.to_dict()['force'])}", self.raw_force(x, y), x=x, y=y)

    def restoring_force(self, x: Array, z: Array) -> Array:
        """The bilinear hysteretic force k(1−α)z + kαx."""
        return self.k * (1 - self.alpha) * z + self.k * self.alpha * x

    def drift(self, x: Array, y: Array, z: Array) -> Array:
        """β, the drift of Y."""
        return self.force_at(x, y) - self.restoring_force(x, z)

    def is_yielding(self, y: Array, z: Array) -> Array:
        """Whether a state is on a plastic face: at a bound and moving outward."""
        return (np.abs(z) >= self.b) & (y * z > 0)

    def states(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        """Checked coordinates, broadcast and stacked along a first axis of length 3."""
        coordinates = [checks.finite_array(name, value) for name, value in (("x", x), ("y", y), ("z", z))]
        try:
            states = np.array(np.broadcast_arrays(*coordinates))
        except ValueError:
            raise InputError("The coordinates 'x', 'y' and 'z' must have shapes that broadcast.") from None
        if (largest := np.abs(states[2]).max(initial=0)) > self.b * (1 + 1e-12):
            raise InputError(f"A state needs |z| ≤ b = {self.b:g}, but 'z' reaches {largest:g}.")
        if (1e9 * max(self.lengths) * np.array([1, self.k**0.5]) < np.abs(states[:2]).T).any():
            raise InputError("A state's 'x' or 'y' is over 1e9 times the oscillator's own scale.")
        states[2] = np.clip(states[2], -self.b, self.b)
        return states

    def start(self, state: ArrayLike) -> State:
        """One checked state."""
        coordinates = checks.finite_array("start", state)
        if coordinates.shape != (3,):
            raise InputError(f"'start' must be three numbers x, y, z, not {quote(state)}.")
        x, y, z = self.states(*coordinates).tolist()
        return x, y, z


PAPER_CASE = Oscillator(k=1, alpha=0.5, b=1, sigma=1, force="-y")
"""The oscillator of the paper's examples."""
