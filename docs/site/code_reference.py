"""A Sphinx extension: the reference of the internals, and links to code that fail the build when broken.

Each object has one entry. A public one has it in the API reference, under its public name, and any other
has it in docs/internals, which is written here from the source. A link may use either name.
"""

import ast
import importlib
import re
import shutil
from pathlib import Path
from textwrap import indent

from sphinx.util import logging

ROOT = Path(__file__).parents[2]
PUBLIC_MODULES = ("bepo.extend", "bepo", "bepo_spectral", "bepo_fd", "bepo_fem", "bepo_mc")
NOTICE = """
.. warning:: Internals. These names may change in any release; programs use the :doc:`/docs/api/index`.
"""
LONGEST_VALUE = 60
"""In characters. A longer constant is left to its source."""


def parsed(path):
    return ast.parse(path.read_text("utf-8"))


def public_names():
    """By public name, the name in the module that it is imported from."""
    names = {}
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for node in parsed(Path(module.__file__)).body:
            for alias in node.names if isinstance(node, ast.ImportFrom) else ():
                if alias.name in module.__all__:
                    names[f"{module.__name__}.{alias.name}"] = f"{node.module}.{alias.name}"
    return names


PUBLIC = public_names()
PUBLISHED_AS = {home: name for name, home in PUBLIC.items()}


def escaped(text, signs="|*"):
    """Mathematics such as |Δ| and g* is not markup, outside backticks."""
    return re.sub(rf"(`+)[^`]*\1|(?<!\\)[{signs}]", lambda m: m[0] if m[1] else rf"\{m[0]}", text)


def prose(docstring):
    """A docstring up to its first section or example."""
    return escaped(re.split(r"\n.+\n-{3,}\n|\n *>>>", docstring or "")[0])


def definitions(body):
    """The kind, name, rest of the directive, docstring and members of each definition."""
    for node, following in zip(body, [*body[1:], None], strict=False):
        if isinstance(node, ast.ClassDef):
            yield "class", node.name, "", ast.get_docstring(node), node.body
        elif isinstance(node, ast.FunctionDef) and not node.name.startswith("__"):
            decorators = " ".join(map(ast.unparse, node.decorator_list))
            if "property" in decorators:
                yield "property", node.name, "", ast.get_docstring(node), []
            elif "overload" not in decorators and ".setter" not in decorators:
                for argument in ast.walk(node.args):
                    argument.annotation = None
                arguments = re.sub(r"^(self|cls)\b(, )?", "", ast.unparse(node.args))
                yield "function", node.name, f"({arguments})", ast.get_docstring(node), []
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            is_text = isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant)
            docstring = re.sub(r"\n +", "\n", following.value.value) if is_text else None
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            names = target.elts if isinstance(target, ast.Tuple) else [target]
            values = node.value.elts if len(names) > 1 and isinstance(node.value, ast.Tuple) else None
            for index, name in enumerate(names):
                value = values[index] if values else node.value if len(names) == 1 else None
                text = ast.unparse(value) if value else ""
                rest = f"\n   :value: {text}" if 0 < len(text) <= LONGEST_VALUE else ""
                if isinstance(name, ast.Name) and not name.id.startswith("__"):
                    yield "data", name.id, rest, docstring if name is names[-1] else None, []


def by_name(tree):
    return {definition[1]: definition for definition in definitions(tree.body)}


def entry(kind, name, rest, docstring, members, owner=None):
    if owner is not None:
        kind = {"function": "method", "data": "attribute"}.get(kind, kind)
    inner = "".join(entry(*member, owner="") for member in definitions(members))
    return f".. py:{kind}:: {owner or ''}{name}{rest}\n\n" + indent(f"{prose(docstring)}\n\n{inner}", "   ")


def section(path):
    module, tree = ".".join(path.relative_to(ROOT).with_suffix("").parts), parsed(path)
    public, entries = [], []
    for name, definition in by_name(tree).items():
        members = definition[-1]
        if published := PUBLISHED_AS.get(f"{module}.{name}"):
            public.append(f":py:obj:`{published}`")
            entries += [entry(*m, owner=f"{name}.") for m in definitions(members) if m[1].startswith("_")]
        else:
            entries.append(entry(*definition))
    is_public = module in PUBLIC_MODULES or module in PUBLISHED_AS
    heading = (
        f"{module}\n{'-' * len(module)}\n\n.. py:{'currentmodule' if is_public else 'module'}:: {module}"
    )
    listed = f"Public: {', '.join(public)}." if public else ""
    return "\n\n".join([heading, prose(ast.get_docstring(tree)), listed, *([] if is_public else entries)])


def write_internals(app, config):
    for stale in ("docs/internals", "docs/api/generated"):
        shutil.rmtree(ROOT / stale, ignore_errors=True)
    (folder := ROOT / "docs/internals").mkdir()
    for init in ROOT.glob("bepo*/**/__init__.py"):
        package = ".".join(init.parent.relative_to(ROOT).parts)
        sections = [section(path) for path in sorted(init.parent.glob("[!_]*.py"))]
        parts = [
            f"{package}\n{'=' * len(package)}",
            NOTICE,
            prose(ast.get_docstring(parsed(init))),
            *sections,
        ]
        (folder / f"{package}.rst").write_text("\n\n".join(parts), "utf-8")


def mend_docstring(app, what, name, thing, options, lines):
    """A constant or an alias has its docstring where it is defined, which autodoc does not look for."""
    module, _, own = PUBLIC.get(name, "").rpartition(".")
    if "." in module:
        kind, _, _, docstring, _ = by_name(parsed(Path(importlib.import_module(module).__file__)))[own]
        if kind == "data":
            lines[:] = (docstring or "").splitlines()
    end = next((n for n, line in enumerate(lines) if line.lstrip().startswith(">>>")), len(lines))
    lines[:end] = escaped("\n".join(lines[:end]), "|").split("\n")


def spellings(target):
    """The other names under which a target may have its entry."""
    for home, name in [*PUBLISHED_AS.items(), *PUBLIC.items()]:
        if target == home or target.startswith(f"{home}."):
            yield name + target.removeprefix(home)
            yield PUBLISHED_AS.get(name, name) + target.removeprefix(home)


def resolve(app, env, node, content):
    if node.get("refdomain") != "py":
        return None
    target, python = node["reftarget"], env.get_domain("py")
    for name in spellings(target):
        if found := python.resolve_xref(env, node["refdoc"], app.builder, "obj", name, node, content):
            return found
    # Backticks in a docstring also mark arguments, so only pages are held to their links.
    if not str(env.doc2path(node["refdoc"])).endswith(".rst"):
        logging.getLogger(__name__).warning("There is no %s to link to.", target, location=node)
    return None


def drop_back_links(app, page, template, context, doctree):
    """Sphinx misdirects the links back from a source file that has both public and internal names."""
    if page.startswith("_modules/"):
        context["body"] = re.sub(r'<a class="viewcode-back".*?</a>\n?', "", context["body"])


def setup(app):
    app.connect("html-page-context", drop_back_links)
    app.connect("config-inited", write_internals)
    app.connect("autodoc-process-docstring", mend_docstring, priority=400)
    app.connect("missing-reference", resolve)
