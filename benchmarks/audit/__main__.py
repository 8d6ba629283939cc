"""`python -m benchmarks.audit` judges each question by each method, for the table in docs/audit.md."""

import argparse
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.audit.outcomes import judged
from benchmarks.audit.questions import QUESTIONS
from benchmarks.audit.tally import HEADING, Tally
from benchmarks.harness import DOCS
from bepo.runtime import thread_count


def rewrite_rows(question: str, rows: list[str]) -> None:
    page = DOCS / "audit.md"
    before, _, rest = page.read_text("utf-8").partition(HEADING)
    old, _, after = rest.partition("\n\n")
    table = [
        row
        for name in QUESTIONS
        for row in (rows if name == question else old.splitlines())
        if row.startswith(f"| {name} |")
    ]
    page.write_text(before + "\n".join([HEADING, *table, "", after]), "utf-8")


def audit(folder: Path, questions: list[str]) -> int:
    missed = False
    with ProcessPoolExecutor(thread_count(), multiprocessing.get_context("spawn")) as pool:
        # All are queued at once, so that no core waits for the slowest case of a question.
        queued = {
            name: pool.map(partial(judged, folder), map(QUESTIONS[name], QUESTIONS[name].seeds))
            for name in questions
        }
        for question, outcomes in queued.items():
            by_case = list(outcomes)
            tallies = {
                method: Tally.of(
                    [trial for found in by_case for trial in found[method]], QUESTIONS[question].is_mutual
                )
                for method in QUESTIONS[question].methods
            }
            rows = [tally.row(question, method) for method, tally in tallies.items()]
            print(*rows, sep="\n", flush=True)
            rewrite_rows(question, rows)
            missed |= any(tally.misses(method) for method, tally in tallies.items())
    return int(missed)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.audit", description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder for each case's outcome; what is there is reused")
    parser.add_argument("--question", action="append", choices=QUESTIONS, help="only this one (repeatable)")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        return audit(folder, options.question or list(QUESTIONS))


if __name__ == "__main__":
    sys.exit(main())
