"""Marginal and joint densities, with the mass on the plastic faces apart."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bepo.accuracy.approximation import Approximation
from bepo.accuracy.estimate import Estimate
from bepo.arrays import Array
from bepo.errors import InputError, unknown_name
from bepo.laws.law import Law, Phase

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VARIABLES = ("x", "y", "z", "delta")
FACES: tuple[Phase, Phase] = ("lower", "upper")


@dataclass(frozen=True, eq=False)
class Density:
    """The density of one or two `variables` on the product of `grids`.

    `faces` holds the densities of the mass at z = −b and at z = b, over `face_variables`. Where those
    are the same as `variables`, `value` includes the faces. Where the variables fix z, the faces are
    points or lines with no density, and `value` is the elastic part alone.
    """

    variables: tuple[str, ...]
    grids: tuple[Array, ...]
    value: Array
    error: Array
    face_variables: tuple[str, ...]
    faces: tuple[Estimate, Estimate]
    face_mass: Estimate
    """The probabilities of z = −b and of z = b."""
    unyielded: float
    """The probability that Δ is still at its start, where the method keeps that out of densities of Δ."""
    b: float

    def plot(self) -> "Figure":
        from bepo.plots.densities import single

        return single(self)


def variable_names(variables: tuple[str, ...]) -> tuple[str, ...]:
    """One or two different variables, in their proper spelling."""
    names = tuple(str(name).lower().replace("δ", "delta") for name in variables)
    for name in names:
        if name not in VARIABLES:
            raise unknown_name("variable", name, VARIABLES)
    if len(names) not in (1, 2) or len(set(names)) != len(names):
        raise InputError(f"A density takes one or two different variables of {', '.join(VARIABLES)}.")
    return names


def read_density(laws: Approximation[Law], names: tuple[str, ...], b: float) -> Density:
    grids = {name: _grid(laws.best, name, b, 201 if len(names) == 1 else 81) for name in names}
    on_faces = {name: grid for name, grid in grids.items() if name != "z"}
    if "x" in on_faces and "delta" in on_faces:
        del on_faces["delta"]

    def phases(law: Law) -> tuple[Array, Array, Array]:
        faces = np.array([law.density(on_faces, face) for face in FACES])
        total = law.density(grids, "elastic") + (faces.sum(axis=0) if len(on_faces) == len(grids) else 0)
        return total, faces, np.array([law.density({}, face) for face in FACES])

    parts = laws.map(phases)
    total = parts.budget(lambda part: part[0])
    faces = parts.budget(lambda part: part[1], "plastic_probability")
    mass = parts.budget(lambda part: part[2], "plastic_probability")
    lower, upper = Estimate(faces.value, faces.error)
    face_mass = Estimate(mass.value, mass.error)
    return Density(
        names,
        tuple(grids.values()),
        total.value,
        total.error,
        tuple(on_faces),
        (lower, upper),
        face_mass,
        laws.best.unyielded(),
        b,
    )


def _grid(law: Law, name: str, b: float, count: int) -> Array:
    mean, deviation = law.spread(name)
    low, high = (-b, b) if name == "z" else law.reach(name)
    if not (deviation > 0 and low < mean < high):
        low, high, deviation = -np.inf, np.inf, b
    low, high = max(low, mean - 5.5 * deviation), min(high, mean + 5.5 * deviation)
    if name != "z":
        return np.linspace(low, high, count)
    # The elastic density is unbounded at z = ±b, so its points crowd toward the ends and stop short.
    return (low + high) / 2 - (high - low) / 2 * np.cos(np.pi * (np.arange(count) + 0.5) / count)
