"""`python -m benchmarks` measures everything and rewrites docs/benchmarks.md. Run nothing else meanwhile.

With names of suites as arguments, it runs those and only prints.
"""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version

from benchmarks.harness import DOCS

SUITES = (
    "finite_differences",
    "finite_elements",
    "spectral_elements",
    "simulation",
    "first_passage",
    "sweeps",
    "commands",
    "error_against_time",
    "random_oscillators",
)
PREFACE = """# Benchmarks

`make bench` writes this page, in about 20 minutes. Targets are ratios against baselines from the same run.
Times are medians after compilation. Unless a section says otherwise, they are for the paper's case and
cover the solve, the statistics and both curves, with all errors. Peak memory is that of a fresh process.

Measured on {cores} cores ({machine}), with Python {python}, {libraries}.

![Error against time for the four methods and the baselines](images/error_against_time.png)
"""


def main(names: list[str]) -> int:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    page = [
        PREFACE.format(
            cores=os.cpu_count(),
            machine=platform.machine(),
            python=platform.python_version(),
            libraries=libraries,
        )
    ]
    missed = 0
    for name in names or SUITES:
        suite = import_module(f"benchmarks.{name}")
        page.append(f"## {suite.__doc__.strip()}\n\n| Figure | Measured | Target |\n| --- | --- | --- |")
        print(page[-1])
        for figure in suite.figures():
            page.append(figure.row())
            print(page[-1], flush=True)
            missed += not figure.met
        page.append("")
    if not names:
        (DOCS / "benchmarks.md").write_text("\n".join(page), encoding="utf-8")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
