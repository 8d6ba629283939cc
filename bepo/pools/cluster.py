"""A Dask cluster, started with `dask scheduler` and `dask worker ADDRESS`."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from bepo.errors import ClusterError, InputError, quote
from bepo.pools.pool import Pool, WorkerLost
from bepo.runtime import remote_map, using

CONNECT_SECONDS = 5
WORKER_SECONDS = 30


class ClusterPool(Pool):
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self.capacity = max(64, 3 * sum(client.nthreads().values()))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        self.check()
        return self._executor.submit(function, *arguments)

    def outcome(self, future: Future[Any], function: Callable[[Any], Any], item: Any) -> Any:
        from distributed import KilledWorker

        if future.cancelled():
            raise self._lost()
        return WorkerLost() if isinstance(future.exception(), KilledWorker) else future.result()

    def check(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def ordered(self, function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
        early, wanted = {}, 0
        for (index, _), result in self.unordered(lambda numbered: function(numbered[1]), enumerate(items)):
            if isinstance(result, WorkerLost):
                raise ClusterError(f"Workers of the scheduler '{self._address}' keep dying; see their logs.")
            early[index] = result
            while wanted in early:
                yield early.pop(wanted)
                wanted += 1

    def _lost(self) -> ClusterError:
        return ClusterError(
            f"The connection to the scheduler '{self._address}' was lost; a sweep resumes where it stopped."
        )


@contextmanager
def connect(address: str) -> Iterator[ClusterPool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A 'scheduler' needs Dask; install it in bepo's folder with: pip install '.[cluster]'."
        ) from None
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"'scheduler' must be an address such as tcp://127.0.0.1:8786, not {quote(address)}."
        )
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {quote(address)}; start one with 'dask scheduler'."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler '{address}' has no workers; start one with 'dask worker {address}'."
            ) from None
        yield ClusterPool(client, address)


@contextmanager
def cluster(scheduler: str | None) -> Iterator[None]:
    """Within the `with` block, simulations run on the cluster, with the same numbers as a local run."""
    if scheduler is None:
        yield
        return
    with connect(scheduler) as pool, using(remote_map, pool.ordered):
        yield
