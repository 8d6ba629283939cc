"""Methods are found by name in the entry-point group `bepo.methods`."""

from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from bepo.errors import InputError, quote, unknown_name
from bepo.methods.method import Method

DEFAULT_METHOD = "spectral"


@cache
def _installed() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="bepo.methods")}


def method_names() -> list[str]:
    """The names of all installed methods."""
    return sorted(_installed())


def create_method(name: str, options: Mapping[str, Any] | None = None) -> Method:
    """The method of that name, with options by name."""
    if name not in _installed():
        raise unknown_name("method", name, method_names())
    try:
        kind = _installed()[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"The method '{name}' is installed but cannot be loaded: {error}.") from error
    valid = [field.name for field in fields(kind)]
    for option in options or {}:
        if option not in valid:
            raise unknown_name(f"option of the method '{name}':", option, valid)
    return kind(**(options or {}))


def as_method(method: str | Method | None) -> Method:
    """A method object from a name, from itself, or the default."""
    if method is None or isinstance(method, str):
        return create_method(method or DEFAULT_METHOD)
    if not isinstance(method, Method):
        raise InputError(f"'method' must be a method's name or a method object, not {quote(method)}.")
    return method


def name_of(method: Method) -> str:
    """The name under which the method is installed, or else that of its class."""
    kind = type(method)
    for name, entry in _installed().items():
        if entry.attr == kind.__name__ and entry.module.split(".")[0] == kind.__module__.split(".")[0]:
            return name
    return kind.__name__
