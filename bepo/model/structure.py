"""The bilinear elasto-plastic structure, whatever shakes it: its drift, its constraint and its faces."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bepo.arrays import Array
from bepo.errors import InputError, quote
from bepo.model import keys, units
from bepo.model.expression import Expression, parse
from bepo.model.functions import call_on_arrays, require_finite
from bepo.model.traits import ForceTraits, probe_force, probe_points
from bepo.model.vocabulary import STRUCTURE
from bepo.pickling import HoldsFunctions

Force = str | Callable[[Array, Array], ArrayLike]
"""A formula in x and y, or a function of the two arrays."""


class UnsavedFunction:
    """Stands in a loaded result for a force that was a Python function."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, x: Array, y: Array) -> Array:
        raise InputError(
            f"The 'force' was the Python function '{self.__name__}', of which only the name was saved."
        )


@dataclass(frozen=True)
class Structure(HoldsFunctions):
    """A mass on a bilinear hysteretic spring, per unit mass, whatever shakes it.

    It obeys ẍ = force(x, ẋ) − k(1−α)z − kαx − a(t), where a is the ground's acceleration. The elastic
    deformation z follows x until it meets −b or b.

    Parameters
    ----------
    k : float
        The elastic stiffness per unit mass, which is the square of the angular frequency, in 1/s².
    alpha : float
        The stiffness after yielding as a share of `k`, from 0 (perfectly plastic) to 1 (linear).
    b : float
        The displacement at which yielding starts, in m.
    force : str or callable
        All other forces per unit mass, damping included, in m/s²: a formula in x and y, or a function of
        the two arrays.

    Attributes
    ----------
    doubts : tuple of str
        Warnings about the units of the description that it came from. Every result repeats them.

    Raises
    ------
    InputError
        If a number is out of its range, or the force cannot be evaluated.

    Examples
    --------
    >>> import bepo
    >>> frame = bepo.Structure.from_dict({"period": 0.6, "damping_ratio": "3%", "alpha": 0.05, "b": 0.025})
    >>> round(frame.k, 1), round(frame.period, 3)
    (109.7, 0.6)
    """

    k: float
    alpha: float
    b: float
    force: Force

    doubts: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name in ("k", "b"):
            object.__setattr__(self, name, keys.magnitude(name, getattr(self, name)))
        object.__setattr__(self, "alpha", keys.post_yield_ratio("alpha", self.alpha))
        if not callable(self.force):
            object.__setattr__(self, "force", keys.formula_text("force", self.force))
        if not isinstance(self.force, UnsavedFunction):
            self.raw_force(np.zeros(2), np.zeros(2))

    @classmethod
    def from_dict(cls, description: Mapping[str, Any]) -> "Structure":
        """Build from an engineer's quantities, such as a period and a damping ratio.

        Parameters
        ----------
        description : mapping
            The keys of `Oscillator.from_dict` without the noise. A value may be text, such as "3%".

        Returns
        -------
        Structure
            With its `doubts` set if a value looks meant in another unit.

        Raises
        ------
        InputError
            If a key is unknown, or a quantity is missing, given twice or out of its range.
        """
        structure = cls(**keys.structure_parameters(description))
        units.attach_doubts(structure, description)
        vars(structure)["_written"] = STRUCTURE.canonical(description.items())
        return structure

    def to_dict(self) -> dict[str, Any]:
        """The four parameters.

        Returns
        -------
        dict
            By name. A force that is a Python function is represented by its name.
        """
        return {"k": self.k, "alpha": self.alpha, "b": self.b, "force": self.force_label}

    @property
    def period(self) -> float:
        """2π/√k, that of small undamped vibrations, in s."""
        return 2 * np.pi / self.k**0.5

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
        """Probe the force for a form that methods can exploit.

        Parameters
        ----------
        lengths : tuple of float
            Two typical displacements. The probes reach far to both sides of them.

        Returns
        -------
        ForceTraits
            Whether the force is ``affine``, ``odd``, or ``free_of_x``.
        """
        probed = vars(self).setdefault("_traits", {})
        if lengths not in probed:
            probed[lengths] = probe_force(self.raw_force, *probe_points(lengths, self.k**0.5))
        return probed[lengths]

    @property
    def yield_resistance(self) -> float:
        """k(1−α)b, the work that yielding dissipates per unit of Δ."""
        return self.k * (1 - self.alpha) * self.b

    def raw_force(self, x: Array, y: Array) -> Array:
        """The force, infinite or undefined values included.

        Parameters
        ----------
        x, y : ndarray
            Displacements and velocities that broadcast against each other.

        Returns
        -------
        ndarray
            Accelerations that broadcast to their common shape.
        """
        function = self.force if callable(self.force) else lambda x, y: self.formula(x=x, y=y)
        return call_on_arrays("force", function, np.asarray(x), np.asarray(y))

    def force_at(self, x: Array, y: Array) -> Array:
        """The force, which must be finite.

        Parameters
        ----------
        x, y : ndarray
            Displacements and velocities that broadcast against each other.

        Returns
        -------
        ndarray
            Accelerations that broadcast to their common shape.

        Raises
        ------
        InputError
            If the force overflows or is undefined at one of the points.
        """
        return require_finite(f"'force' {quote(self.force_label)}", self.raw_force(x, y), x=x, y=y)

    def restoring_force(self, x: Array, z: Array) -> Array:
        """The bilinear hysteretic force k(1−α)z + kαx.

        Parameters
        ----------
        x, z : ndarray
            Displacements and elastic deformations that broadcast against each other.

        Returns
        -------
        ndarray
            Per unit mass.
        """
        return self.k * (1 - self.alpha) * z + self.k * self.alpha * x

    def drift(self, x: Array, y: Array, z: Array) -> Array:
        """β, the drift of Y: the force less the restoring force.

        Parameters
        ----------
        x, y, z : ndarray
            Displacements, velocities and elastic deformations that broadcast against each other.

        Returns
        -------
        ndarray
            Accelerations.

        Raises
        ------
        InputError
            If the force overflows or is undefined at one of the points.
        """
        return self.force_at(x, y) - self.restoring_force(x, z)

    def is_yielding(self, y: Array, z: Array) -> Array:
        """Whether a state is on a plastic face: at a bound and moving outward.

        Parameters
        ----------
        y, z : ndarray
            Velocities and elastic deformations that broadcast against each other.

        Returns
        -------
        ndarray of bool
            True where z = b and y > 0, or z = −b and y < 0.
        """
        return (np.abs(z) >= self.b) & (y * z > 0)


def written_keys(structure: Structure) -> dict[str, Any]:
    """The description that it was made from, or else its four fields."""
    return dict(vars(structure).get("_written") or structure.to_dict() | {"force": structure.force})


def saved_keys(model: object) -> dict[str, float | str] | None:
    """The description of a structure or an oscillator as JSON takes it, if it has one without a function."""
    written = vars(model).get("_written")
    if not written or any(map(callable, written.values())):
        return None
    given = {key: value for key, value in written.items() if value is not None}
    return {key: value if isinstance(value, str) else float(value) for key, value in given.items()}
