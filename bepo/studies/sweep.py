"""Many oscillators, one row each."""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from bepo import checks
from bepo.errors import InputError, ResourceError
from bepo.files import Where
from bepo.files.cases import Cases, cases_from, read_cases
from bepo.files.journal import Journal, Origin, Outcome
from bepo.files.kinds import PNG
from bepo.files.locking import locked
from bepo.files.results_table import (
    input_names,
    picture_beside,
    require_writable_results,
    result_rows,
    write_results,
)
from bepo.files.writing import is_stream, remove_leftovers, require_writable
from bepo.methods.method import Method
from bepo.methods.registry import as_method
from bepo.model import units
from bepo.plots.style import save
from bepo.pools.cluster import connect
from bepo.pools.local import LocalPool
from bepo.pools.pool import WorkerLost, on_one_thread
from bepo.provenance.methods import imported_packages
from bepo.provenance.sources import digest
from bepo.runtime import notify, report_progress, thread_count, warn
from bepo.studies.sweep_columns import Columns
from bepo.studies.sweep_questions import question_from, require_able
from bepo.studies.sweep_results import Sweep
from bepo.studies.sweep_rows import Job, Request, failure, solve_row
from bepo.studies.sweep_series import NothingToPlot

WRITING_SHARE = 0.02
"""Of the time, at most, for rewriting the results while rows come in."""

Solved = Iterator[tuple[Job, tuple[Outcome, bool]]]


def sweep(
    cases: Where | Iterable[Mapping[str, Any]],
    out: Where | None = None,
    method: str | Method | None = None,
    crossing: ArrayLike = (),
    serviceability: ArrayLike = (),
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    shared: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    earthquake: bool = False,
    peak: ArrayLike = (),
    ductility: ArrayLike = (),
    residual: ArrayLike = (),
    times: ArrayLike = (),
    first_passage: float | None = None,
    mean_time: bool = False,
    plot: str | None = None,
    against: str | None = None,
) -> Sweep:
    """Solve many oscillators, in the long run or at finite times, or many earthquakes.

    A case that fails does not stop the others: its row has the reason.

    Parameters
    ----------
    cases : path or list of dict
        A CSV file or an .xlsx workbook with a row for each oscillator, or their descriptions.
    out : path, optional
        A CSV file or an .xlsx workbook for the results, written as they come. The same call later resumes.
    method : str or Method, optional
        The default is "spectral", or "mc" for earthquakes. If it has an option ``seed``, each row gets its
        own from that one.
    crossing, serviceability : array_like, optional
        The levels of X and of ``|Δ|`` at which the curves are read, in units of length.
    workers : int, optional
        Local processes. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, instead of local processes.
    shared : dict, optional
        Quantities for all rows, which replace the rows' own.
    encoding : str, optional
        The code page of a CSV file that is not Unicode.
    sheet : str, optional
        The sheet of a workbook. The default is the first with a table of cases.
    earthquake : bool, default False
        Whether each row is a structure and a ground motion, for `earthquake`. Only then are a motion's keys
        read; otherwise their columns are carried through like any other.
    peak, ductility, residual : array_like, optional
        With `earthquake`, the levels whose probabilities of exceedance are wanted.
    times : array_like, optional
        The figures are then those at each of these times from rest, such as "exceedance(0.5, t=10)".
    first_passage : float, optional
        With `times`, a permanent deformation: also the probability that ``|Δ|`` has passed it by each time.
    mean_time : bool, default False
        With `first_passage`, also the mean time until then, which takes another solve for each row.
    plot, against : str, optional
        With `out`, a figure and a column for `Sweep.plot`. The names are checked before the work, and the
        picture is written beside the results, under their name with ".png".

    Returns
    -------
    Sweep
        A list with a dictionary for each case, in their order: the inputs, each figure with its "_error",
        "status", which is "ok" or the reason, and "warnings". A figure that a row lacks is None.

    Raises
    ------
    InputError
        If an argument or the table as a whole is at fault.
    ResourceError
        If a file cannot be read or written, or another sweep is writing `out`.
    ClusterError
        If the cluster fails during the work.

    Examples
    --------
    >>> import bepo
    >>> from bepo_spectral import SpectralElement
    >>> cases = [{"alpha": 0.5}, {"alpha": 2}]
    >>> shared = {"k": 1, "b": 1, "sigma": 1, "force": "-y"}
    >>> good, bad = bepo.sweep(cases, method=SpectralElement(rtol=0.01), shared=shared, workers=1)
    >>> good["status"], round(good["mean_x2"], 1), bad["mean_x2"]
    ('ok', 0.6, None)
    """
    if workers is not None and scheduler is not None:
        raise InputError("Give 'workers' or 'scheduler', not both.")
    processes = thread_count() if workers is None else checks.whole("workers", workers, least=1)
    question = question_from(
        earthquake,
        first_passage,
        mean_time,
        times=times,
        crossing=crossing,
        serviceability=serviceability,
        peak=peak,
        ductility=ductility,
        residual=residual,
    )
    request, vocabulary = Request(as_method(method or question.default_method), question), question.vocabulary
    require_able(request.method, question)
    common, target = vocabulary.canonical((shared or {}).items()), None if out is None else Path(out)
    if isinstance(cases, str | os.PathLike):
        table = read_cases(cases, common, encoding, sheet, vocabulary)
        if target and os.path.isfile(target) and target.samefile(cases):
            raise InputError(f"'out' is the file of cases, '{cases}', which would be lost.")
    else:
        table = cases_from(cases, common, vocabulary)
    if target:
        require_writable_results(target, table, question.figures)
    inputs = input_names(table, question.figures, request.is_seeded)
    keys = [name for name in inputs if name in vocabulary.quantity_of]
    converted = units.converted_units(case.description for case in table.rows)
    columns = Columns(inputs, keys, question.figures, converted)
    if plot is not None:
        against = columns.abscissa(
            plot, against, [dict(zip(inputs, c.cells, strict=True)) for c in table.rows]
        )
        require_writable(picture_beside(out), PNG)
    elif against is not None:
        raise InputError("'against' needs the figure to 'plot' beside it.")
    with ExitStack() as held:
        journal = Journal(None)
        if target and not is_stream(target):
            held.enter_context(locked(target))
            remove_leftovers(target)
            journal = held.enter_context(Journal(target.with_name(target.name + ".journal")))
        for note in table.notes:
            warn(note)
        if not earthquake and any(units.is_in_g(case.description) for case in table.rows):
            notify(units.IN_SI)
        run = _Run(request, table, journal, target)
        run.complete(partial(_solve_all, request, run.files, processes, scheduler))
    header, *body = run.rows()
    rows = Sweep((dict(zip(header, row, strict=True)) for row in body), columns)
    if plot is not None:
        try:
            save(rows.plot(plot, against), picture_beside(out))
        except NothingToPlot as error:  # The rows have the reasons, and must reach the caller.
            warn(str(error))
        else:
            notify(f"The plot is in '{picture_beside(out)}'.")
    return rows


class _Run:
    def __init__(self, request: Request, table: Cases, journal: Journal, target: Path | None) -> None:
        self._table, self._journal, self._target = table, journal, target
        self._figures, self._vocabulary = request.question.figures, request.question.vocabulary
        self._jobs, self.files = request.jobs(table.rows), request.files()
        self._origin = Origin(request.code() if journal.path else "", digest(self.files))
        self._outcomes: dict[str, Outcome] = {}

    def rows(self) -> Iterator[list[Any]]:
        pairs = zip(self._table.rows, self._jobs, strict=True)
        outcomes = [failure(case.fault) if case.fault else self._outcomes.get(job.key) for case, job in pairs]
        return result_rows(self._table, outcomes, self._figures, [job.seed for job in self._jobs])

    def complete(self, solve_all: Callable[[list[Job]], Solved]) -> None:
        sound = [job for case, job in zip(self._table.rows, self._jobs, strict=True) if not case.fault]
        self._reuse(sound)
        todo = [*{job.key: job for job in sound if job.key not in self._outcomes}.values()]
        due, has_failed = 0.0, False
        with closing(solve_all(todo)) as solved:  # type: ignore[type-var]
            for done, (job, (outcome, lasts)) in enumerate(solved, 1):
                self._outcomes[job.key] = outcome
                if lasts:
                    self._safely(partial(self._journal.record, job.key, self._origin, outcome))
                report_progress(f"{done} of {len(todo)} cases", done / len(todo))
                if self._target and self._journal.path and done < len(todo) and time.monotonic() > due:
                    began = time.monotonic()
                    try:
                        write_results(self._target, self.rows(), self._vocabulary)
                    except InputError as error:
                        if not has_failed:
                            warn(f"{error} The sweep goes on, and tries again.")
                        has_failed = True
                    due = began + (time.monotonic() - began) / WRITING_SHARE
        if self._target:
            self._safely(partial(write_results, self._target, self.rows(), self._vocabulary))

    def _safely(self, write: Callable[[], None]) -> None:
        try:
            write()
        except ResourceError as error:
            if not self._journal.path:
                raise
            raise ResourceError(
                f"{error} The finished rows are safe in the journal, and the same sweep resumes from them."
            ) from error

    def _reuse(self, jobs: list[Job]) -> None:
        counts = Counter[str]()
        for job in jobs:
            earlier = self._journal.outcomes.get(job.key, {})
            if self._origin in earlier:
                self._outcomes[job.key] = earlier[self._origin]
                counts["reused"] += 1
            elif earlier:
                counts["files" if any(each.code == self._origin.code for each in earlier) else "code"] += 1
        if self._journal.migrated:
            warn(
                f"The journal '{self._journal.path}' is of version 1, which does not say which code solved "
                "its rows, so they are solved again."
            )
        reasons = {
            "code": "bepo, the method's code or a library has changed",
            "files": "a file that the method reads, such as a mesh, has changed",
        }
        for cause, reason in reasons.items():
            if counts[cause]:
                warn(f"{_rows(counts[cause])} in the journal will be solved again, because {reason}.")
        if counts["reused"]:
            notify(f"{_rows(counts['reused'])} reused from the journal '{self._journal.path}'.")


def _rows(count: int) -> str:
    return f"{count} row{'s' * (count != 1)}"


def _solve_all(
    request: Request, files: str | None, workers: int, scheduler: str | None, jobs: list[Job]
) -> Solved:
    function = partial(solve_row, request, files)
    if scheduler is None and min(workers, len(jobs)) <= 1:
        for job in jobs:
            yield job, on_one_thread(function, job) if workers == 1 else function(job)
        return
    packages = imported_packages(type(request.method))
    with LocalPool(min(workers, len(jobs))) if scheduler is None else connect(scheduler, packages) as pool:
        for job, answer in pool.unordered(function, jobs):
            is_lost = isinstance(answer, WorkerLost)
            yield job, (failure("the worker died, perhaps for lack of memory."), False) if is_lost else answer
