"""The keys that describe an oscillator, and their conversion to k, α, b, σ and the force."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from bepo import checks
from bepo.errors import InputError, quote, unknown_name
from bepo.model.expression import parse
from bepo.model.numbers import read_number, unit_of

QUANTITIES = {
    "stiffness": ("k", "period", "frequency_hz", "stiffness"),
    "post-yield ratio": ("alpha", "post_yield_ratio"),
    "yield limit": ("b", "yield_displacement", "yield_acceleration", "yield_force"),
    "other forces": ("force", "damping_ratio"),
    "noise": ("sigma", "psd_two_sided", "psd_one_sided", "psd_two_sided_hz", "psd_one_sided_hz"),
}
QUANTITY_OF = {key: quantity for quantity, keys in QUANTITIES.items() for key in keys} | {"mass": "mass"}
VARIANCE_PER_PSD = {
    "psd_two_sided": 2 * math.pi,
    "psd_one_sided": math.pi,
    "psd_two_sided_hz": 1.0,
    "psd_one_sided_hz": 0.5,
}
MAGNITUDES = (1e-30, 1e30)
"""Of k, b and σ. Within them, the products and powers that methods form stay in double precision's range."""


def spelling(key: object) -> str:
    """A key in lower case, with underscores for spaces and hyphens."""
    return re.sub(r"[\s_-]+", "_", str(key).strip().lower())


def canonical(entries: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The entries under their proper keys. Unknown and repeated keys are refused."""
    description: dict[str, Any] = {}
    for written, value in entries:
        key = spelling(written)
        if key == "psd":
            raise InputError(
                "'psd' does not say which convention is meant; use psd_two_sided (per rad/s, σ² = 2π·S₀), "
                "psd_one_sided (per rad/s, σ² = π·G₀), psd_two_sided_hz (per Hz, σ² = S) or "
                "psd_one_sided_hz (per Hz, σ² = G/2)."
            )
        if key not in QUANTITY_OF:
            raise unknown_name("key", str(written), _alike(key))
        if key in description:
            raise InputError(f"The key '{key}' is given twice.")
        description[key] = value
    return description


def _alike(key: str) -> list[str]:
    """The keys worth suggesting. A density under another convention would be wrong by 2 to 4π."""
    traits = (
        [trait for trait in ("hz", "one", "two") if trait in key] if "psd" in key or "sided" in key else []
    )
    return [name for name in QUANTITY_OF if all(trait in name for trait in traits)] or list(QUANTITY_OF)


def override(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with each quantity in `changes` replaced, whichever key spelt it."""
    replaced = {QUANTITY_OF[key] for key in changes}
    return {key: value for key, value in base.items() if QUANTITY_OF[key] not in replaced} | dict(changes)


def require_all(given: Iterable[str]) -> None:
    present = {QUANTITY_OF[key] for key in given}
    for quantity, choices in QUANTITIES.items():
        if quantity not in present:
            raise InputError(f"Nothing gives the {quantity}; add one of {', '.join(map(quote, choices))}.")


def chosen_keys(given: Collection[str]) -> dict[str, str]:
    """The key that gives each quantity. A missing or doubly given quantity is refused."""
    require_all(given)
    chosen = {}
    for quantity, choices in QUANTITIES.items():
        found = [key for key in choices if key in given]
        if len(found) > 1 and quantity != "other forces":
            raise InputError(f"'{found[0]}' and '{found[1]}' both give the {quantity}; keep one.")
        if found[0] in ("stiffness", "yield_force") and "mass" not in given:
            raise InputError(f"'{found[0]}' needs 'mass' beside it.")
        chosen[quantity] = found[0]
    return chosen


def to_parameters(written: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `Oscillator`, from any valid set of keys."""
    description = canonical(written.items())
    chosen = chosen_keys(description)

    def read(key: str, check: Callable[[str, object], float] = checks.positive) -> float:
        value = description[key]
        return check(key, read_number(key, value) if isinstance(value, str) else value)

    mass = read("mass") if "mass" in description else 1.0
    value = read(key := chosen["stiffness"])
    omega = 2 * math.pi * (1 / value if key == "period" else value)
    k = {"k": value, "stiffness": value / mass}.get(key, omega * omega)
    if not 0 < k < math.inf:
        raise InputError(f"'{key}' = {value:g} is too extreme to compute with.")
    value = read(key := chosen["yield limit"])
    b = {"yield_acceleration": value / k, "yield_force": value / mass / k}.get(key, value)
    value = read(key := chosen["noise"])
    sigma = value if key == "sigma" else math.sqrt(VARIANCE_PER_PSD[key] * value)
    force = description.get("force")
    if isinstance(force, str):
        force = _as_typed(force)
    if "damping_ratio" in description:
        force = _with_damping(force, 2 * read("damping_ratio", checks.non_negative) * math.sqrt(k))
    alpha = read(chosen["post-yield ratio"], post_yield_ratio)
    return {"k": k, "alpha": alpha, "b": b, "sigma": sigma, "force": force}


def magnitude(name: str, value: object) -> float:
    """k, b or σ, checked."""
    number = checks.positive(name, value)
    if not MAGNITUDES[0] <= number <= MAGNITUDES[1]:
        raise InputError(f"'{name}' must lie between 1e-30 and 1e30, not {number:g}.")
    return number


def post_yield_ratio(name: str, value: object) -> float:
    """α, checked."""
    alpha = checks.finite(name, value)
    if not 0 <= alpha <= 1:
        hint = f"; for per cent, write {alpha:g}%" if 1 < alpha <= 100 and not unit_of(value) else ""
        raise InputError(f"'{name}' must lie between 0 and 1, not {alpha:g}{hint}.")
    return alpha


def force_text(force: object) -> str:
    """A force given as a formula or as a plain number."""
    return " ".join(force.split()) if isinstance(force, str) else repr(checks.finite("force", force))


def _as_typed(force: str) -> str:
    """Without a spreadsheet's leading ' or =, and with decimal commas read where they can be nothing else."""
    text = force.strip().lstrip("'=")
    could_be_else = re.search(r"min|max|(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)", text.lower())
    return text if could_be_else else re.sub(r"(?<=\d),(?=\d)", ".", text)


def _with_damping(force: Any, damping: float) -> Any:
    if callable(force):
        return lambda x, y: force(x, y) - damping * y
    if force is None:
        return f"-{damping:.15g}*y"
    parse(text := force_text(force), ("x", "y"), "force")
    return f"({text}) - {damping:.15g}*y"
