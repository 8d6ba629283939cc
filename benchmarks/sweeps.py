"""Sweeps, from the command line"""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.harness import Figure

COARSE = ("--method", "fd", "-o", "shape=17")


def timed_sweep(count: int, workers: int, *options: str) -> tuple[float, float]:
    """Seconds, and the peak gigabytes of the command and its workers together."""
    with TemporaryDirectory() as folder:
        cases, out = Path(folder, "cases.csv"), Path(folder, "results.csv")
        cases.write_text(
            "k,alpha,b,force,sigma\n" + "".join(f"1,0.5,1,-y,{1 + n / count}\n" for n in range(count))
        )
        command = [
            sys.executable,
            "-m",
            "bepo",
            "sweep",
            str(cases),
            "--out",
            str(out),
            "--workers",
            str(workers),
            *options,
        ]
        began, peak = time.perf_counter(), 0
        with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children())))
                time.sleep(0.1)
        if len(out.read_text("utf-8").splitlines()) != count + 1:
            raise RuntimeError("The sweep did not finish.")
        return time.perf_counter() - began, peak / 1e9


def figures() -> Iterator[Figure]:
    timed_sweep(1, 1)
    one, two = (timed_sweep(60, workers)[0] for workers in (1, 2))
    yield Figure("60 default cases on one single-threaded worker, seconds", one)
    yield Figure("Two workers, times as fast", one / two, at_least=1.7)
    (few, little), (many, much) = (timed_sweep(count, 2, *COARSE) for count in (100, 1000))
    yield Figure("1,000 coarse cases, seconds", many)
    yield Figure("Time per case, 1,000 over 100", many / few / 10, at_most=1)
    yield Figure("Peak memory, 1,000 over 100", much / little, at_most=1.15)
