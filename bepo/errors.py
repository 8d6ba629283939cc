"""The ways in which a request can fail or be doubtful."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The request is at fault. The message is one sentence that names the cause."""


class UnsupportedError(InputError):
    """The request is sound, but this method cannot answer it."""


class ResourceError(InputError):
    """The machine lacks something: memory, disk space, a permission, a file or a package.

    The same request may succeed later or elsewhere.
    """


class ConvergenceError(RuntimeError):
    """A solver did not reach its tolerance, so there is no result."""


class ClusterError(RuntimeError):
    """The cluster failed while the work was under way."""


class AccuracyWarning(UserWarning):
    """A figure is doubtful. The message names the cause and the remedy."""


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among the valid ones, with the nearest suggested."""
    choices = list(valid)
    if nearest := get_close_matches(name.lower(), choices, n=1):
        return InputError(f"Unknown {kind} {quote(name)}; did you mean '{nearest[0]}'?")
    return InputError(f"Unknown {kind} {quote(name)}; the choices are {', '.join(choices) or 'none'}.")


def quote(value: object) -> str:
    """A value in quotes, short enough for a sentence."""
    text = " ".join(str(value).split())
    return f"'{text}'" if len(text) <= 80 else f"'{text[:77]}...'"
