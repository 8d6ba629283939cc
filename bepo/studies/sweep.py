"""Many oscillators, one row each."""

import hashlib
import json
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from bepo import checks
from bepo.errors import ConvergenceError, InputError
from bepo.files.cases import Case, Cases, cases_from, read_cases
from bepo.files.journal import Journal
from bepo.files.reports import QUESTIONS, figure_name, figures_of, measure_report
from bepo.files.writing import writable_folder, write_csv
from bepo.laws.law import STATISTICS
from bepo.methods.method import Method
from bepo.methods.registry import as_method, name_of
from bepo.methods.solving import solve
from bepo.model import keys
from bepo.model.oscillator import Oscillator
from bepo.pools.cluster import connect
from bepo.pools.pool import WorkerLost, on_one_thread
from bepo.results.measure import no_displacement_law
from bepo.runtime import quietly, report_progress, thread_count, warn

Outcome = dict[str, Any]
"""A row's "figures" (a value and an error by name), "status" and "warnings"."""


@dataclass(frozen=True)
class Request:
    """What is asked of every row."""

    method: Method
    crossing: tuple[float, ...]
    serviceability: tuple[float, ...]

    @property
    def figures(self) -> list[str]:
        levels = zip(QUESTIONS, (self.crossing, self.serviceability, self.serviceability), strict=True)
        curves = (figure_name(question, level) for question, listed in levels for level in listed)
        return list(dict.fromkeys([*STATISTICS, "variance_rate", *curves]))

    def fingerprint(self) -> str:
        """Changes with anything that could change the numbers, the contents of a mesh file included."""
        options = {field.name: getattr(self.method, field.name) for field in fields(self.method)}  # type: ignore[arg-type]
        files = [Path(value) for value in options.values() if isinstance(value, str | os.PathLike)]
        contents = [hashlib.sha256(path.read_bytes()).hexdigest() for path in files if path.is_file()]
        return repr(
            (
                version("bepo-oscillator"),
                name_of(self.method),
                options,
                contents,
                self.crossing,
                self.serviceability,
            )
        )


def sweep(
    cases: str | os.PathLike[str] | Iterable[Mapping[str, Any]],
    out: str | os.PathLike[str] | None = None,
    method: str | Method | None = None,
    crossing: ArrayLike = (),
    serviceability: ArrayLike = (),
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    shared: Mapping[str, Any] | None = None,
    encoding: str | None = None,
) -> list[dict[str, Any]]:
    """Solve each row of a CSV file or each dictionary of a list, and return the rows of results in order.

    With `out`, the results are also written there as they come, and the same call later resumes.
    `shared` sets quantities for all rows.
    """
    if workers is not None and scheduler is not None:
        raise InputError("Give 'workers' or 'scheduler', not both.")
    processes = thread_count() if workers is None else checks.whole("workers", workers, least=1)
    levels = (
        checks.levels("crossing", crossing),
        checks.levels("serviceability", serviceability, signed=False),
    )
    request = Request(as_method(method), *(tuple(array.ravel().tolist()) for array in levels))
    common, target = keys.canonical((shared or {}).items()), None if out is None else Path(out)
    if isinstance(cases, str | os.PathLike):
        table = read_cases(cases, common, encoding)
        if target and target.exists() and target.samefile(cases):
            raise InputError(f"'out' is the file of cases, '{cases}', which would be lost.")
    else:
        table = cases_from(cases, common)
    for note in table.notes:
        warn(note)
    if target and (writable_folder(target.parent) / target.name).is_dir():
        raise InputError(f"'out' must be a file, but '{target}' is a folder.")
    row_keys = list(map(partial(_key, request.fingerprint()), table.rows))
    with Journal(target and target.with_name(target.name + ".journal")) as journal:
        rows = partial(_rows, table, row_keys, journal.outcomes, request.figures)
        todo = {
            key: case.description
            for key, case in zip(row_keys, table.rows, strict=True)
            if not case.fault and key not in journal.outcomes
        }
        due = 0.0
        for done, (key, outcome) in enumerate(_solve_all(request, todo, processes, scheduler), 1):
            journal.record(key, outcome, lasting=outcome.pop("lasting"))
            report_progress(f"{done} of {len(todo)} cases", done / len(todo))
            if target and (began := time.monotonic()) > due:
                write_csv(target, rows())
                due = began + 50 * (time.monotonic() - began)
        if target:
            write_csv(target, rows())
        header, *body = rows()
    return [dict(zip(header, row, strict=True)) for row in body]


def _key(fingerprint: str, case: Case) -> str:
    # A Python function cannot be recognized again, so its row is never taken from an earlier run.
    described = json.dumps(
        case.description, sort_keys=True, default=lambda v: os.urandom(8).hex() if callable(v) else str(v)
    )
    return hashlib.sha256((fingerprint + described).encode()).hexdigest()[:32]


def _solve_all(
    request: Request, todo: dict[str, dict[str, Any]], workers: int, scheduler: str | None
) -> Iterator[tuple[str, Outcome]]:
    function = partial(_solve_one, request)
    if scheduler is None and min(workers, len(todo)) <= 1:
        for item in todo.items():
            yield item[0], on_one_thread(function, item) if workers == 1 else function(item)
        return
    from bepo.pools.local import LocalPool  # loky is slow to import

    with LocalPool(min(workers, len(todo))) if scheduler is None else connect(scheduler) as pool:
        for (key, _), outcome in pool.unordered(function, todo.items()):
            yield (
                key,
                _failure("the worker died, perhaps for lack of memory.", lasting=False)
                if isinstance(outcome, WorkerLost)
                else outcome,
            )


def _solve_one(request: Request, item: tuple[str, dict[str, Any]]) -> Outcome:
    try:
        with quietly():
            measure = solve(Oscillator.from_dict(item[1]), request.method)
            levels = (request.crossing, request.serviceability) if measure.has_displacement else ((), ())
            report = measure_report(measure, *levels)
    except (InputError, ConvergenceError) as error:
        return _failure(str(error), lasting="memory" not in str(error))
    except Exception as error:  # Whatever goes wrong in one row, the others go on.
        return _failure(f"{type(error).__name__}: {error}", lasting=False)
    if any((request.crossing, request.serviceability)) and not measure.has_displacement:
        report["warnings"].append(str(no_displacement_law("crossing rate or serviceability")))
    figures = {name: [figure.value, figure.error] for name, figure in figures_of(report).items()}
    return {"figures": figures, "status": "ok", "warnings": report["warnings"], "lasting": True}


def _failure(reason: str, lasting: bool) -> Outcome:
    return {"figures": {}, "status": reason, "warnings": [], "lasting": lasting}


def _rows(
    table: Cases, row_keys: list[str], outcomes: Mapping[str, Outcome], figures: list[str]
) -> Iterator[list[Any]]:
    """The header, then the finished rows in the input's order."""
    results = [*(name + suffix for name in figures for suffix in ("", "_error")), "status", "warnings"]
    header: list[str] = []
    for name in table.columns:
        while name in header or name in results:
            name = f"input_{name}"
        header.append(name)
    yield header + results
    for case, key in zip(table.rows, row_keys, strict=True):
        if outcome := _failure(case.fault, False) if case.fault else outcomes.get(key):
            status = (
                outcome["status"]
                if case.fault or outcome["status"] == "ok"
                else f"Row {case.number}: {outcome['status']}"
            )
            numbers = [number for name in figures for number in outcome["figures"].get(name, (None, None))]
            yield [*case.cells, *numbers, status, " ".join(outcome["warnings"])]
