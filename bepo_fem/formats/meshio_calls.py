"""Calls one of meshio's readers so that it cannot print, hang or drop a solid cell."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryFile
from types import FunctionType
from typing import Any

import numpy as np

from bepo_fem.formats.faults import Fault, excerpt, unusable
from bepo_fem.formats.hexahedra import Hexahedra, indexed, solid_kind
from bepo_fem.formats.source import CUT_SHORT

READS_PAST_THE_END = 100
"""Several readers loop for ever at the end of a file that is cut short. Otherwise they stop there at once."""


def call_reader(
    format_name: str, function: str, *arguments: object, on_warning: Callable[[str], None] = lambda text: None
) -> Hexahedra:
    """The hexahedra that a function in the module of one of meshio's formats reads."""
    module = vars(import_module(f"meshio.{format_name}._{format_name}"))
    # meshio prints through its `warn`. A private copy of the function gets another, and no thread can tell.
    original = module[function]
    reader = FunctionType(original.__code__, module | {"warn": on_warning}, function, original.__defaults__)
    try:
        mesh = reader(*arguments)
    except KeyError as error:
        # meshio's tables lack some of the cell types that its readers name.
        if kind := solid_kind(str(error.args[0])):
            raise Fault(f"has {excerpt(kind)}, but only eight-node hexahedra can be used") from error
        raise
    cells = [np.empty((0, 8), np.int64)]
    for block in mesh.cells:
        if block.dim == 3 and len(block):
            if (kind := solid_kind(block.type, block.data.shape[1])) != "hexahedra":
                raise unusable(len(block), kind or f"cells of type {block.type}")
            cells.append(block.data.astype(np.int64))
    return indexed(mesh.points, np.vstack(cells))


class _Finite:
    """A stream that raises once it has been read at its end too often."""

    reads_at_end = 0

    def read(self, *size: Any) -> Any:
        return self._counted(super().read(*size))  # type: ignore[misc]

    def readline(self, *size: Any) -> Any:
        return self._counted(super().readline(*size))  # type: ignore[misc]

    def _counted(self, content: Any) -> Any:
        self.reads_at_end += not content
        if self.reads_at_end > READS_PAST_THE_END:
            raise Fault(CUT_SHORT)
        return content


class _FiniteText(_Finite, io.TextIOWrapper):
    pass


class _FiniteBytes(_Finite, io.BufferedReader):
    pass


def byte_stream(path: Path) -> io.BufferedReader:
    """The file, open for a reader of bytes."""
    return _FiniteBytes(io.FileIO(path))


def text_stream(text: str) -> io.TextIOWrapper:
    """Text, open for a reader of lines."""
    return _FiniteText(io.BytesIO(_ascii(text)), "ascii")


@contextmanager
def text_file(text: str) -> Iterator[io.TextIOWrapper]:
    """Text in a true file, for the readers that call `numpy.fromfile`."""
    with TemporaryFile() as file:
        file.write(_ascii(text))
        file.seek(0)
        with _FiniteText(file, "ascii") as stream:
            yield stream


def _ascii(text: str) -> bytes:
    return text.encode("ascii", "replace").rstrip() + b"\n"
