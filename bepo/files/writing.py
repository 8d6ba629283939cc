"""The one way to write an output: whole or not at all, through links, and never over another kind of file."""

import csv
import errno
import json
import os
import re
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any
from uuid import uuid4

import numpy as np

from bepo.errors import InputError, ResourceError
from bepo.files import Where
from bepo.files.kinds import BY_SUFFIX, CSV, JSON, Kind

OPEN_DESCRIPTOR = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/[^/]+/(task/\d+/)?fd/\d+")
MOST_LINKS = 40
"""As in Linux. A longer chain is a loop."""
SPREADSHEETS = (".xls", ".xlsb", ".xlsm", ".xlsx", ".ods", ".numbers")


@contextmanager
def atomic(path: Where, kind: Kind) -> Iterator[Path]:
    """A temporary path, whose content takes the target's place if the block succeeds."""
    with refusals(path):
        if is_stream(path):
            with TemporaryDirectory() as folder:
                yield (temporary := Path(folder) / "output")
                _copy(temporary, path, "ab")  # A file behind standard output keeps what it has.
            return
        target = _replaceable(path, kind)
        temporary = target.with_name(f"{_part_prefix(target)}{uuid4().hex[:12]}.part")
        try:
            yield temporary
            with temporary.open("r+b") as written:
                os.fsync(written.fileno())
            _put_in_place(temporary, target)
        finally:
            with suppress(OSError):
                temporary.unlink()


def require_writable(path: Where, kind: Kind) -> None:
    """Refuse before long work what `atomic` would refuse after it."""
    with refusals(path):
        if not is_stream(path):
            _probe(_replaceable(path, kind).parent)


def writable_folder(path: Where, names: Iterable[str] = ()) -> Path:
    """The folder, created if need be, in which files of these names can be written."""
    folder = Path(path)
    with refusals(path, "to the folder "):
        Path(os.path.realpath(folder)).mkdir(parents=True, exist_ok=True)
        _probe(folder)
    for name in names:
        require_writable(folder / name, BY_SUFFIX[Path(name).suffix])
    return folder


def write_text(path: Where, text: str, kind: Kind) -> None:
    with atomic(path, kind) as temporary:
        temporary.write_text(text.removesuffix("\n") + "\n", "utf-8", "backslashreplace", newline="")


def write_csv(path: Where, rows: Iterable[Iterable[object]]) -> None:
    with (
        atomic(path, CSV) as temporary,
        temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream,
    ):
        csv.writer(stream).writerows(map(_inert, row) for row in rows)


def is_stream(path: Where) -> bool:
    """Whether this is a pipe, a device or an open descriptor, which can be written to but not replaced."""
    name = os.path.abspath(path)
    for _ in range(MOST_LINKS):
        if OPEN_DESCRIPTOR.fullmatch(name):
            return True
        if not os.path.islink(name):
            break
        name = os.path.normpath(os.path.join(os.path.dirname(name), os.readlink(name)))
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def remove_leftovers(path: Where) -> None:
    """The temporary files of writers that were killed. Only for a caller that holds this output's lock."""
    target = Path(os.path.realpath(path))
    for leftover in target.parent.glob(f"{_part_prefix(target)}*.part"):
        with suppress(OSError):
            leftover.unlink()


@contextmanager
def refusals(path: Where, what: str = "") -> Iterator[None]:
    """Turn the system's refusal into a sentence."""
    try:
        yield
    except OSError as error:
        hint = ""
        if isinstance(error, PermissionError) and os.path.isfile(path) and os.access(path, os.W_OK):
            hint = "; if it is open in another program, close it there"
        raise ResourceError(f"Cannot write {what}'{path}': {error.strerror or error}{hint}.") from error


def _replaceable(path: Where, kind: Kind) -> Path:
    """The file behind any links."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"{path!r} is not a file's name.")
    target, suffix = Path(os.path.realpath(path)), Path(path).suffix.lower()
    if suffix in SPREADSHEETS and suffix != kind.suffix:
        raise InputError(f"'{path}' is a workbook's name, but the output is {kind.name}; use {kind.suffix}.")
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return target
    if stat.S_ISDIR(mode):
        raise InputError(f"The output must be a file, but '{path}' is a folder.")
    if not kind.may_replace(target):
        raise InputError(f"'{path}' is not {kind.name}, and would be lost; move it, or choose another name.")
    # A rename needs no right to the file itself, so its protection would go unheeded.
    if not mode & 0o222 or not os.access(target, os.W_OK):
        raise ResourceError(f"Cannot write '{path}': it is read-only.")
    return target


def _put_in_place(temporary: Path, target: Path) -> None:
    with suppress(OSError):  # There may be no old file, or no modes on this disk.
        shutil.copymode(target, temporary)
    try:
        temporary.replace(target)
    except OSError as error:
        if error.errno != errno.EBUSY:
            raise
        _copy(temporary, target, "wb")  # A file that is mounted into a container cannot be replaced.


def _copy(source: Path, destination: Where, mode: str) -> None:
    with source.open("rb") as reader, open(destination, mode) as writer:
        shutil.copyfileobj(reader, writer)


def _probe(folder: Path) -> None:
    with TemporaryFile(dir=folder, buffering=0) as probe:
        probe.write(b"0")  # A full disk still has room for an empty file.


def _part_prefix(target: Path) -> str:
    """Short, whatever the length of the target's name."""
    return f".{sha256(os.fsencode(target.name)).hexdigest()[:12]}-"


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula and not re.fullmatch(r"[+-]\d*\.?\d+([eE][+-]?\d+)?", str(cell)) else cell


def to_json(report: dict[str, Any] | list[dict[str, Any]]) -> str:
    """Strict JSON: a NaN is an error."""
    return json.dumps(report, indent=2, allow_nan=False, default=_plain)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def write_json(path: Where, report: dict[str, Any] | list[dict[str, Any]]) -> None:
    write_text(path, to_json(report), JSON)
