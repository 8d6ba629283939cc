"""Text files in whatever encoding and with whatever line ends they were saved."""

import codecs
import os
import re
from dataclasses import dataclass
from pathlib import Path

from bepo.errors import InputError, quote

MAX_BYTES = 50_000_000
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "cp950", "gbk", "cp1252"]


@dataclass(frozen=True)
class Text:
    content: str
    guessed: str | None
    """The code page, if it had to be guessed."""


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> Text:
    try:
        with Path(path).open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read '{path}': {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"The file '{path}' is larger than the limit of {MAX_BYTES // 10**6} MB.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"The file '{path}' is a workbook or an archive; save it as text (CSV or TOML).")
    known = encoding or _evident_encoding(data)
    guessed = None if known else _code_page(data)
    try:
        content = data.decode(known or guessed or "", "strict" if known else "replace")
    except LookupError:
        raise InputError(f"Unknown 'encoding' {quote(encoding)}.") from None
    except UnicodeError:
        raise InputError(
            f"The file '{path}' is not valid {known or guessed} text; save it as UTF-8."
        ) from None
    content = re.sub(r"\r+\n?", "\n", content.replace("\ufeff", "").rstrip("\x1a\0"))
    if "\0" in content:
        raise InputError(f"The file '{path}' is not a text file.")
    return Text(content, guessed)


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


def _code_page(data: bytes) -> str:
    """The detector misjudges a few accents among numbers, so it is asked only about other scripts."""
    as_utf8 = data.decode("utf-8", "replace")
    if 0 < 2 * as_utf8.count("\ufffd") < len(re.findall("[^\0-\x7f\ufffd]", as_utf8)):
        return "utf-8"  # with a stray byte or two
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        from charset_normalizer import from_bytes

        if match := from_bytes(data, cp_isolation=OTHER_SCRIPTS).best():
            return match.encoding
    return "cp1252"
