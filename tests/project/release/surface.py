"""Describes the public surface of whichever bepo is imported.

Run on a release, it prints `surface.json`, the record that `test_released.py` holds later code to:

    PYTHONPATH=FOLDER_OF_THE_RELEASE python tests/project/release/surface.py
"""

import ast
import dataclasses
import importlib
import inspect
import json
import textwrap

import click

MODULES = ("bepo", "bepo.extend", "bepo_fd", "bepo_fem", "bepo_mc", "bepo_spectral")
PROTOCOLS = ("__bool__", "__call__", "__float__", "__getitem__", "__iter__", "__len__")


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("bepo")


def literal(value):
    """Plain data as it is typed, and anything else by its type, since its `repr` may change."""
    try:
        ast.literal_eval(repr(value).replace("inf", "0"))
    except (SyntaxError, ValueError):
        return f"<{type(value).__name__}>"
    return repr(value)


def parameters(function):
    """Each as "kind name" or "kind name=default"."""
    return [
        f"{p.kind.name.lower()} {p.name}" + ("" if p.default is p.empty else f"={literal(p.default)}")
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def attributes(cls):
    """The public names that a class or its bases define, declare, or assign to `self`."""
    names = set()
    for base in filter(is_ours, cls.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base)))):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                names |= {node.attr} if ast.unparse(node.value) == "self" else set()
    return sorted(name for name in names if not name.startswith("_") or name in PROTOCOLS)


def describe_class(cls):
    is_dataclass = dataclasses.is_dataclass(cls)
    fields = [field.name for field in dataclasses.fields(cls)] if is_dataclass else []
    members = {name: None if name in fields else getattr(cls, name, None) for name in attributes(cls)}
    methods = {
        name: parameters(member)
        for name, member in members.items()
        if inspect.isroutine(member) and not inspect.ismethoddescriptor(member)
    }
    return {
        "parameters": [] if issubclass(cls, BaseException) else parameters(cls),
        "bases": [b.__name__ for b in cls.__mro__[1:-1] if b in exported() or b.__module__ == "builtins"],
        "abstract": sorted(getattr(cls, "__abstractmethods__", ())),
        "fields": fields,
        "frozen": is_dataclass and cls.__dataclass_params__.frozen,
        "methods": methods,
        "attributes": [name for name in members if name not in methods],
    }


def names():
    """The public objects by their full names, the functions of `bepo.extend.checks` among them."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{module.__name__}.{name}"] = thing
            if inspect.ismodule(thing):
                for member, function in inspect.getmembers(thing, inspect.isfunction):
                    if function.__module__ == thing.__name__ and not member.startswith("_"):
                        found[f"{module.__name__}.{name}.{member}"] = function
    return found


def exported():
    return [thing for thing in names().values() if inspect.isclass(thing)]


def describe(thing):
    if inspect.isclass(thing) and is_ours(thing):
        return describe_class(thing)
    if callable(thing) and is_ours(thing):
        return {"parameters": parameters(thing)}
    if isinstance(thing, dict):
        return {"keys": list(thing)}
    return {"value": thing} if isinstance(thing, str) else {}


def describe_command(command):
    def shape(p):
        default = p.to_info_dict()["default"]
        return {"nargs": p.nargs, "multiple": p.multiple, "required": p.required, "default": literal(default)}

    options = [p for p in command.params if isinstance(p, click.Option)]
    return {
        "arguments": [shape(p) for p in command.params if isinstance(p, click.Argument)],
        "flags": {
            flag: shape(p) | {"switch": p.is_flag} for p in options for flag in p.opts + p.secondary_opts
        },
    }


def commands():
    group = importlib.import_module("bepo.cli.main").bepo
    return {"bepo": group} | {f"bepo {name}": command for name, command in group.commands.items()}


if __name__ == "__main__":
    record = {
        "names": {name: describe(thing) for name, thing in names().items()},
        "commands": {name: describe_command(command) for name, command in commands().items()},
    }
    print(json.dumps(record, indent=1))
