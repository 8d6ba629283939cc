"""A structure's force in the forms that the integrators take."""

from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import CFUNCTYPE, c_double
from typing import Any

import numpy as np

from bepo.model.expression import Expression
from bepo.model.structure import Structure

CREEP = 1e-300
"""A velocity that stands in for 0, so that dry friction has a direction."""
NUMBER, X, Y = -3, -2, -1
OPERATIONS = (
    *(np.add, np.subtract, np.multiply, np.divide, np.power, np.minimum, np.maximum),
    *(np.less, np.less_equal, np.greater, np.greater_equal, np.positive, np.negative, np.absolute, np.sign),
    *(np.sqrt, np.exp, np.log, np.sin, np.cos, np.tan, np.sinh, np.cosh, np.tanh, np.arctan),
)
"""In the order of their codes."""
Callback = CFUNCTYPE(c_double, c_double, c_double)


def affine_terms(structure: Structure, length: float) -> tuple[float, float, float] | None:
    """(f₀, f₁, f₂) if the force is f₀ + f₁x + f₂y. Probing takes longer than a response, so it comes last."""
    if isinstance(structure.force, str) and (terms := _written_terms(structure.formula)):
        return terms
    return structure.traits((structure.b, length)).affine


def _written_terms(formula: Expression) -> tuple[float, float, float] | None:
    """Those of a formula that only adds and scales."""
    stack: list[Any] = []
    for step in formula.steps:
        if not isinstance(step, np.ufunc):
            stack.append(np.array([0.0, step == "x", step == "y"] if isinstance(step, str) else [step, 0, 0]))
        elif step in (np.add, np.subtract, np.positive, np.negative):
            stack[-step.nin :] = [step(*stack[-step.nin :])]
        elif step in (np.multiply, np.divide) and stack[-1][0] and not stack[-1][1:].any():
            stack[-2:] = [step(stack[-2], stack[-1][0])]
        elif step is np.multiply and not stack[-2][1:].any():
            stack[-2:] = [stack[-2][0] * stack[-1]]
        else:
            return None
    load, by_x, by_y = stack[0].tolist()
    return load, by_x, by_y


@contextmanager
def compiled_force(structure: Structure) -> Iterator[tuple[Any, ...]]:
    """An exception in a Python force cannot pass through compiled code, so it is raised on leaving."""
    function: Any = structure.force
    failures: list[BaseException] = []

    @Callback
    def callback(x: float, y: float) -> float:
        try:
            return np.nan if failures else np.asarray(function(np.array([x]), np.array([y])), float).item()
        except BaseException as failure:
            failures.append(failure)
            return np.nan

    program = [
        (OPERATIONS.index(step), 0.0)
        if isinstance(step, np.ufunc)
        else ({"x": X, "y": Y}[step], 0.0)
        if isinstance(step, str)
        else (NUMBER, step)
        for step in (() if callable(function) else structure.formula.steps)
    ]
    with np.errstate(all="ignore"):
        yield np.array(program, float).reshape(-1, 2), np.zeros(len(program) + 1), callback
    if failures:
        raise failures[0]
