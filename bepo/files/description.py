"""An oscillator's description from a TOML file."""

import tomllib
from pathlib import Path
from typing import Any

from bepo.errors import InputError
from bepo.model import keys


def read_description(path: str | Path) -> dict[str, Any]:
    try:
        description = keys.canonical(tomllib.loads(Path(path).read_text("utf-8-sig")).items())
    except (OSError, UnicodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"Cannot read '{path}': {error}.") from None
    keys.chosen_keys(description)
    return description
