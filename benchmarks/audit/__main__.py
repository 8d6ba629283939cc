"""`python -m benchmarks.audit` judges each question by each method, for the table in docs/audit.md."""

import argparse
import multiprocessing
import pickle
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.audit.questions import QUESTIONS, Case
from benchmarks.audit.tally import HEADING, Tally, Trial, trials
from benchmarks.harness import DOCS
from bepo.runtime import quietly, thread_count, thread_limit, using


def kept(folder: Path, case: Case, name: str, work: Callable[[], Any]) -> Any:
    path = folder / f"{type(case).__name__}-{case.seed}-{name}.pickle"
    if not path.exists():
        with quietly(), using(thread_limit, 1):
            path.write_bytes(pickle.dumps(work()))
    return pickle.loads(path.read_bytes())


def judged(folder: Path, method: str, case: Case) -> list[Trial]:
    truths = kept(folder, case, "truth", case.truths)
    return kept(folder, case, method, partial(trials, case, truths, method))


def audit(folder: Path) -> int:
    rows, missed = [], False
    with ProcessPoolExecutor(thread_count(), multiprocessing.get_context("spawn")) as pool:
        for question, kind in QUESTIONS.items():
            for method in kind.methods:
                by_case = pool.map(partial(judged, folder, method), map(kind, kind.seeds))
                tally = Tally.of([trial for found in by_case for trial in found])
                rows.append(tally.row(question, method))
                print(rows[-1], flush=True)
                missed |= bool(tally.misses(method))
    page = DOCS / "audit.md"
    before, _, rest = page.read_text("utf-8").partition(HEADING)
    page.write_text(before + "\n".join([HEADING, *rows, "", rest.partition("\n\n")[2]]), "utf-8")
    return int(missed)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.audit", description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder for each case's outcome; what is there is reused")
    with TemporaryDirectory() as scratch:
        folder = parser.parse_args().keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        return audit(folder)


if __name__ == "__main__":
    sys.exit(main())
