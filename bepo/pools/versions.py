"""Whether a worker runs this process's code.

The functions that go to workers are nested, so that they are sent whole. They look up bepo by name once they
are there, and so run on a worker with any version of it, or with none.
"""

import pickle
from collections.abc import Callable, Collection
from contextlib import suppress
from importlib import import_module
from importlib.metadata import version
from typing import Any

from bepo.provenance.methods import installed_digests

Identity = dict[str, str]
"""The "version" of bepo, and the digest of each package's source."""


def identifier(packages: Collection[str]) -> Callable[[], Identity]:
    """A function that tells what code the process that calls it runs."""

    def identify() -> Identity:
        identity = {}
        with suppress(ImportError):
            identity["version"] = version("bepo-oscillator")
        with suppress(ImportError, AttributeError):
            identity |= import_module("bepo.provenance.methods").first_digests(packages)
        return identity

    return identify


def own_identity(packages: Collection[str]) -> Identity:
    return identifier(())() | installed_digests(packages)


def guard(packages: Collection[str], expected: Identity) -> Callable[[bytes], tuple[bool, Any]]:
    """Runs a pickled call, unless the worker's code differs. It then gives the worker's name and identity."""
    identify = identifier(packages)

    def guarded(call: bytes) -> tuple[bool, Any]:
        from distributed import get_worker

        if (identity := identify()) != expected:
            return False, (get_worker().name, identity)
        function, arguments = pickle.loads(call)
        return True, function(*arguments)

    return guarded


def mismatch(ours: Identity, worker: str, theirs: Identity) -> str:
    """The message for a worker whose identity differs."""
    if "version" not in theirs and "bepo" not in theirs:
        fault = "has no bepo"
    elif theirs.get("version") != ours.get("version"):
        fault = f"runs bepo {theirs.get('version')}, but this is bepo {ours.get('version')}"
    else:
        name = next(name for name in ours if theirs.get(name) != ours[name])
        fault = f"runs other code for '{name}'" if name in theirs or name == "bepo" else f"lacks '{name}'"
    return f"The worker '{worker}' {fault}; install the same code there, and restart it."
