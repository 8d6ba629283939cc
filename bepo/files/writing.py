"""Writing a file so that it is either whole or untouched."""

import csv
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from uuid import uuid4

from bepo.errors import InputError


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path beside the target, which takes the target's place if the block succeeds."""
    target = Path(path)
    temporary = target.parent / f".{uuid4().hex}.part"
    try:
        try:
            yield temporary
            with temporary.open("r+b") as written:
                os.fsync(written.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write '{target}': {error.strerror or error}.") from error


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text.removesuffix("\n") + "\n", encoding="utf-8", newline="")


def write_csv(path: str | os.PathLike[str], rows: Iterable[Iterable[object]]) -> None:
    with atomic(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows(map(_inert, row) for row in rows)


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula and not re.fullmatch(r"[+-]\d*\.?\d+([eE][+-]?\d+)?", str(cell)) else cell


def writable_folder(path: str | os.PathLike[str]) -> Path:
    """The folder, created if need be, so that a bad one is refused before any long work."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=path).close()
    except OSError as error:
        raise InputError(f"Cannot write to the folder '{path}': {error.strerror}.") from error
    return Path(path)
