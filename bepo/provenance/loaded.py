"""Code as it is in memory. A notebook has no file, and a file may have changed since it was imported."""

import dis
import os
import pickle
import sys
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cached_property, partial
from hashlib import sha256
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from bepo.provenance.sources import digest, is_library

PLAIN = (type(None), bool, int, float, complex, str, bytes, range, np.generic, np.dtype, np.ufunc)


class Reach:
    """An object, with the functions, classes and constants that it refers to, as far as the libraries.

    Lists, dictionaries and other objects that can change are `deep` parts. Those of a module are left to its
    source, because they may be caches or counters. Those of a script or a notebook count.
    """

    def __init__(self, root: object, own: Collection[str], all_deep: bool = False) -> None:
        self.modules: set[str] = set()
        """Those that were met or are imported on the way."""
        self._own, self._all_deep = own, all_deep
        self._seen: dict[int, tuple[int, object]] = {}
        self.digest = digest(self._of(root, deep=True))

    def _of(self, item: Any, deep: bool) -> object:
        if isinstance(item, PLAIN):
            return repr(item)
        if isinstance(item, os.PathLike):
            return repr(os.fspath(item))
        if isinstance(item, np.ndarray) and not item.dtype.hasobject:
            return str(item.dtype), item.shape, sha256(item.tobytes()).hexdigest()
        if isinstance(item, tuple):
            return [self._of(part, deep) for part in item]
        if isinstance(item, frozenset) or (deep and isinstance(item, set)):
            return sorted(repr(self._of(part, deep)) for part in item)
        if isinstance(item, CodeType):
            return item.co_code, item.co_names, self._of(item.co_consts, deep)
        if isinstance(item, ModuleType):
            self.modules.add(item.__name__)
            return item.__name__
        if id(item) in self._seen:
            return self._seen[id(item)][0]
        self._seen[id(item)] = len(self._seen), item  # Held, so that its id is not used again.
        return self._of_composite(item, deep)

    def _of_composite(self, item: Any, deep: bool) -> object:
        if isinstance(item, FunctionType):
            return self._of_function(item, self._is_ours(item.__globals__.get("__name__", "")))
        if isinstance(item, type):
            return self._of_class(item)
        if isinstance(compiled := getattr(item, "py_func", None), FunctionType):  # Numba's, in any package
            return self._of_function(compiled, True), self._of(getattr(item, "targetoptions", None), True)
        if parts := _wrapped(item):
            return self._of(parts, deep)
        if is_dataclass(item) and (deep or item.__dataclass_params__.frozen):  # type: ignore[union-attr]
            return self._of((type(item), *(getattr(item, field.name, None) for field in fields(item))), deep)
        if not deep:
            return self._of(type(item), deep)
        if isinstance(item, list | Mapping):
            return self._of(tuple(item if isinstance(item, list) else item.items()), deep)
        try:
            return self._of(type(item), deep), sha256(pickle.dumps(item)).hexdigest()
        except Exception:  # Such as a lock, or an object that holds a lambda.
            return self._of((type(item), getattr(item, "__dict__", None)), deep)

    def _of_function(self, function: FunctionType, is_ours: bool) -> object:
        module = function.__globals__.get("__name__", "")
        self.modules.add(module)
        if not is_ours:  # It may still be a library's wrapper around our own code.
            return module, function.__qualname__, self._of(getattr(function, "__wrapped__", None), False)
        codes = list(_nested(function.__code__))
        names = sorted({name for code in codes for name in code.co_names})
        for code in codes if module == "__main__" else ():
            self.modules |= {
                step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"
            }
        used = [*self._named(names, function.__globals__, set())]
        defaults = (function.__defaults__, *(function.__kwdefaults__ or {}).items())
        return self._of((function.__code__, defaults, *_captured(function), *used), self._is_deep(module))

    def _named(self, names: list[str], space: Mapping[str, Any], entered: set[str]) -> Iterator[object]:
        for value in (space[name] for name in names if name in space):
            if not isinstance(value, ModuleType):
                yield value
            elif value.__name__ not in entered:
                # Which submodules a package has as attributes depends on what else was imported.
                self.modules.add(value.__name__)
                if self._is_ours(value.__name__) or (self._all_deep and value.__name__.startswith("bepo")):
                    yield from self._named(names, vars(value), entered | {value.__name__})

    def _of_class(self, kind: type) -> object:
        self.modules.add(kind.__module__)
        if not self._is_ours(kind.__module__):
            return kind.__module__, kind.__qualname__
        members = [
            (name, member)
            for name, member in sorted(vars(kind).items())
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        ]
        return kind.__qualname__, self._of((kind.__bases__, *members), self._is_deep(kind.__module__))

    def _is_ours(self, module: str) -> bool:
        return module == "__main__" or not is_library(module.partition(".")[0], self._own)

    def _is_deep(self, module: str) -> bool:
        return (
            self._all_deep or module == "__main__" or not getattr(sys.modules.get(module), "__file__", None)
        )


def _wrapped(item: Any) -> tuple[object, ...]:
    if isinstance(item, partial):
        return item.func, item.args, *item.keywords.items()
    if isinstance(item, MethodType):
        return item.__func__, item.__self__
    if isinstance(item, property | cached_property):
        return (item.fget if isinstance(item, property) else item.func,)
    return (item.__wrapped__,) if callable(getattr(item, "__wrapped__", None)) else ()


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _captured(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not yet assigned
            yield None
