"""`help()` is enough to use any public name: its docstring has each argument, and what it returns."""

import inspect
from collections.abc import Iterator
from functools import cached_property

import pytest
from numpydoc.docscrape import NumpyDocString

from tests.project.release import surface


def members(name, thing):
    """The object itself, and the public methods and properties of a class, inherited ones included."""
    yield name, thing
    for attribute in surface.attributes(thing) if inspect.isclass(thing) else ():
        member = inspect.getattr_static(thing, attribute, None)
        if attribute.startswith("_") or attribute in getattr(thing, "__dataclass_fields__", ()):
            continue
        if isinstance(member, property | cached_property) or inspect.isroutine(member):
            yield f"{name}.{attribute}", getattr(thing, attribute)


def omissions(thing):
    # A method that overrides another inherits its docstring, but a dataclass only gets its signature.
    text = (thing.__doc__ if inspect.isclass(thing) else inspect.getdoc(thing)) or ""
    if not text or (inspect.isclass(thing) and text.startswith(f"{thing.__name__}(")):
        yield "a docstring"
    elif callable(thing) and not (inspect.isclass(thing) and issubclass(thing, BaseException)):
        sections, signature = NumpyDocString(inspect.cleandoc(text)), inspect.signature(thing)
        described = [entry for entry in sections["Parameters"] + sections["Other Parameters"] if entry.desc]
        names = {name.strip(" *\\") for entry in described for name in entry.name.split(",")}
        arguments = set(signature.parameters) - {"self"}
        yield from (f"the argument {name}" for name in sorted(arguments - names))
        if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
            yield from (f"to drop the argument {name}" for name in sorted(names - arguments))
        is_silent = inspect.isclass(thing) or signature.return_annotation in (None, "None", Iterator[None])
        if not (is_silent or sections["Returns"] or sections["Yields"]):
            yield "what it returns"


CALLABLES = {
    name: thing for name, thing in surface.names().items() if callable(thing) and surface.is_ours(thing)
}


@pytest.mark.parametrize("name", CALLABLES)
def test_docstring(name):
    assert [
        f"{path} needs {what}" for path, part in members(name, CALLABLES[name]) for what in omissions(part)
    ] == []
