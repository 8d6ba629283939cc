"""The public view of a structure under white noise."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bepo import checks
from bepo.arrays import Array, State
from bepo.errors import InputError, quote
from bepo.model import keys, units
from bepo.model.excitation import WhiteNoise
from bepo.model.expression import Expression
from bepo.model.structure import Force, Structure
from bepo.model.traits import ForceTraits
from bepo.model.vocabulary import OSCILLATOR
from bepo.pickling import HoldsFunctions
from bepo.runtime import notify

BOUND_SLACK = 1e-12
"""Of b. A z beyond the bound by less was put there by rounding, and is taken as on it."""
FURTHEST_STATE = 1e9
"""In the oscillator's own lengths. Further out, double precision keeps too few digits of the motion."""


@dataclass(frozen=True)
class Oscillator(HoldsFunctions):
    """A bilinear elasto-plastic structure under white noise, per unit mass.

    The displacement X and the velocity Y obey dX = Y dt and dY = [force(X, Y) − k(1−α)Z − kαX] dt + σ dW.
    The elastic deformation Z follows X until it meets −b or b, and Δ = X − Z is the permanent deformation.
    Any consistent units serve; SI units are given here.

    Parameters
    ----------
    k : float
        The elastic stiffness per unit mass, which is the square of the angular frequency, in 1/s².
    alpha : float
        The stiffness after yielding as a share of `k`, from 0 (perfectly plastic) to 1 (linear).
    b : float
        The displacement at which yielding starts, in m.
    sigma : float
        The intensity of the noise, in m/s^1.5. A two-sided density S₀ of the acceleration gives σ² = 2π·S₀.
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
    >>> oscillator = bepo.Oscillator(k=4, alpha=0.25, b=0.5, sigma=1, force="-0.2*y")
    >>> oscillator.yield_resistance
    1.5
    """

    k: float
    alpha: float
    b: float
    sigma: float
    force: Force

    doubts: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        checked = {name: getattr(self.structure, name) for name in ("k", "alpha", "b", "force")}
        vars(self).update(checked, sigma=self.excitation.sigma)

    @cached_property
    def structure(self) -> Structure:
        """The part that knows k, α, b and the force."""
        return Structure(self.k, self.alpha, self.b, self.force)

    @cached_property
    def excitation(self) -> WhiteNoise:
        """The part that knows σ."""
        return WhiteNoise(self.sigma)

    @classmethod
    def from_dict(cls, description: Mapping[str, Any]) -> "Oscillator":
        """Build from an engineer's quantities, such as a period and a spectral density.

        Parameters
        ----------
        description : mapping
            The keys of a TOML description, with one for each of the stiffness, the post-yield ratio, the
            yield limit, the other forces and the noise. A value may be text, such as "3%" or "0.3 g".

        Returns
        -------
        Oscillator
            With its `doubts` set if a value looks meant in another unit.

        Raises
        ------
        InputError
            If a key is unknown, or a quantity is missing, given twice or out of its range.

        Examples
        --------
        >>> import bepo
        >>> frame = bepo.Oscillator.from_dict(
        ...     {"period": 0.6, "damping_ratio": "3%", "alpha": 0.05, "b": 0.025, "psd_two_sided": 0.01}
        ... )
        >>> round(frame.k, 1), round(frame.sigma, 3)
        (109.7, 0.251)
        """
        oscillator = cls(**keys.to_parameters(description))
        units.attach_doubts(oscillator, description)
        object.__setattr__(oscillator.structure, "doubts", oscillator.doubts)
        vars(oscillator)["_written"] = written = OSCILLATOR.canonical(description.items())
        if units.is_in_g(written):
            notify(units.IN_SI)
        return oscillator

    def __copy__(self) -> "Oscillator":
        return self

    def __deepcopy__(self, _: object) -> "Oscillator":
        return self

    def to_dict(self) -> dict[str, Any]:
        """The five parameters.

        Returns
        -------
        dict
            By name. A force that is a Python function is represented by its name.
        """
        force = self.structure.force_label
        return {"k": self.k, "alpha": self.alpha, "b": self.b, "sigma": self.sigma, "force": force}

    @property
    def formula(self) -> Expression | None:
        """The parsed force, unless it is a Python function."""
        return None if callable(self.force) else self.structure.formula

    @cached_property
    def traits(self) -> ForceTraits:
        """Whether the force is ``affine``, ``odd``, or ``free_of_x``."""
        return self.structure.traits(self.lengths)

    @property
    def lengths(self) -> tuple[float, float]:
        """The yield limit, and about how far the noise moves the mass in one cycle."""
        return self.b, self.sigma / self.k**0.75

    @property
    def diffusivity(self) -> float:
        """σ²/2, the coefficient of ∂²/∂y² in the generator."""
        return self.excitation.diffusivity

    @property
    def yield_resistance(self) -> float:
        """k(1−α)b, the work that yielding dissipates per unit of Δ and of mass."""
        return self.structure.yield_resistance

    @property
    def drifts_freely(self) -> bool:
        """Whether nothing pulls Δ back, so that only (Y, Z) has a stationary law."""
        return self.alpha == 0 and self.traits.free_of_x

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
        return self.structure.raw_force(x, y)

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
        return self.structure.force_at(x, y)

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
        return self.structure.restoring_force(x, z)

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
        return self.structure.drift(x, y, z)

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
        return self.structure.is_yielding(y, z)

    def states(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        """Check coordinates that a user gave.

        Parameters
        ----------
        x, y, z : array_like
            Displacements, velocities and elastic deformations that broadcast against each other.

        Returns
        -------
        ndarray
            The three, broadcast and stacked along a first axis.

        Raises
        ------
        InputError
            If a coordinate is not finite, z lies beyond ±b, or x or y is out of all proportion.
        """
        coordinates = [checks.finite_array(name, value) for name, value in (("x", x), ("y", y), ("z", z))]
        try:
            states = np.array(np.broadcast_arrays(*coordinates))
        except ValueError:
            raise InputError("The coordinates 'x', 'y' and 'z' must have shapes that broadcast.") from None
        if (largest := np.abs(states[2]).max(initial=0)) > self.b * (1 + BOUND_SLACK):
            raise InputError(f"A state needs |z| ≤ b = {self.b:g}, but 'z' reaches {largest:g}.")
        if (FURTHEST_STATE * max(self.lengths) * np.array([1, self.k**0.5]) < np.abs(states[:2]).T).any():
            raise InputError("A state's 'x' or 'y' is over 1e9 times the oscillator's own scale.")
        states[2] = np.clip(states[2], -self.b, self.b)
        return states

    def start(self, state: ArrayLike) -> State:
        """Check one state that a user gave.

        Parameters
        ----------
        state : array_like
            Three numbers x, y, z.

        Returns
        -------
        tuple of float
            The same state.

        Raises
        ------
        InputError
            If it is not three numbers, or `states` refuses them.
        """
        coordinates = checks.finite_array("start", state)
        if coordinates.shape != (3,):
            raise InputError(f"'start' must be three numbers x, y, z, not {quote(state)}.")
        x, y, z = self.states(*coordinates).tolist()
        return x, y, z


PAPER_CASE = Oscillator(k=1, alpha=0.5, b=1, sigma=1, force="-y")
"""The oscillator of the paper's examples."""


def checked_structure(structure: object) -> Structure:
    if isinstance(structure, Oscillator):
        raise InputError(
            "'structure' is a bepo.Oscillator, whose own noise would be ignored; pass its '.structure', or "
            "use bepo.Structure.from_dict."
        )
    if not isinstance(structure, Structure):
        raise InputError(f"'structure' must be a bepo.Structure, not {quote(structure)}.")
    return structure
