"""From command-line text to oscillators, methods and levels."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import wraps
from typing import Any

import click
import numpy as np

from bepo import checks
from bepo.arrays import Array
from bepo.errors import InputError, quote
from bepo.files.description import read_description
from bepo.files.writing import writable_folder
from bepo.methods.registry import DEFAULT_METHOD, create_method
from bepo.model.oscillator import PAPER_CASE, Oscillator
from bepo.model.vocabulary import EARTHQUAKE, OSCILLATOR, Vocabulary, spelling


def assignments(texts: Iterable[str], flag: str) -> list[tuple[str, str]]:
    pairs = []
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or not value.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not {quote(text)}.")
        pairs.append((name.strip(), value.strip()))
    return pairs


def oscillator_from(file: str | None, changes: Iterable[str]) -> Oscillator:
    base = PAPER_CASE.to_dict() if file is None else read_description(file)
    return Oscillator.from_dict(OSCILLATOR.override(base, changes_from(changes)))


def earthquake_keys(file: str | None, changes: Iterable[str], supplied: Mapping[str, Any]) -> dict[str, Any]:
    """FILE with `--set`. It may lack the quantities that the command has `supplied` in another way."""
    if file is None and not changes:
        raise InputError("Give a FILE that describes the structure and the motion, or each key with '--set'.")
    changed = changes_from(changes, EARTHQUAKE)
    whole = EARTHQUAKE.override(changed, supplied)
    return EARTHQUAKE.override({} if file is None else read_description(file, EARTHQUAKE, whole), changed)


def changes_from(texts: Iterable[str], vocabulary: Vocabulary = OSCILLATOR) -> dict[str, Any]:
    return vocabulary.canonical(assignments(texts, "--set"))


def options_from(texts: Iterable[str]) -> dict[str, Any]:
    return {spelling(name): _option_value(value) for name, value in assignments(texts, "-o")}


def _option_value(text: str) -> Any:
    """A number, several numbers, a truth value, or else the text itself."""
    for kind in (int, float):
        with suppress(ValueError):
            numbers = tuple(map(kind, text.strip("()[]").replace("x", ",").split(",")))
            return numbers if len(numbers) > 1 else numbers[0]
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def parse_levels(flag: str, text: str | None, *, signed: bool = True) -> Array:
    """ "0,1,2" or "start:stop:count"."""
    if text is None:
        return np.empty(0)
    try:
        if ":" not in text:
            values = np.array([float(part) for part in text.split(",")])
        else:
            start, stop, count = text.split(":")
            ends, number = np.array([float(start), float(stop)]), int(count)
    except ValueError:
        raise InputError(f"'{flag}' takes 0,1,2 or start:stop:count, not {quote(text)}.") from None
    if ":" in text:
        if not 1 <= number <= checks.MAX_LEVELS:
            raise InputError(f"'{flag}' takes from 1 to {checks.MAX_LEVELS} values, not {number}.")
        first, last = checks.finite_array(flag, ends)
        spaced = np.linspace(first, last, number)
        values = np.array([float(f"{value:.14g}") for value in spaced])
    return checks.levels(flag, values, signed=signed)


def _levels_option(flag: str, purpose: str, *, signed: bool = True, required: bool = False) -> Any:
    return click.option(
        flag,
        metavar="LEVELS",
        required=required,
        callback=lambda _context, _parameter, text: parse_levels(flag, text, signed=signed),
        help=f"{purpose}, as 0,1,2 or start:stop:count.",
    )


def method_option_with(default: str, shown: str = "") -> Any:
    purpose = f"An installed method, or module:Class.  [default: {shown or default}]"
    return click.option("--method", default=default, metavar="NAME", help=purpose)


def demand_options(command: Callable[..., Any]) -> Any:
    """--peak, --ductility and --residual."""
    peak = _levels_option("--peak", "Limits on the largest |X|, in m", signed=False)
    ductility = _levels_option("--ductility", "Limits on the largest |X|/b", signed=False)
    residual = _levels_option("--residual", "Limits on |X| at rest afterwards, in m", signed=False)
    return peak(ductility(residual(command)))


file_argument = click.argument("file", required=False)
set_option = click.option(
    "--set", "changes", multiple=True, metavar="KEY=VALUE", help="Replace a quantity, such as period=0.5."
)
method_option = method_option_with(DEFAULT_METHOD)
options_option = click.option(
    "-o", "--option", "options", multiple=True, metavar="OPTION=VALUE", help="An option of the method."
)
crossing_option = _levels_option("--crossing", "Levels of X for the crossing rate")
serviceability_option = _levels_option(
    "--serviceability", "Limits on the permanent deformation", signed=False
)
times_option = _levels_option("--times", "The times", signed=False, required=True)
passage_times_option = _levels_option("--times", "With --first-passage: the times", signed=False)
omega_option = _levels_option("--omega", "Frequencies of the density, in rad/s")
lags_option = _levels_option("--lags", "Lags of the autocovariance")
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="A Dask scheduler, for sweeps and simulations."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
start_option = click.option(
    "--start",
    metavar="X,Y,Z",
    callback=lambda _context, _parameter, text: text and tuple(parse_levels("--start", text).tolist()),
    help="The state at time 0.  [default: rest]",
)


def oscillator_and_method(command: Callable[..., None]) -> Callable[..., None]:
    """FILE, --set, --method and -o, which reach the command as its first two arguments."""

    @wraps(command)
    def run(
        file: str | None, changes: Iterable[str], method: str, options: Iterable[str], **rest: Any
    ) -> None:
        command(oscillator_from(file, changes), create_method(method, options_from(options)), **rest)

    return file_argument(set_option(method_option(options_option(run))))


def out_option(*names: str) -> Any:
    """The files of these `names` are checked before the work starts."""
    return click.option(
        "--out",
        metavar="DIR",
        callback=lambda _context, _parameter, text: text and writable_folder(text, names),
        help="A folder for files and plots.",
    )
