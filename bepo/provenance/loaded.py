"""Code as it is in memory. A notebook has no file, and a file may have changed since it was imported."""

import os
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cached_property, partial
from hashlib import sha256
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from bepo.provenance.bytecode import names_in
from bepo.provenance.sources import digest, is_library

PLAIN = (type(None), bool, int, float, complex, str, bytes, range, np.generic, np.dtype, np.ufunc)

Entries = Iterator[tuple[str, object]]


class Reach:
    """An object, with the functions, classes and values that it refers to, as far as the libraries.

    A value that this code itself changes is a cache or a counter. If there is a source file, it is left out.
    """

    def __init__(self, root: object, own: Collection[str]) -> None:
        self.modules: set[str] = set()
        """Those that were met or are imported on the way."""
        self._own = own
        self._changed: set[str] = set()
        self._seen: dict[int, tuple[int, object]] = {}
        try:
            self._of(root)  # This finds the names that are changed.
            self._seen = {}
            self.digest = digest(self._of(root))
        except RecursionError:
            self.digest = os.urandom(16).hex()  # What cannot be recognized is never taken for the same.

    def _of(self, item: Any) -> object:
        if isinstance(item, PLAIN):
            return repr(item)
        if isinstance(item, os.PathLike):
            return repr(os.fspath(item))
        if isinstance(item, np.ndarray) and not item.dtype.hasobject:
            return str(item.dtype), item.shape, sha256(item.tobytes()).hexdigest()
        if isinstance(item, tuple):
            return [*map(self._of, item)]
        if isinstance(item, set | frozenset):
            return sorted(repr(self._of(part)) for part in item)
        if isinstance(item, CodeType):
            return item.co_code, item.co_names, self._of(item.co_consts)
        if isinstance(item, ModuleType):
            self.modules.add(item.__name__)
            return item.__name__
        if id(item) in self._seen:
            return self._seen[id(item)][0]
        self._seen[id(item)] = len(self._seen), item  # Held, so that its id is not used again.
        if isinstance(item, type):
            return self._of_class(item)
        if isinstance(item, FunctionType):
            return self._of_function(item, self._is_ours(item.__globals__.get("__name__", "")))
        if isinstance(compiled := getattr(item, "py_func", None), FunctionType):  # Numba's, in any package
            return self._of_function(compiled, True), self._of(getattr(item, "targetoptions", None))
        return self._of(_parts(item))

    def _of_function(self, function: FunctionType, is_ours: bool) -> object:
        module = function.__globals__.get("__name__", "")
        self.modules.add(module)
        if not is_ours:  # It may still be a library's wrapper around our own code.
            return module, function.__qualname__, self._of(getattr(function, "__wrapped__", None))
        names = names_in(function.__code__)
        self._changed |= names.changed
        self.modules |= names.imported if module == "__main__" else set()
        used = self._named(names.of_globals, names.of_attributes, function.__globals__, set())
        defaults = (function.__defaults__, function.__kwdefaults__)
        return self._of((function.__code__, defaults, *self._settled(module, *_captured(function), *used)))

    def _named(
        self, names: list[str], attributes: list[str], space: Mapping[str, Any], entered: set[str]
    ) -> Entries:
        is_ours = not entered or self._is_ours(space["__name__"])
        for name, value in ((name, space[name]) for name in names if name in space):
            # Which other attributes a library has can depend on what was imported before.
            if not isinstance(value, ModuleType) and (is_ours or _is_constant(value)):
                yield name, value
            elif isinstance(value, ModuleType) and value.__name__ not in entered:
                self.modules.add(value.__name__)
                if is_ours:
                    yield from self._named(attributes, attributes, vars(value), entered | {value.__name__})

    def _of_class(self, kind: type) -> object:
        self.modules.add(kind.__module__)
        if not self._is_ours(kind.__module__):
            return kind.__module__, kind.__qualname__
        members = [
            (name, member)
            for name, member in sorted(vars(kind).items())
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        ]
        return kind.__qualname__, self._of((kind.__bases__, *self._settled(kind.__module__, *members)))

    def _settled(self, module: str, *entries: tuple[str, object]) -> Entries:
        has_source = module != "__main__" and getattr(sys.modules.get(module), "__file__", None)
        return (
            (name, value)
            for name, value in entries
            if callable(value) or not (has_source and name in self._changed)
        )

    def _is_ours(self, module: str) -> bool:
        return module == "__main__" or not is_library(module.partition(".")[0], self._own)


def _is_constant(value: object) -> bool:
    is_compiled = "py_func" in getattr(value, "__dict__", ())
    return is_compiled or isinstance(value, int | float | complex | np.ndarray)


def _parts(item: Any) -> tuple[object, ...]:
    if isinstance(item, list | Mapping):
        return tuple(item if isinstance(item, list) else item.items())
    if isinstance(item, partial):
        return item.func, item.args, item.keywords
    if isinstance(item, MethodType):
        return item.__func__, item.__self__
    if isinstance(item, property | cached_property):
        return (item.fget if isinstance(item, property) else item.func,)
    if is_dataclass(item):
        return type(item), *(getattr(item, field.name, None) for field in fields(item))
    if callable(getattr(item, "__wrapped__", None)):
        return (item.__wrapped__,)
    with suppress(Exception):  # Such as a lock, which has no state to give.
        recipe = item.__reduce_ex__(4)
        parts = [recipe] if isinstance(recipe, str) else recipe
        return type(item), *(tuple(part) if isinstance(part, Iterator) else part for part in parts)
    return type(item), getattr(item, "__dict__", None)


def _captured(function: FunctionType) -> Entries:
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            yield name, cell.cell_contents
