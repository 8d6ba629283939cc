"""A sweep's finished rows, appended one by one so that a kill loses none."""

import json
import os
from collections import defaultdict
from contextlib import suppress
from io import FileIO
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, Self

from bepo.errors import InputError
from bepo.files.kinds import JOURNAL
from bepo.files.writing import atomic, refusals, remove_leftovers
from bepo.provenance.sources import digest
from bepo.runtime import warn

HEADER: dict[str, Any] = {"format": "bepo sweep journal", "version": 2}

Outcome = dict[str, Any]
"""A row's "figures" (a value and an error by name), "status" and "warnings"."""


class Origin(NamedTuple):
    """Digests of the code that solved a row, and of the files that it read."""

    code: str
    files: str


class Journal:
    """Lines of JSON: the header, then one for each row. Without a path, nothing is kept."""

    def __init__(self, path: Path | None) -> None:
        self.outcomes: defaultdict[str, dict[Origin, Outcome]] = defaultdict(dict)
        """By key and origin, those of earlier runs."""
        self.migrated = 0
        """How many rows of version 1 were found. They have no origin."""
        self.path, self._stream = path, None
        if path is not None:
            with refusals(path):
                self._stream = self._open(path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._stream:
            self._stream.close()

    def record(self, key: str, origin: Origin, outcome: Outcome) -> None:
        if self.path is None or self._stream is None:
            return
        entry = {"key": key, **origin._asdict(), "outcome": outcome}
        line, end = _line(entry | {"check": _check(entry)}), self._stream.seek(0, os.SEEK_END)
        with refusals(self.path):
            try:
                while line:
                    line = line[self._stream.write(line) :]
                os.fsync(self._stream.fileno())
            except OSError:
                with suppress(OSError):
                    self._stream.truncate(end)
                raise

    def _open(self, path: Path) -> FileIO:
        remove_leftovers(path)
        content = path.read_bytes() if path.exists() else b""
        lines = [(line, entry) for line in content.splitlines() if (entry := _parsed(line))]
        versions = [entry.get("version") for _, entry in lines if entry.get("format") == HEADER["format"]]
        if any(isinstance(version, int) and version > HEADER["version"] for version in versions):
            raise InputError(
                f"The journal '{path}' is from a newer bepo; upgrade, or delete it to start afresh."
            )
        rows = [(line, entry) for line, entry in lines if entry.keys() >= {"key", "outcome"}]
        for _, entry in rows:
            # A damaged line is passed over, and its row is solved again.
            if entry.pop("check", None) == _check(entry):
                self.outcomes[entry["key"]][Origin(entry["code"], entry["files"])] = entry["outcome"]
            self.migrated += "code" not in entry and HEADER["version"] not in versions
        if content.strip(b"\0 \r\n") and not (versions or rows or _line(HEADER).startswith(content)):
            _move_aside(path)
        if not content.startswith(_line(HEADER)) or not content.endswith(b"\n"):
            with atomic(path, JOURNAL) as temporary:
                temporary.write_bytes(b"".join([_line(HEADER), *(line + b"\n" for line, _ in rows)]))
        return FileIO(path, "a")


def _line(entry: dict[str, Any]) -> bytes:
    return json.dumps(entry).encode() + b"\n"


def _check(entry: dict[str, Any]) -> str:
    return digest(json.dumps(entry, sort_keys=True))[:8]


def _parsed(line: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(entry := json.loads(line), dict):
            return entry
    return {}


def _move_aside(path: Path) -> None:
    names = (path.with_name(f"{path.name}.{number}") for number in count(1))
    path.rename(aside := next(name for name in names if not os.path.lexists(name)))
    warn(f"'{path}' is not a sweep's journal, or is damaged beyond use; it was moved to '{aside}'.")
