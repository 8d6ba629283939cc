"""Calling a user's force or observable, whether it is a formula or a Python function."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bepo.arrays import Array, Observable
from bepo.errors import InputError, quote
from bepo.model.expression import parse

PROBE_STATES = 100
"""An observable's form is tested at so many likely states: far more than a linear fit has unknowns."""
SAME = 1e-9
"""Values of an observable within this share of each other differ by rounding, cancellation included."""
SEGMENTS, BISECTIONS = 400, 40
"""Enough segments to cross a jump that cuts off 1% of the points, each shrunk to 10⁻¹² of its length."""
LEAST_JUMP = 1e-3
"""Of the observable's size. A cube root's infinite slope leaves less than this after the bisections."""


def call_on_arrays(role: str, function: Callable[..., Any], *arguments: Array) -> Array:
    """The function's values, with as many dimensions as the arguments have together."""
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(*arguments), dtype=float)
        shape = np.broadcast(*arguments).shape
        np.broadcast_to(values, shape)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The '{role}' must map {len(arguments)} NumPy arrays to one, element by element, "
            f"but it failed with {quote(error)}."
        ) from error
    return values.reshape((1,) * (len(shape) - values.ndim) + values.shape)


def require_finite(role: str, values: Array, **coordinates: Array) -> Array:
    """The values, or an error that gives the undefined point nearest to the origin."""
    if np.isfinite(values).all():
        return values
    broadcast, *points = np.broadcast_arrays(values, *coordinates.values())
    bad = np.array([point[~np.isfinite(broadcast)] for point in points])
    nearest = bad[:, np.abs(bad).sum(axis=0).argmin()]
    where = ", ".join(f"{name} = {value:.3g}" for name, value in zip(coordinates, nearest, strict=True))
    raise InputError(f"The {role} overflows or is undefined at {where}.")


def as_observable(g: str | Observable) -> Callable[[Array, Array, Array], Array]:
    """A checked function of (x, y, z), from a function or a formula in x, y, z and delta."""
    if isinstance(g, str):
        formula = parse(g, ("x", "y", "z", "delta"), "observable")
        return as_observable(lambda x, y, z: formula(x=x, y=y, z=z, delta=x - z))
    if not callable(g):
        raise InputError(f"The 'observable' must be a formula or a function of (x, y, z), not {quote(g)}.")

    def checked(x: Array, y: Array, z: Array) -> Array:
        return require_finite("'observable'", call_on_arrays("observable", g, x, y, z), x=x, y=y, z=z)

    return checked


def linear_slopes(g: Observable, states: Array) -> Array | None:
    """Those along x, y and z, if g is linear at these states. One that moves g by rounding only is 0."""
    design, values = np.c_[np.ones(states.shape[1]), states.T], g(*states) + np.zeros(states.shape[1])
    sizes, rounding = np.abs(design).max(axis=0), SAME * np.abs(values).max()
    fit = np.linalg.lstsq(design / sizes, values)[0]
    if not np.abs(design / sizes @ fit - values).max() <= rounding:
        return None
    return (np.where(np.abs(fit) > rounding, fit, 0) / sizes)[1:]


def is_free_of_x(g: Observable, x: Array, y: Array, z: Array, shift: float) -> bool:
    """Whether g is the same at these points and `shift` further along x."""
    return np.allclose(g(x, y, z), g(x + shift, y, z), SAME, 0)


def has_jump(g: Observable, x: Array, y: Array, z: Array) -> bool:
    """Whether g jumps among these points: does a difference survive the bisection of random segments?"""
    points = np.broadcast_arrays(x, y, z)
    chosen = np.random.default_rng(0).integers(points[0].size, size=(2, SEGMENTS))
    first, last = (np.array([axis.flat[indices] for axis in points]) for indices in chosen)
    at_first, at_last = (np.broadcast_to(g(*end), end[0].shape) for end in (first, last))
    initial = np.abs(at_last - at_first)
    for _ in range(BISECTIONS):
        middle = (first + last) / 2
        try:
            at_middle = np.broadcast_to(g(*middle), middle[0].shape)
        except InputError:
            return True
        left = np.abs(at_middle - at_first) > np.abs(at_last - at_middle)
        first, at_first = np.where(left, first, middle), np.where(left, at_first, at_middle)
        last, at_last = np.where(left, middle, last), np.where(left, at_middle, at_last)
    sizes = initial + np.abs(at_first) + np.abs(at_last)
    return bool((np.abs(at_last - at_first) > LEAST_JUMP * np.maximum(sizes, np.median(sizes))).any())
