"""A force's formula as a program for a stack machine, which runs on many paths at once.

Interpreting costs little per path, and no formula is ever compiled or run as Python.
"""

from enum import IntEnum

import numpy as np

from bepo import Oscillator
from bepo.extend import Array
from bepo_mc.jit import inlined, kernel

Op = IntEnum(
    "Op",
    "NUMBER X Y ADD SUBTRACT MULTIPLY DIVIDE POWER MINIMUM MAXIMUM LESS LESS_EQUAL GREATER GREATER_EQUAL "
    "SQUARE CUBE POSITIVE NEGATIVE ABSOLUTE SIGN SQRT EXP LOG SIN COS TAN SINH COSH TANH ARCTAN",
)
"""Named after NumPy's functions. Up to Y they take no operand, up to GREATER_EQUAL two, and then one."""
INSTRUCTION = np.dtype([("op", np.int64), ("number", float)])


def program_of(oscillator: Oscillator) -> Array:
    """The instructions in postfix order. There are none if the force is affine or a Python function."""
    program: list[tuple[Op, float]] = []
    for step in oscillator.formula.steps if oscillator.formula and not oscillator.traits.affine else ():
        if step is np.power and program[-1] in ((Op.NUMBER, 2), (Op.NUMBER, 3)):
            program[-1] = (Op.SQUARE if program[-1][1] == 2 else Op.CUBE, 0)
        elif isinstance(step, float):
            program.append((Op.NUMBER, step))
        else:
            program.append((Op[(step if isinstance(step, str) else step.__name__).upper()], 0))
    return np.array(program, INSTRUCTION)


@kernel()
def evaluate(program: Array, x: Array, y: Array, stack: Array) -> None:
    """Leave the formula's values in the first row of the stack, which has a row more than the program."""
    depth, paths = -1, range(x.size)
    for instruction in program:
        op = instruction.op
        depth += 1 if op <= Op.Y else -1 if op <= Op.GREATER_EQUAL else 0
        top, right = stack[depth], stack[depth + 1]
        # The common operations have loops of their own, which vectorize.
        if op == Op.NUMBER:
            top.fill(instruction.number)
        elif op <= Op.Y:
            for p in paths:
                top[p] = x[p] if op == Op.X else y[p]
        elif op in (Op.ADD, Op.SUBTRACT):
            sign = 1.0 if op == Op.ADD else -1.0
            for p in paths:
                top[p] += sign * right[p]
        elif op == Op.MULTIPLY:
            for p in paths:
                top[p] *= right[p]
        elif op <= Op.GREATER_EQUAL:
            for p in paths:
                top[p] = _binary(op, top[p], right[p])
        elif op in (Op.SQUARE, Op.CUBE):
            for p in paths:
                top[p] *= top[p] * (top[p] if op == Op.CUBE else 1.0)
        elif op in (Op.NEGATIVE, Op.ABSOLUTE):
            for p in paths:
                top[p] = -top[p] if op == Op.NEGATIVE else abs(top[p])
        else:
            for p in paths:
                top[p] = _unary(op, top[p])


@inlined
def _binary(op: int, left: float, right: float) -> float:
    if op in (Op.DIVIDE, Op.POWER):
        return left / right if op == Op.DIVIDE else left**right
    if op in (Op.MINIMUM, Op.MAXIMUM):
        return min(left, right) if op == Op.MINIMUM else max(left, right)
    if op in (Op.LESS, Op.LESS_EQUAL):
        return left < right if op == Op.LESS else left <= right
    return left > right if op == Op.GREATER else left >= right


@inlined
def _unary(op: int, value: float) -> float:
    if op in (Op.SQRT, Op.EXP, Op.LOG):
        return np.sqrt(value) if op == Op.SQRT else np.exp(value) if op == Op.EXP else np.log(value)
    if op in (Op.SIN, Op.COS, Op.TAN):
        return np.sin(value) if op == Op.SIN else np.cos(value) if op == Op.COS else np.tan(value)
    if op in (Op.SINH, Op.COSH, Op.TANH):
        return np.sinh(value) if op == Op.SINH else np.cosh(value) if op == Op.COSH else np.tanh(value)
    return np.arctan(value) if op == Op.ARCTAN else np.sign(value) if op == Op.SIGN else value
