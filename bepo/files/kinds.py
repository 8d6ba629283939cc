"""The kinds of file that bepo writes, and how to tell whether an existing file is one of them."""

import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bepo.files.text import as_text
from bepo.files.workbook import holds_only_results

HEAD_BYTES = 2**20
"""Enough for the header line of a sweep with thousands of levels."""
SIGNATURES = (b"%PDF", b"\xd0\xcf\x11\xe0", b"\x89", b"\xff\xd8", b"GIF8", b"\x93NUMPY", b"\x1f\x8b", b"<")
"""Of PDF, older Office files, PNG and HDF5, JPEG, GIF, NumPy, gzip and XML."""


@dataclass(frozen=True)
class Kind:
    name: str
    suffix: str
    holds: Callable[[Path], bool]
    """Whether a file with that suffix may be replaced."""
    is_ours: Callable[[Path], bool]
    """The same for a file with any other name, which must then look like bepo's own output."""

    def may_replace(self, path: Path) -> bool:
        test = self.holds if path.suffix.lower() == self.suffix else self.is_ours
        return path.stat().st_size == 0 or test(path)


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(HEAD_BYTES)


def _is_text(path: Path) -> bool:
    return as_text(_head(path)) is not None


def _matches(pattern: str) -> Callable[[Path], bool]:
    return lambda path: bool(re.match(pattern, as_text(_head(path)) or ""))


def _members(path: Path) -> list[str] | None:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except zipfile.BadZipFile:
        return None


def _or_wreck(test: Callable[[Path], bool]) -> Callable[[Path], bool]:
    """A file that has the right suffix and is nothing else, such as one that was cut short, may go too."""

    def is_wreck(path: Path) -> bool:
        head = _head(path)
        return not (head.startswith(SIGNATURES) or _members(path) or "\n" in (as_text(head) or ""))

    return lambda path: test(path) or is_wreck(path)


def _is_measure(path: Path) -> bool:
    members = _members(path) or []
    return "header.npy" in members and all(re.fullmatch(r"(header|array\d+)\.npy", name) for name in members)


def _is_png(path: Path) -> bool:
    return _head(path).startswith(b"\x89PNG")


def _is_vtu(path: Path) -> bool:
    return bool(re.search(rb"<VTKFile[^>]*UnstructuredGrid", _head(path)))


def _is_tabular(path: Path) -> bool:
    """A whole document is somebody's paper, and not a table for it."""
    return (text := as_text(_head(path))) is not None and not re.search(r"\\(documentclass|section)", text)


def _is_results_workbook(path: Path) -> bool:
    # The first release wrote CSV under any name.
    return _is_our_table(path) or holds_only_results(path)


_is_our_table = _matches(
    r"[^\n]*(_error,(row_seed,)?status,warnings|_error,verdict|,order_error|,seconds,error|,undecided)\r?\n"
)

CSV = Kind("a CSV file", ".csv", _is_text, _is_our_table)
JSON = Kind("a JSON file", ".json", _is_text, _matches(r'\{\s*"'))
JOURNAL = Kind("a sweep's journal", ".journal", _is_text, _matches(r'\{"format": "bepo'))
LATEX = Kind("a LaTeX table", ".tex", _is_tabular, _matches(r"\\begin\{tabular\}"))
MEASURE = Kind("a saved measure", ".npz", _or_wreck(_is_measure), _is_measure)
PNG = Kind("a PNG picture", ".png", _or_wreck(_is_png), _is_png)
VTU = Kind("a VTU file", ".vtu", _or_wreck(_is_vtu), _is_vtu)
WORKBOOK = Kind("a sweep's workbook as bepo wrote it", ".xlsx", _is_results_workbook, _is_results_workbook)
BY_SUFFIX = {kind.suffix: kind for kind in (CSV, JSON, LATEX, MEASURE, PNG, VTU, WORKBOOK)}
