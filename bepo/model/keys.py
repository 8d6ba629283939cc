"""From the keys of a structure or an oscillator to k, α, b, the force and σ."""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from bepo import checks
from bepo.errors import InputError
from bepo.model.expression import parse
from bepo.model.numbers import DECADES, Converted, read_number, unit_of
from bepo.model.vocabulary import OSCILLATOR, STRUCTURE

VARIANCE_PER_PSD = {
    "psd_two_sided": 2 * math.pi,
    "psd_one_sided": math.pi,
    "psd_two_sided_hz": 1.0,
    "psd_one_sided_hz": 0.5,
}
MAGNITUDES = (1e-30, 1e30)
"""Of k, b and σ. Within them, the products and powers that methods form stay in double precision's range."""


def as_number(key: str, value: object) -> Any:
    """The value, read if it is text."""
    return read_number(key, value) if isinstance(value, str) else value


def number(
    description: Mapping[str, Any], key: str, check: Callable[[str, object], float] = checks.positive
) -> float:
    return check(key, as_number(key, description[key]))


def to_parameters(written: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `Oscillator`, from any valid set of keys."""
    description = OSCILLATOR.canonical(written.items())
    key = OSCILLATOR.chosen_keys(description)["noise"]
    structure = structure_parameters(STRUCTURE.own(description))
    return structure | {"sigma": to_sigma(key, number(description, key))}


def to_sigma(key: str, value: float) -> float:
    """From σ itself, or a spectral density."""
    return value if key == "sigma" else math.sqrt(VARIANCE_PER_PSD[key] * value)


def structure_parameters(written: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `Structure`, from any valid set of keys."""
    description = STRUCTURE.canonical(written.items())
    chosen, read = STRUCTURE.chosen_keys(description), partial(number, description)
    has_units(description)
    mass = read("mass") if "mass" in description else 1.0
    value = read(key := chosen["stiffness"])
    omega = 2 * math.pi * (1 / value if key == "period" else value)
    k = {"k": value, "stiffness": value / mass}.get(key, omega * omega)
    if not 0 < k < math.inf:
        raise InputError(f"'{key}' = {value:g} is too extreme to compute with.")
    value = read(key := chosen["yield limit"])
    b = {"yield_acceleration": value / k, "yield_force": value / mass / k}.get(key, value)
    force = description.get("force")
    if isinstance(force, str):
        force = as_typed(force)
    if "damping_ratio" in description:
        force = _with_damping(force, 2 * read("damping_ratio", checks.non_negative) * math.sqrt(k))
    alpha = read(chosen["post-yield ratio"], post_yield_ratio)
    return {"k": k, "alpha": alpha, "b": b, "force": force}


def has_units(description: Mapping[str, Any]) -> bool:
    """Whether the mass, the stiffness and the yield force were typed with units. A mixture is refused."""
    given = [key for key in DECADES if key in description]
    typed = [key for key in given if isinstance(as_number(key, description[key]), Converted)]
    if typed and (bare := next((key for key in given if key not in typed), None)):
        raise InputError(
            f"'{typed[0]}' has a unit and '{bare}' has none, so they may not be consistent; give "
            f"'{bare}' its unit too, such as {next(iter(DECADES[bare]))}."
        )
    return bool(typed)


def magnitude(name: str, value: object) -> float:
    """k, b or σ, checked."""
    size = checks.positive(name, value)
    if not MAGNITUDES[0] <= size <= MAGNITUDES[1]:
        raise InputError(f"'{name}' must lie between 1e-30 and 1e30, not {size:g}.")
    return size


def post_yield_ratio(name: str, value: object) -> float:
    """α, checked."""
    alpha = checks.finite(name, value)
    if not 0 <= alpha <= 1:
        hint = f"; for per cent, write {alpha:g}%" if 1 < alpha <= 100 and not unit_of(value) else ""
        raise InputError(f"'{name}' must lie between 0 and 1, not {alpha:g}{hint}.")
    return alpha


def formula_text(key: str, formula: object) -> str:
    """A formula given as text or as a plain number."""
    return " ".join(formula.split()) if isinstance(formula, str) else repr(checks.finite(key, formula))


def as_typed(formula: str) -> str:
    """Without a spreadsheet's leading ' or =, and with decimal commas read where they can be nothing else."""
    text = formula.strip().lstrip("'=")
    could_be_else = re.search(r"min|max|(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)", text.lower())
    return text if could_be_else else re.sub(r"(?<=\d),(?=\d)", ".", text)


def _with_damping(force: Any, damping: float) -> Any:
    if callable(force):
        return lambda x, y: force(x, y) - damping * y
    if force is None:
        return f"-{damping:.15g}*y"
    parse(text := formula_text("force", force), ("x", "y"), "force")
    return f"({text}) - {damping:.15g}*y"
