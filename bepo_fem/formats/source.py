"""A file's bytes, text and numbers, however it was saved."""

import codecs
import gzip
import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import DTypeLike

from bepo.extend import Array
from bepo_fem.formats.faults import Fault, excerpt

CUT_SHORT = "is cut short, or holds fewer numbers than it declares"
LARGEST_EXACT = 2.0**53
"""Beyond this, a double cannot hold every integer."""
GZIP_MARK = b"\x1f\x8b"


def read_bytes(path: Path) -> bytes:
    """The content, unzipped and without a byte order mark. Text in UTF-16 becomes UTF-8."""
    data = path.read_bytes()
    if data.startswith(GZIP_MARK):
        data = gzip.decompress(data)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    return data if b"\n" in data or b"\0" in data else data.replace(b"\r", b"\n")


def read_text(path: Path) -> str:
    """The content with plain line ends. Only titles and names go beyond ASCII, so any code page will do."""
    text = read_bytes(path).decode(errors="surrogateescape").rstrip("\x1a\0")
    if "\0" in text:
        raise Fault("is damaged: it is not text")
    return re.sub(r"\r+\n?", "\n", text)


def parse_xml(data: bytes) -> ElementTree.Element:
    """The root element. The declared encoding is ignored, since editors change the true one."""
    try:
        return ElementTree.fromstring(data.decode(errors="replace").strip("\x1a\0 \t\r\n"))
    except ElementTree.ParseError as error:
        raise Fault(f"is cut short, or is not XML ({error})") from error


def parse_numbers(words: Sequence[str] | Sequence[bytes], dtype: DTypeLike = float) -> Array:
    """Integers if `dtype` is of that kind, and otherwise doubles, so that no digit of the text is lost."""
    try:
        values = np.fromiter(map(float, words), float, len(words))
    except ValueError as error:
        word = str(error).partition(": ")[2].removeprefix("b")
        raise Fault(f"has {excerpt(word)} where a number should be") from error
    return values if np.dtype(dtype).kind == "f" else whole(values)


def whole(values: Array) -> Array:
    """Counts or node numbers as integers, even if a script wrote them as 1.0."""
    if (broken := (values != values.round()) | (np.abs(values) >= LARGEST_EXACT)).any():
        raise Fault(f"has {values[broken][0]:g} where a whole number should be")
    return values.astype(np.int64)


def unpack(data: bytes, dtype: DTypeLike, count: int, offset: int = 0) -> Array:
    """`count` binary numbers."""
    if not 0 <= int(count) * np.dtype(dtype).itemsize <= len(data) - offset:
        raise Fault(CUT_SHORT)
    return np.frombuffer(data, dtype, int(count), offset)


def locate(name: str, *folders: Path) -> Path:
    """A side file in the first of the folders that has it. Its name may have been written on Windows."""
    spellings = (name.replace("\\", "/"), name)
    candidates = [folder / spelling for folder in folders for spelling in spellings]
    return next((path for path in candidates if path.exists()), candidates[0])


def locate_included(name: str, parents: tuple[Path, ...]) -> Path:
    """A file that the last of a chain of files includes."""
    # Solvers look in the job's folder, and pre-processors beside the file that includes.
    path = locate(name, parents[0].parent, parents[-1].parent, Path())
    if path.resolve() in [parent.resolve() for parent in parents]:
        raise Fault(f"includes '{path}' within itself")
    return path
