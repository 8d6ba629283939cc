"""A Dask cluster, started with `dask scheduler` and `dask worker ADDRESS`."""

import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from threading import Thread
from typing import Any

from bepo.errors import ClusterError, InputError, ResourceError, quote
from bepo.pools.pool import Job, Pool, WorkerLost
from bepo.pools.versions import guard, identifier, mismatch, own_identity
from bepo.provenance.methods import imported_packages
from bepo.runtime import notify, remote_map, using

CONNECT_SECONDS = 5
"""To connect or to close. More delays the report of a wrong address, and less fails on a slow network."""
WORKER_SECONDS = 30
"""The wait for a worker when there is none: enough for a nanny to restart one."""
ANSWER_SECONDS = 120
"""For the scheduler to answer, or for a busy worker to import bepo."""
SILENT_SECONDS = 300
"""After so long without a result, the user is told what is being waited for."""
COUNTING_SECONDS = 2
"""Between counts of the workers. Each is a round trip to the scheduler."""
ITEMS_PER_THREAD, LEAST_ITEMS = 3, 64
"""Under way at once. More hides the network's delay and feeds workers that join later, but holds memory."""


class ClusterPool(Pool):
    """The workers of a Dask scheduler, each checked to run this process's code."""

    def __init__(self, client: Any, address: str, packages: Collection[str]) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._heard = self._counted = time.monotonic()
        self._alone_since: float | None = None
        while not (threads := self._count_threads(ResourceError)):
            time.sleep(COUNTING_SECONDS / 10)
        self.capacity = max(LEAST_ITEMS, ITEMS_PER_THREAD * threads)
        self._require_same_code(packages)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        import cloudpickle

        self.check()
        # As bytes, so that a worker that joins later is checked before it imports what the call names.
        return self._executor.submit(self._guard, cloudpickle.dumps((function, arguments)))

    def outcome(self, future: Future[Any], function: Job, item: Any) -> Any:
        from distributed import KilledWorker

        self._heard = time.monotonic()
        if future.cancelled():
            raise self._lost()
        if isinstance(future.exception(), KilledWorker):
            return WorkerLost()
        has_run, result = future.result()
        if not has_run:
            raise ClusterError(mismatch(self._identity, *result))
        return result

    def check(self) -> None:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted > COUNTING_SECONDS:
            threads = self._count_threads(ClusterError)
            if threads and time.monotonic() - self._heard > SILENT_SECONDS:
                notify(f"Still waiting for the scheduler '{self._address}', which has {threads} threads.")
                self._heard = time.monotonic()

    def ordered(self, function: Job, items: list[Any]) -> Iterator[Any]:
        """The results in the order of the items."""
        if not (packages := imported_packages(getattr(function, "func", function))) <= self._identity.keys():
            self._require_same_code(packages)
        early, wanted, self._heard = {}, 0, time.monotonic()
        for (index, _), result in self.unordered(lambda numbered: function(numbered[1]), enumerate(items)):
            if isinstance(result, WorkerLost):
                raise ClusterError(f"Workers of the scheduler '{self._address}' keep dying; see their logs.")
            early[index] = result
            while wanted in early:
                yield early.pop(wanted)
                wanted += 1

    def _require_same_code(self, packages: Collection[str]) -> None:
        self._identity = own_identity(packages)
        self._guard, identify = guard(packages, self._identity), identifier(packages)

        def introduce(dask_worker: Any) -> tuple[str, dict[str, str]]:
            return dask_worker.name, identify()

        for name, identity in self._asked(lambda: self._client.run(introduce, on_error="ignore")).values():
            if identity != self._identity:
                raise ResourceError(mismatch(self._identity, name, identity))

    def _count_threads(self, failure: type[Exception]) -> int:
        """Those of all workers. If there are none, say so, and in the end give up."""
        threads, self._counted = sum(self._asked(self._client.nthreads).values()), time.monotonic()
        if threads:
            self._alone_since = None
        elif self._alone_since is None:
            self._alone_since = self._counted
            notify(f"The scheduler '{self._address}' has no workers; waiting {WORKER_SECONDS} s for one.")
        elif self._counted - self._alone_since > WORKER_SECONDS:
            raise failure(
                f"The scheduler '{self._address}' has no workers; start one with 'dask worker "
                f"{self._address}'. A sweep resumes where it stopped."
            )
        return threads

    def _asked(self, question: Callable[[], Any]) -> Any:
        """Dask's own calls wait for ever on a scheduler that hangs."""
        answer: Future[Any] = Future()

        def ask() -> None:
            try:
                answer.set_result(question())
            except BaseException as error:  # Also a cancellation, when the client closes.
                answer.set_exception(error)

        Thread(target=ask, daemon=True).start()
        for seconds in range(ANSWER_SECONDS):
            if seconds == WORKER_SECONDS:
                notify(f"The scheduler '{self._address}' or a worker is slow to answer; still waiting.")
            try:
                if answer.exception(timeout=1) is None:
                    return answer.result()
                break
            except TimeoutError:
                if self._client.status != "running":
                    break
        raise self._lost()

    def _lost(self) -> ClusterError:
        return ClusterError(
            f"The connection to the scheduler '{self._address}' was lost; a sweep resumes where it stopped."
        )


@contextmanager
def connect(address: str, packages: Collection[str] = ()) -> Iterator[ClusterPool]:
    """The workers must have this process's bepo, and its `packages`."""
    try:
        from distributed import Client
    except ImportError:
        raise ResourceError(
            "A 'scheduler' needs Dask; install it in bepo's folder with: pip install '.[cluster]'."
        ) from None
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"'scheduler' must be an address such as tcp://127.0.0.1:8786, not {quote(address)}."
        )
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ResourceError(
            f"No Dask scheduler answers at {quote(address)}; start one with 'dask scheduler'."
        ) from error
    try:
        yield ClusterPool(client, address, packages)
    finally:
        with suppress(OSError):  # such as the timeout
            client.close(timeout=CONNECT_SECONDS)


@contextmanager
def cluster(scheduler: str | None) -> Iterator[None]:
    """Run the simulations inside a ``with`` block on a Dask cluster, with the same numbers as a local run.

    Parameters
    ----------
    scheduler : str or None
        The scheduler's address, such as "tcp://127.0.0.1:8786". With None the work stays on this machine.

    Raises
    ------
    InputError
        If `scheduler` is neither text nor None, or is blank.
    ResourceError
        If Dask is not installed, no scheduler answers, it has no workers, or they run other code.
    ClusterError
        If the cluster fails while the work is under way.

    Examples
    --------
    >>> import bepo
    >>> from bepo_mc import MonteCarlo
    >>> address = None  # or that of a running `dask scheduler`
    >>> with bepo.cluster(address):
    ...     measure = bepo.solve(bepo.PAPER_CASE, MonteCarlo(duration=1e5))
    >>> print(f"{measure.statistics['mean_y2'].value:.1f}")
    0.5
    """
    if scheduler is None:
        yield
        return
    with connect(scheduler) as pool, using(remote_map, pool.ordered):
        yield
