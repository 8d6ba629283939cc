"""The names that a function reads, imports and changes."""

import dis
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from types import CodeType
from typing import NamedTuple

CHANGING = {"add", "append", "clear", "extend", "insert", "pop", "remove", "setdefault", "update"}
"""The methods that change a list, a set or a dictionary."""
CACHED_FUNCTIONS = 4096
"""Far more than a method has. The bound keeps a notebook that redefines functions from leaking them."""


class Names(NamedTuple):
    of_globals: list[str]
    of_attributes: list[str]
    imported: set[str]
    changed: set[str]


@lru_cache(CACHED_FUNCTIONS)
def names_in(code: CodeType) -> Names:
    """Those of the code and of the functions nested in it."""
    steps = [*_steps(code)]

    def named(*operations: str) -> set[str]:
        return {step.argval for step in steps if step.opname in operations}

    # The assignment to a[i] begins at the same place in the source as the name a.
    stores = {_place(step) for step in steps if step.opname in ("STORE_SUBSCR", "DELETE_SUBSCR")}
    changed = (
        named("STORE_GLOBAL", "STORE_ATTR")
        | (named("STORE_DEREF") & {*code.co_freevars})
        | {
            step.argval
            for step, following in pairwise(steps)
            if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR")
            and (_place(step) in stores or (following.opcode in dis.hasname and following.argval in CHANGING))
        }
    )
    return Names(
        sorted(named("LOAD_GLOBAL", "LOAD_NAME")),
        sorted(named("LOAD_ATTR", "LOAD_METHOD")),
        named("IMPORT_NAME"),
        changed,
    )


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _steps(constant)


def _place(step: dis.Instruction) -> object:
    return step.positions and (step.positions.lineno, step.positions.col_offset)
