"""One writer at a time for an output. The system lifts the lock when its process ends, however it ends."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from bepo.errors import ResourceError
from bepo.files.writing import refusals
from bepo.runtime import notify

ANY_USER = 0o666
"""The lock's file outlasts the lock, and the next sweep in a shared folder may be somebody else's."""


@contextmanager
def locked(path: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout  # It imports asyncio, which is slow.

    target = Path(os.path.realpath(path))
    with ExitStack() as held:
        with refusals(path):
            try:
                held.enter_context(
                    FileLock(target.with_name(f".{target.name}.lock"), timeout=0, mode=ANY_USER)
                )
            except Timeout:
                raise ResourceError(
                    f"Another sweep is writing '{path}'; wait for it to end, or choose another 'out'."
                ) from None
            except NotImplementedError:
                notify(f"The disk of '{path}' has no locks, so start no second sweep with this 'out'.")
        yield
