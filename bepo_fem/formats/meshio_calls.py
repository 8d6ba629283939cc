"""Calls one of meshio's readers so that it cannot print, hang or drop a solid cell."""

import io
from collections.abc import Callable
from contextlib import AbstractContextManager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryFile
from types import FunctionType
from typing import Any

from bepo_fem.formats.faults import Fault, excerpt, unusable
from bepo_fem.formats.hexahedra import Hexahedra, from_blocks, solid_kind
from bepo_fem.formats.source import CUT_SHORT

READS_PAST_THE_END = 100
"""Several readers loop for ever at the end of a file that is cut short. Otherwise they stop there at once."""


def call_reader(
    format_name: str,
    source: AbstractContextManager[object],
    *arguments: object,
    function: str = "read_buffer",
    on_warning: Callable[[str], None] = lambda text: None,
) -> Hexahedra:
    """The hexahedra that a function in the module of one of meshio's formats reads. It closes the source."""
    with source as stream:
        module = vars(import_module(f"meshio.{format_name}._{format_name}"))
        # meshio prints through its `warn`. A private copy of the function gets another, unseen by any thread.
        original = module[function]
        reader = FunctionType(original.__code__, module | {"warn": on_warning}, None, original.__defaults__)
        try:
            mesh = reader(stream, *arguments)
        except KeyError as error:
            # meshio's tables lack some of the cell types that its readers name.
            if kind := solid_kind(str(error.args[0])):
                raise unusable(excerpt(kind)) from error
            raise
    solids = (block for block in mesh.cells if block.dim == 3 and len(block))
    blocks = ((solid_kind(b.type, b.data.shape[1]) or f"cells of type {b.type}", b.data) for b in solids)
    return from_blocks(mesh.points, blocks)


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
    """Such a stream of text."""


class _FiniteBytes(_Finite, io.BufferedReader):
    """Such a stream of bytes."""


def byte_stream(path: Path) -> io.BufferedReader:
    """The file, open for a reader of bytes."""
    return _FiniteBytes(io.FileIO(path))


def text_stream(text: str, on_disk: bool = False) -> io.TextIOWrapper:
    """Text, open for a reader of lines. One that calls `numpy.fromfile` needs it on disk."""
    file = TemporaryFile() if on_disk else io.BytesIO()  # noqa: SIM115 (the stream closes it)
    file.write(text.encode("ascii", "replace").rstrip() + b"\n")
    file.seek(0)
    return _FiniteText(file, "ascii")
