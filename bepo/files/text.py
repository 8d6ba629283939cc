"""Text files in whatever encoding and with whatever line ends they were saved."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from bepo.errors import InputError, ResourceError, quote
from bepo.files import Where
from bepo.files.code_pages import guess_code_page

MAX_BYTES = 50_000_000
"""A file is read whole. This leaves 250 bytes for each of the most rows that a sweep takes."""
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@dataclass(frozen=True)
class Text:
    content: str
    guessed: str | None
    """The code page, if it had to be guessed."""


def read_text(path: Where, encoding: str | None = None, most_bytes: int | None = None) -> Text:
    most_bytes = most_bytes or MAX_BYTES
    try:
        with Path(path).open("rb") as stream:
            data = stream.read(most_bytes + 1)
    except OSError as error:
        raise ResourceError(f"Cannot read '{path}': {error.strerror}.") from None
    if len(data) > most_bytes:
        raise InputError(f"The file '{path}' is larger than the limit of {most_bytes // 10**6} MB.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"The file '{path}' is an archive, or a workbook that is damaged, encrypted or too old; "
            "save a table as .xlsx or CSV, and one oscillator as TOML."
        )
    known = encoding or _evident_encoding(data)
    guessed = None if known else guess_code_page(data)
    try:
        content = data.decode(known or guessed or "", "strict" if known else "replace")
    except LookupError:
        raise InputError(f"Unknown 'encoding' {quote(encoding)}.") from None
    except UnicodeError:
        raise InputError(
            f"The file '{path}' is not valid {known or guessed} text; save it as UTF-8."
        ) from None
    content = content.replace("\ufeff", "").rstrip("\x1a\0")
    # A pattern that starts with a literal is sought much faster.
    content = re.sub(r"\r\r*\n?", "\n", content)
    if "\0" in content:
        raise InputError(f"The file '{path}' is not a text file.")
    return Text(content, guessed)


def as_text(head: bytes) -> str | None:
    """The first bytes of a file as text, or None if they are those of a binary format."""
    text = head.decode(_evident_encoding(head) or "utf-8", "replace").removeprefix("\ufeff")
    return None if re.search(r"^%PDF|^\{\\rtf|[\0-\x06\x0e-\x19]", text.rstrip("\0")) else text


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[offset::2].count(0) > len(data) / 4:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeError:
        return None
    return "utf-8"
