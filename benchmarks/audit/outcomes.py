"""One case by every method, kept on disk. Workers cannot import this from `__main__`."""

import pickle
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.audit.questions import Case
from benchmarks.audit.tally import Trial, trials
from bepo.runtime import quietly, thread_limit, using


def kept(folder: Path, case: Case, name: str, work: Callable[[], Any]) -> Any:
    path = folder / f"{type(case).__name__}-{case.seed}-{name}.pickle"
    if not path.exists():
        with quietly(), using(thread_limit, 1):
            path.write_bytes(pickle.dumps(work()))
    return pickle.loads(path.read_bytes())


def judged(folder: Path, case: Case) -> dict[str, list[Trial]]:
    truths = kept(folder, case, "truth", case.truths)
    return {
        method: kept(folder, case, method, partial(trials, case, truths, method)) for method in case.methods
    }
