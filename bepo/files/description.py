"""One description from a file of `key = value` lines: TOML, or what people type when they mean it."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from bepo.errors import InputError, quote
from bepo.files import Where
from bepo.files.text import read_text
from bepo.model.expression import CONSTANTS, FUNCTIONS
from bepo.model.oscillator import Oscillator
from bepo.model.vocabulary import OF_OTHER_FORCES, OSCILLATOR, Vocabulary, spelling
from bepo.runtime import notify

QUOTES = "\"'“”‘’„"
NEAR_KEYS = {"forces": "force", "damping": "damping_ratio"}
VARIABLES = {"force": ("x", "y"), "envelope": ("t",)}
"""Of the keys that take formulas."""


def read_oscillator(path: Where) -> Oscillator:
    r"""Read an oscillator from a file.

    Parameters
    ----------
    path : str or path-like
        TOML, or plain lines such as ``Damping ratio = 5%``, with the keys of `Oscillator.from_dict`.

    Returns
    -------
    Oscillator
        The one that the file describes.

    Raises
    ------
    InputError
        If a line cannot be read, or a quantity is missing, repeated or out of range.
    ResourceError
        If the file is missing or cannot be read.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import bepo
    >>> lines = ["k = 4", "alpha = 0.1", "b = 0.5", "sigma = 1", 'force = "-0.2*y"']
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "frame.toml")).write_text("\n".join(lines))
    ...     frame = bepo.read_oscillator(path)
    >>> frame.k, frame.alpha
    (4.0, 0.1)
    """
    return Oscillator.from_dict(read_description(path))


def read_description(
    path: Where, vocabulary: Vocabulary = OSCILLATOR, changes: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The file's entries. They must be complete, if need be with the `changes` that will be made to them."""
    text = read_text(path).content
    try:
        try:
            entries = list(_flattened(tomllib.loads(text)))
        except (ValueError, RecursionError):
            entries = list(_typed_entries(text, vocabulary))
        description = vocabulary.canonical(entries)
        vocabulary.chosen_keys(vocabulary.override(description, changes) if changes else description)
    except InputError as error:
        raise InputError(f"In '{path}': {error}") from None
    return description


def _flattened(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Tables such as [oscillator] only group the keys."""
    for key, value in table.items():
        yield from _flattened(value) if isinstance(value, dict) else [(key, value)]


def _typed_entries(text: str, vocabulary: Vocabulary) -> Iterator[tuple[str, str]]:
    """Lines such as `Damping ratio = 5%`, with a title allowed above them."""
    given, titles = set(), []
    for number, line in enumerate(text.split("\n"), 1):
        content = line.partition("#")[0].strip()
        key, equals, value = (part.strip().strip(QUOTES) for part in content.partition("="))
        if equals:
            given.add(spelling(key))
            yield key, value
        elif content and not re.fullmatch(r"\[.*\]", content):
            name, has_value = opening_key(content, vocabulary) or ("", False)
            if given or has_value:
                reason = f"starts with the key '{name}', but " if name else ""
                raise InputError(f"line {number}, {quote(content)}, {reason}is not of the form key = value.")
            titles.append(
                (number, content, name or NEAR_KEYS.get(content.split()[0].lower().rstrip(":"), ""))
            )
    for number, content, name in titles:
        # Any other key would be missed, and the file refused.
        if name in (*OF_OTHER_FORCES, "envelope") and name not in given:
            notify(f"Line {number}, {quote(content)}, was taken as a title, and does not set '{name}'.")


def opening_key(line: str, vocabulary: Vocabulary) -> tuple[str, bool] | None:
    """The key that a line starts with, and whether a value follows it, as opposed to more of a title."""
    longest_first = "|".join(sorted(vocabulary.quantity_of, key=len, reverse=True)).replace("_", r"[\s_-]+")
    if not (found := re.match(rf"({longest_first})(?![^\W\d_])(.*)", line.lstrip(QUOTES + " ").lower())):
        return None
    key, rest = spelling(found[1]), found[2]
    words = set(re.findall(r"(?<![\d.])[^\W\d]+", rest))
    is_formula = key in VARIABLES and bool(words) and words <= {*VARIABLES[key], *CONSTANTS, *FUNCTIONS}
    is_code = key in VARIABLES and bool(re.search(r"\w\s*[*^]\s*[\w(]", rest))
    has_number = re.match(rf"[\s_-]*[\d.,:]|[\s{QUOTES}:=>≈~(+−–-]*\.?\d[\d.,e%+−-]*\s*\S{{0,4}}$", rest)
    return key, bool(has_number) or is_formula or is_code
