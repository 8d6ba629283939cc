"""One row of a sweep: how it is recognized again, which random stream it gets, and its solve."""

import os
from collections import Counter
from contextlib import suppress
from dataclasses import astuple, dataclass, fields, replace
from numbers import Real
from typing import Any, NamedTuple

from bepo.earthquakes.intensity import simulator_for
from bepo.errors import ConvergenceError, InputError, ResourceError
from bepo.files.cases import Case
from bepo.files.journal import Outcome
from bepo.methods.method import Method
from bepo.methods.registry import name_of
from bepo.model.numbers import read_number, unit_of
from bepo.model.vocabulary import OF_TEXT
from bepo.provenance.loaded import Reach
from bepo.provenance.methods import code_digest
from bepo.provenance.sources import digest
from bepo.runtime import notice_listener, quietly, using
from bepo.studies.sweep_questions import Earthquake, Question

SEEDS = 2**31
"""Any generator takes a seed below this."""
OTHER_FILE = (
    "A file that the method's options name has changed during the sweep, or is another on this worker; if "
    "the method reads it, run the sweep again."
)


class Job(NamedTuple):
    key: str
    description: dict[str, Any]
    seed: int | None


@dataclass(frozen=True)
class Request:
    """What is asked of every row."""

    method: Method
    question: Question

    @property
    def is_seeded(self) -> bool:
        return isinstance(self._options().get("seed"), Real)

    def _options(self) -> dict[str, Any]:
        return {field.name: getattr(self.method, field.name) for field in fields(self.method)}  # type: ignore[arg-type]

    def jobs(self, cases: list[Case]) -> list[Job]:
        options = self._options()
        asked = name_of(self.method), Reach(options, ()).digest, *astuple(self.question)
        described = [_described(case.description) for case in cases]
        seeds = _seeds(int(options["seed"]), described, cases) if self.is_seeded else [None] * len(cases)
        return [
            Job(digest(asked, text, own, _beyond_numbers(case.description)), case.description, own)
            for case, text, own in zip(cases, described, seeds, strict=True)
        ]

    def code(self) -> str:
        """The digest of the code that answers, with that which converts an earthquake's intensity."""
        own = code_digest(self.method)
        if isinstance(self.question, Earthquake):
            return digest(own, code_digest(simulator_for(self.method)))
        return own

    def files(self) -> str | None:
        """The digest of the files that the method reads, or None if it cannot read them."""
        with suppress(InputError, OSError):
            return self.method.input_digest()
        return None


def solve_row(request: Request, files: str | None, job: Job) -> tuple[Outcome, bool]:
    """The outcome, and whether it lasts: a failure of the case does, and one of the machine does not."""
    try:
        outcome, lasts = _answer(request, job), True
    except MemoryError:
        return failure("the memory ran out."), False
    except (InputError, ConvergenceError) as error:
        outcome, lasts = failure(str(error)), not _is_of_the_machine(error)
    except Exception as error:  # Whatever goes wrong in one row, the others go on.
        return failure(f"{type(error).__name__}: {error}"), False
    if lasts and request.files() != files:
        return outcome | {"warnings": [*outcome["warnings"], OTHER_FILE]}, False
    return outcome, lasts and files is not None


def failure(reason: str) -> Outcome:
    return {"figures": {}, "status": reason, "warnings": []}


def _answer(request: Request, job: Job) -> Outcome:
    method = request.method if job.seed is None else replace(request.method, seed=job.seed)  # type: ignore[type-var]
    with quietly(), using(notice_listener, lambda text: None):
        found, warnings = request.question.answer(job.description, method)
    figures = {name: [figure.value, figure.error] for name, figure in found.items()}
    return {"figures": figures, "status": "ok", "warnings": [*map(str, warnings)]}


def _is_of_the_machine(error: BaseException | None) -> bool:
    """A plug-in may have wrapped the system's error in one of ours."""
    return error is not None and (
        isinstance(error, ResourceError | OSError | MemoryError | ImportError)
        or _is_of_the_machine(error.__cause__ or error.__context__)
    )


def _described(description: dict[str, Any]) -> str:
    """The same for 1, 1.0 and "100%", and for the keys in any order."""

    def plain(key: str, value: Any) -> object:
        with suppress(TypeError, ValueError, OverflowError):
            return float(read_number(key, value) if isinstance(value, str) and key not in OF_TEXT else value)
        return getattr(value, "__name__", type(value).__name__) if callable(value) else str(value)

    return repr([(key, plain(key, description[key])) for key in sorted(description)])


def _beyond_numbers(description: dict[str, Any]) -> list[object]:
    """How a number is written decides the warnings, and whether it is one at all.

    A Python function cannot be recognized again, so its row is never taken from an earlier run.
    """
    return [
        os.urandom(8) if callable(value) else unit_of(value) if _is_number(value) else repr(value)
        for _, value in sorted(description.items())
    ]


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _seeds(seed: int, described: list[str], cases: list[Case]) -> list[int]:
    """From the oscillator and not its place. Its repeats are numbered in the order of their other cells."""
    seeds, repeats = [0] * len(cases), Counter[str]()
    for index in sorted(range(len(cases)), key=lambda index: [*map(str, cases[index].cells)]):
        repeats[text := described[index]] += 1
        seeds[index] = int(digest(seed, text, repeats[text]), 16) % SEEDS
    return seeds
