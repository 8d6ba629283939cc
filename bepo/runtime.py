"""Threads, memory and progress: what a method may ask of the process that runs it."""

import ctypes
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from inspect import currentframe
from pathlib import Path
from threading import Event
from typing import Any, TypeVar

import psutil
from threadpoolctl import threadpool_limits

from bepo.errors import AccuracyWarning, InputError, quote

Item = TypeVar("Item")
Result = TypeVar("Result")

LARGE_WORK = 2e8
"""In bytes. Before less, handing freed memory back to the system would cost more time than it is worth."""

progress_listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("progress", default=None)
warning_listener: ContextVar[Callable[[str], None] | None] = ContextVar("warnings", default=None)
remote_map: ContextVar[Callable[[Callable[[Any], Any], list[Any]], Iterator[Any]] | None] = ContextVar(
    "remote", default=None
)
"""`map` on a cluster, while one is connected."""
thread_limit: ContextVar[int | None] = ContextVar("threads", default=None)
_abandoned: ContextVar[Event | None] = ContextVar("abandoned", default=None)


@contextmanager
def using(variable: ContextVar[Item], value: Item) -> Iterator[None]:
    """Give one of the context variables a value for the length of a `with` block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def thread_count() -> int:
    """The cores that this process may use, or the environment variable BEPO_THREADS."""
    if limit := thread_limit.get():
        return limit
    if text := os.environ.get("BEPO_THREADS"):
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"BEPO_THREADS must be a positive whole number, not {quote(text)}.")
        return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def serial_blas() -> AbstractContextManager[object]:
    """BLAS threads gain nothing on our small products, and spin on the cores that our own threads need."""
    import scipy.linalg  # noqa: F401  (SciPy brings a second BLAS, which must be loaded to be limited)

    return threadpool_limits(1, user_api="blas")


def report_progress(activity: str, fraction: float) -> None:
    """Tell whoever listens how far the work is. A thread whose work was abandoned stops here."""
    abandoned = _abandoned.get()
    if abandoned is not None and abandoned.is_set():
        raise KeyboardInterrupt
    if listener := progress_listener.get():
        listener(activity, min(max(fraction, 0.0), 1.0))


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`map` on all cores, for work that releases the GIL. An error or Ctrl-C abandons the rest."""
    work = list(items)
    threads = min(thread_count(), len(work))
    if threads <= 1:
        return [function(item) for item in work]
    abandoned = Event()
    pool = ThreadPoolExecutor(threads)
    try:
        with using(_abandoned, abandoned), using(thread_limit, max(1, thread_count() // threads)):
            futures = [pool.submit(copy_context().run, function, item) for item in work]
        return [future.result() for future in futures]
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def require_memory(size: float, what: str) -> None:
    """Refuse work that needs more than the free memory, in bytes, before it starts."""
    if size > LARGE_WORK and sys.platform == "linux":
        # glibc keeps what each thread has freed for that thread alone, which adds up to hundreds of MB.
        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
    available = float(psutil.virtual_memory().available)
    container_limit = Path("/sys/fs/cgroup/memory.max")
    if container_limit.exists() and (limit := container_limit.read_text().strip()).isdecimal():
        available = min(available, float(limit))
    if size > available:
        raise InputError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, but only {available / 1e9:.1f} GB is free."
        )


def warn(text: str) -> None:
    """Issue an `AccuracyWarning` that points at the user's own call, unless someone listens for it."""
    if listener := warning_listener.get():
        listener(text)
        return
    package, frame, level = str(Path(__file__).parent) + os.sep, currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, AccuracyWarning, stacklevel=level)


@contextmanager
def quietly() -> Iterator[None]:
    """No progress and no warnings from the work inside, for a caller that reports on it itself."""
    with using(progress_listener, None), using(warning_listener, lambda text: None):
        yield
