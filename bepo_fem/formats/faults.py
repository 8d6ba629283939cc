"""Why a file cannot be used."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

LONGEST_QUOTE = 100
"""Characters of a file or of a library's message that still leave the sentence readable."""

SHAPES_BY_NODES = {
    "tetrahedra": (4, 10),
    "pyramids": (5, 13, 14),
    "wedges": (6, 15, 18),
    "hexahedra": (8, 20, 27),
}


class Fault(Exception):
    """The content is at fault. The message ends a sentence that starts with the file's name."""


class Unavailable(Fault):
    """The machine lacks a file, a permission, a package or memory."""


def unusable(kind: str, count: int | None = None) -> Fault:
    """The fault of solid cells that are not eight-node hexahedra."""
    return Fault(
        f"has {kind if count is None else f'{count} {kind}'}, but only eight-node hexahedra can be used"
    )


def solid_name(nodes: int, shape: str | None = None) -> str:
    """A name such as '20-node hexahedra'. Without a shape, the number of nodes decides it."""
    shape = shape or next((name for name, counts in SHAPES_BY_NODES.items() if nodes in counts), "solids")
    return shape if SHAPES_BY_NODES.get(shape, (0,))[0] == nodes else f"{nodes}-node {shape}"


def unread(feature: str) -> Fault:
    """The fault of a sound file that would be misread if a feature of it were skipped."""
    return Fault(f"uses {feature}, which bepo does not read; export the finished mesh, for instance as .vtu")


def excerpt(text: object) -> str:
    """Foreign text on one short, printable line."""
    line = "".join(c if c.isprintable() else "?" for c in " ".join(str(text).split())[:LONGEST_QUOTE])
    return line.rstrip(".")


def required_package(name: str, requirement: str) -> ModuleType:
    """An optional package, or the advice to install `requirement`."""
    try:
        return import_module(name)
    except ImportError as error:
        raise Unavailable(f"needs the package {name}, which is missing; install {requirement}") from error


@contextmanager
def as_faults() -> Iterator[None]:
    """Turn whatever a parser raises into a `Fault`: on a damaged file, that can be any exception."""
    try:
        yield
    except Fault:
        raise
    except MemoryError as error:
        raise Unavailable("needs more memory than is free") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise Unavailable(f"cannot be read: {excerpt(error.strerror)}") from error
        detail = f"{error} is missing or unknown" if isinstance(error, KeyError) else excerpt(error)
        detail = detail and f" ({excerpt(detail)})"
        raise Fault(f"is damaged, or not in the format that its name says{detail}") from error


@contextmanager
def side_file(path: Path) -> Iterator[None]:
    """Name the side file in the faults that arise from it."""
    try:
        with as_faults():
            yield
    except Fault as fault:
        raise type(fault)(f"refers to '{path}', which {fault}") from fault
