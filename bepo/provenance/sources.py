"""Code as it is on disk."""

import ast
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from typing import Any

CODE_SUFFIXES = (".py", ".so", ".pyd", ".dll", ".dylib")


def digest(*parts: object) -> str:
    return sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:32]


def files_digest(files: Iterable[Path]) -> str:
    """The same on every machine, whatever the folder and the line ends."""
    contents = []
    for file in files:
        with suppress(OSError):
            contents.append((file.name, sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()))
    return digest(sorted(contents))


def is_library(package: str, own: Collection[str]) -> bool:
    """Whether a top-level package is known by its version alone. The core has a digest of its own."""
    if package in own:
        return False
    if package == "bepo" or package in sys.stdlib_module_names:
        return True
    return any({"site-packages", "dist-packages"} & set(place.parts) for place in _places(package))


def imported_closure(packages: Iterable[str], own: Collection[str]) -> tuple[list[Path], set[str]]:
    """The files of these packages and of all that they import, and the names of the libraries among those."""
    files: list[Path] = []
    waiting, seen, libraries = set(packages), set(), set()
    while waiting:
        seen.add(package := waiting.pop())
        if is_library(package, own):
            libraries.add(package)
            continue
        for file in files_of(package):
            files.append(file)
            waiting |= set(_imports(file)) - seen
    return files, libraries - {"bepo", *sys.stdlib_module_names}


def files_of(package: str) -> Iterator[Path]:
    for place in _places(package):
        found = place.rglob("*") if place.is_dir() else [place]
        for file in found:
            is_hidden = any(part.startswith(".") for part in file.relative_to(place).parts)
            if file.suffix in CODE_SUFFIXES and not is_hidden:
                yield file


@cache
def library_version(package: str) -> str:
    from importlib.metadata import PackageNotFoundError, packages_distributions, version

    try:
        return version(package)
    except PackageNotFoundError:  # Such as skfem, of scikit-fem. This search is a hundred times slower.
        return " ".join(map(version, sorted(packages_distributions().get(package, ()))))


def _places(package: str) -> list[Path]:
    places: Any
    if module := sys.modules.get(package):
        places = getattr(module, "__path__", None) or [getattr(module, "__file__", None)]
    else:
        spec = find_spec(package) if package.isidentifier() else None
        places = (spec.submodule_search_locations or [spec.origin]) if spec else []
    return [Path(place) for place in places if isinstance(place, str)]


def _imports(file: Path) -> Iterator[str]:
    with suppress(OSError, SyntaxError, ValueError):
        for node in ast.walk(ast.parse(file.read_bytes() if file.suffix == ".py" else "")):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


CORE = files_digest(files_of("bepo"))
"""Taken at import, as the files may be updated under a process that goes on running the old ones."""
