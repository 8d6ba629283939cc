"""One oscillator from a file of `key = value` lines: TOML, or what people type when they mean it."""

import os
import re
import tomllib
from collections.abc import Iterator
from typing import Any

from bepo.errors import InputError, quote
from bepo.files.text import read_text
from bepo.model import keys
from bepo.model.oscillator import Oscillator


def read_oscillator(path: str | os.PathLike[str]) -> Oscillator:
    """The oscillator that a TOML file describes."""
    return Oscillator.from_dict(read_description(path))


def read_description(path: str | os.PathLike[str]) -> dict[str, Any]:
    text = read_text(path).content
    try:
        try:
            entries = list(_flattened(tomllib.loads(text)))
        except (ValueError, RecursionError):
            entries = list(_typed_entries(text))
        description = keys.canonical(entries)
        keys.chosen_keys(description)
    except InputError as error:
        raise InputError(f"In '{path}': {error}") from None
    return description


def _flattened(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Tables such as [oscillator] only group the keys."""
    for key, value in table.items():
        yield from _flattened(value) if isinstance(value, dict) else [(key, value)]


def _typed_entries(text: str) -> Iterator[tuple[str, str]]:
    """Lines such as `Damping ratio = 5%`, with a title allowed above them."""
    started = False
    for number, line in enumerate(text.split("\n"), 1):
        content = line.partition("#")[0].strip()
        key, equals, value = (part.strip().strip("\"'“”‘’„") for part in content.partition("="))
        if equals:
            started = True
            yield key, value
            continue
        is_title = not started and not re.match(
            rf"({'|'.join(keys.QUANTITY_OF)})_?[:\d.,]", keys.spelling(content)
        )
        if content and not is_title and not re.fullmatch(r"\[.*\]", content):
            raise InputError(f"line {number}, {quote(content)}, is not of the form key = value.")
