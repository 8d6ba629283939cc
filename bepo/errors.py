"""The ways in which a request can fail or be doubtful."""

from collections.abc import Iterable
from difflib import get_close_matches

LONGEST_QUOTE = 80
"""Characters of a value that still leave a message readable."""


class InputError(ValueError):
    """The request is at fault. The message is one sentence that names the cause.

    Examples
    --------
    >>> import bepo
    >>> try:
    ...     bepo.Oscillator(k=-1, alpha=0.5, b=1, sigma=1, force="-y")
    ... except bepo.InputError as error:
    ...     print(error)
    'k' must be positive, not -1.
    """


class UnsupportedError(InputError):
    """The request is sound, but this method cannot answer it.

    Another method may. A method of your own raises it to decline a question.
    """


class ResourceError(InputError):
    """The machine lacks something: memory, disk space, a permission, a file or a package.

    The same request may succeed later or elsewhere.
    """


class ConvergenceError(RuntimeError):
    """A solver did not reach its tolerance, so there is no result.

    A result that is merely less accurate than asked comes with an `AccuracyWarning` instead.
    """


class ClusterError(RuntimeError):
    """The cluster failed while the work was under way.

    Its scheduler was lost, or its workers died or ran other code. A sweep resumes where it stopped.
    """


class AccuracyWarning(UserWarning):
    """A figure is doubtful. The message names the cause and the remedy.

    The result keeps the same text in its ``warnings``. To stop at the first one, use
    ``warnings.simplefilter("error", bepo.AccuracyWarning)``.
    """


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among the valid ones, with the nearest suggested."""
    choices = list(valid)
    if nearest := get_close_matches(name.lower(), choices, n=1):
        return InputError(f"Unknown {kind} {quote(name)}; did you mean '{nearest[0]}'?")
    return InputError(f"Unknown {kind} {quote(name)}; the choices are {', '.join(choices) or 'none'}.")


def quote(value: object) -> str:
    """A value in quotes, short enough for a sentence."""
    text = " ".join(str(value).split())
    return f"'{text}'" if len(text) <= LONGEST_QUOTE else f"'{text[: LONGEST_QUOTE - 3]}...'"
