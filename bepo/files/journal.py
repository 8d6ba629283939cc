"""A sweep's finished rows, appended one by one so that a kill loses none."""

import json
import os
from pathlib import Path
from typing import Any, Self

from bepo.errors import InputError

HEADER = {"format": "bepo sweep journal", "version": 1}


class Journal:
    """Lines of JSON: the header, then a key and an outcome on each. Without a path it is kept in memory."""

    def __init__(self, path: Path | None) -> None:
        self.outcomes: dict[str, dict[str, Any]] = {}
        self._stream = None
        if path is None:
            return
        try:
            lines = path.read_bytes().splitlines() if path.exists() else []
            self._read(path, lines)
            self._stream = path.open("a", encoding="utf-8")
        except OSError as error:
            raise InputError(f"Cannot write '{path}': {error.strerror}.") from error
        # The line break ends a line that a kill may have cut short.
        self._append("\n" if lines else json.dumps(HEADER) + "\n")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._stream:
            self._stream.close()

    def record(self, key: str, outcome: dict[str, Any], lasting: bool) -> None:
        self.outcomes[key] = outcome
        if lasting:
            self._append(json.dumps({"key": key, "outcome": outcome}) + "\n")

    def _read(self, path: Path, lines: list[bytes]) -> None:
        for line in lines:
            try:
                entry = json.loads(line)
                if entry.get("version", 1) > HEADER["version"]:
                    raise InputError(
                        f"The journal '{path}' is from a newer bepo; upgrade, or delete it to start afresh."
                    )
                self.outcomes[entry["key"]] = entry["outcome"]
            except InputError:
                raise
            except (ValueError, KeyError, TypeError, AttributeError):
                continue  # The header, or a damaged line, whose row is then solved again.

    def _append(self, text: str) -> None:
        if self._stream:
            self._stream.write(text)
            self._stream.flush()
            os.fsync(self._stream.fileno())
