"""What a picture is of, in the user's own words."""

from collections.abc import Mapping, Sequence

from bepo.model.oscillator import Oscillator
from bepo.model.structure import Structure, written_keys

Subject = Mapping[str, object]
"""Keys with their values, such as an oscillator's."""

LONGEST_NAME = 40
"""Characters of a formula or of a record's name that fit into a column's width."""


def plain(text: object, longest: int = LONGEST_NAME) -> str:
    """Matplotlib would read $ as mathematics, and drop a label that starts with an underscore."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in str(text))
    shown = shown if len(shown) <= longest else f"{shown[: longest - 1]}…"
    return " " * shown.startswith("_") + shown.replace("$", r"\$")


def subject_of(structure: Oscillator | Structure, **more: object) -> dict[str, object]:
    """Its keys as they were written, and those among `more` that are not None."""
    keys = written_keys(structure)  # type: ignore[arg-type]
    if not isinstance(keys.get("force", ""), str):
        keys["force"] = structure.to_dict()["force"]
    return keys | {key: value for key, value in more.items() if value is not None}


def heading(subjects: Sequence[Subject], width: int) -> str:
    """What all have in common, in lines of about `width` characters."""
    first, *others = map(_entries, subjects)
    lines: list[str] = []
    for key, entry in first.items():
        if any(other.get(key) != entry for other in others):
            continue
        if lines and len(lines[-1]) + len(entry) + 2 <= width:
            lines[-1] += f", {entry}"
        else:
            lines.append(entry)
    return ",\n".join(lines)


def differences(subjects: Sequence[Subject]) -> list[str]:
    """For each, the first keys that tell it from the others, and an ellipsis if more differ."""
    entries = [*map(_entries, subjects)]
    unshared = [
        [entry for key, entry in own.items() if any(o.get(key) != entry for o in entries)] for own in entries
    ]
    count = 1
    while len({tuple(own[:count]) for own in unshared}) < len({*map(tuple, unshared)}):
        count += 1
    return [", ".join(own[:count] + ["…"] * (len(own) > count)) for own in unshared]


def _entries(subject: Subject) -> dict[str, str]:
    texts = {
        key: f"{value:.4g}" if isinstance(value, float) else plain(value) for key, value in subject.items()
    }
    return {key: f"by {text}" if key == "method" else f"{key}={text}" for key, text in texts.items()}
