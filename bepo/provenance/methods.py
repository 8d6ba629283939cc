"""All the code that a method's answers depend on."""

from collections.abc import Iterable
from typing import Any

from bepo.provenance.loaded import Reach
from bepo.provenance.sources import CORE, digest, files_digest, files_of, imported_closure, library_digest

CORE_LIBRARIES = {"numpy", "scipy"}
NOT_OWN = {"bepo", "__main__", "builtins", "abc", "typing"}

_first: dict[str, str] = {}


def own_packages(kind: type) -> set[str]:
    """Those of a class and its bases. They are known by their source, even if they are installed."""
    return {base.__module__.partition(".")[0] for base in kind.__mro__} - NOT_OWN


def imported_packages(sent: Any) -> set[str]:
    """Those that a worker must import for this class or function. A local one is sent whole."""
    named = [one for one in getattr(sent, "__mro__", [sent]) if "<" not in getattr(one, "__qualname__", "<")]
    return {one.__module__.partition(".")[0] for one in named} - NOT_OWN


def installed_digests(packages: Iterable[str]) -> dict[str, str]:
    """Of bepo, and of those packages that are present."""
    return {"bepo": CORE} | {name: files_digest(files) for name in packages if (files := [*files_of(name)])}


def first_digests(packages: Iterable[str]) -> dict[str, str]:
    """The same as they were when first asked, since a worker goes on running what it imported then."""
    _first.update(installed_digests(set(packages) - _first.keys()))
    return {"bepo": CORE} | {name: _first[name] for name in packages if name in _first}


def code_digest(method: object) -> str:
    """Changes with bepo, with the method's own code and what that imports, and with a library."""
    own = own_packages(type(method))
    loaded = Reach(type(method), own)
    # An option may be a function from yet another file.
    met = {name.partition(".")[0] for name in loaded.modules | Reach(method, own).modules} - {"__main__", ""}
    files, libraries = imported_closure(met | own, own)
    versions = {name: library_digest(name) for name in sorted(libraries | CORE_LIBRARIES)}
    return digest(CORE, loaded.digest, files_digest(files), versions)
