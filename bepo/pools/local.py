"""Worker processes on this machine. loky needs no `__main__` guard, and notices a worker's death."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from threading import Thread
from typing import Any, Self

import psutil

from bepo.pools.pool import Job, Pool, WorkerLost, on_one_thread

ITEMS_PER_WORKER = 2
"""One that runs and one that waits, so that no worker idles between two."""
WATCH_SECONDS = 0.5
"""How long a worker may outlive a parent that was killed. Each look wakes a thread."""


class LocalPool(Pool):
    """Processes that replace any that dies. Leaving its `with` block kills them."""

    def __init__(self, workers: int) -> None:
        self._workers, self.capacity = workers, ITEMS_PER_WORKER * workers
        self._executor = _start(workers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown(kill_workers=True)  # type: ignore[call-arg]

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with _interrupts_held():
            try:
                return self._executor.submit(function, *arguments)
            except BrokenExecutor:
                self._executor = _start(self._workers)
                return self._executor.submit(function, *arguments)

    def outcome(self, future: Future[Any], function: Job, item: Any) -> Any:
        try:
            return future.result()
        except BrokenExecutor:
            # One death fails everything under way, so each item is tried again in a process of its own.
            with _start(1) as alone:
                retry = alone.submit(on_one_thread, function, item)
                return WorkerLost() if isinstance(retry.exception(), BrokenExecutor) else retry.result()

    def abandon(self, futures: Iterable[Future[Any]]) -> None:
        """Leaving the pool kills the workers, and loky fails on futures that were cancelled first."""


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker that starts meanwhile inherits this, so Ctrl-C cannot break into its imports."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Its own start would lift the hold.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start(workers: int) -> Executor:
    from loky import ProcessPoolExecutor  # slow to import

    return ProcessPoolExecutor(
        workers, initializer=_serve, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
    )


def _serve(parent_id: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(WATCH_SECONDS)
        os._exit(1)

    Thread(target=watch, daemon=True).start()
