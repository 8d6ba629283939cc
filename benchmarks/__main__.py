"""`python -m benchmarks` measures everything and rewrites docs/benchmarks.md. Run nothing else meanwhile.

With names of suites as arguments, it renews their sections only.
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
    "finite_times",
    "first_passage",
    "earthquake_kolmogorov",
    "sweeps",
    "commands",
    "error_against_time",
    "random_oscillators",
)
PREFACE = """# Benchmarks

`make bench` writes this page, in about 35 minutes; `python -m benchmarks SUITE` renews one section.
Targets are ratios against baselines from the same run. A *product* is the time of one SciPy CSR product with
the paper's matrix at 129³.
Times are medians after compilation. Unless a section says otherwise, they are for the paper's case and
cover the solve, the statistics and both curves, with all errors. Peak memory is that of a fresh process.

Measured on {cores} cores ({machine}), with Python {python}, {libraries}.

![Error against time for the four methods and the baselines](images/error_against_time.png)
"""


def main(names: list[str]) -> int:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    preface = PREFACE.format(
        cores=os.cpu_count(),
        machine=platform.machine(),
        python=platform.python_version(),
        libraries=libraries,
    )
    page = DOCS / "benchmarks.md"
    sections = dict(zip(SUITES, page.read_text("utf-8").split("\n## ")[1:], strict=True)) if names else {}
    missed = 0
    for name in names or SUITES:
        suite = import_module(f"benchmarks.{name}")
        print(heading := f"{suite.__doc__.strip()}\n\n| Figure | Measured | Target |\n| --- | --- | --- |")
        sections[name] = f"{heading}\n"
        for figure in suite.figures():
            print(figure.row(), flush=True)
            sections[name] += f"{figure.row()}\n"
            missed += not figure.met
    page.write_text("\n## ".join([preface, *sections.values()]), encoding="utf-8")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
