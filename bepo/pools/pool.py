"""What local processes and a cluster have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any

from bepo.runtime import thread_limit, using

Job = Callable[[Any], Any]
"""What a worker does with one item."""

CHECK_SECONDS = 1
"""The longest wait for a result before the pool's health is checked."""


class WorkerLost(Exception):
    """An item's process died each time it was tried."""


class Pool(ABC):
    capacity: int
    """How many items to have under way, so that no worker idles and memory stays bounded."""

    @abstractmethod
    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Start a call on a worker."""

    @abstractmethod
    def outcome(self, future: Future[Any], function: Job, item: Any) -> Any:
        """A finished future's result, or `WorkerLost`."""

    def check(self) -> None:  # noqa: B027
        """Raise if there is no point in waiting on."""

    def unordered(self, function: Job, items: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        """Each item with its result, as they finish."""
        waiting = iter(items)
        running: dict[Future[Any], Any] = {}
        try:
            while True:
                for item in islice(waiting, max(self.capacity - len(running), 0)):
                    running[self.submit(on_one_thread, function, item)] = item
                if not running:
                    return
                finished = wait(running, timeout=CHECK_SECONDS, return_when=FIRST_COMPLETED).done
                self.check()
                for future in finished:
                    item = running.pop(future)
                    yield item, self.outcome(future, function, item)
        finally:
            self.abandon(running)

    def abandon(self, futures: Iterable[Future[Any]]) -> None:
        """Give up the work that is still under way."""
        for future in futures:
            future.cancel()


def on_one_thread(function: Job, item: Any) -> Any:
    with using(thread_limit, 1):
        return function(item)
