"""`python -m benchmarks` measures everything and rewrites docs/benchmarks.md. Run nothing else meanwhile.

With names of suites as arguments, it renews their sections only. A section is known by its heading, which is
the first line of its suite's docstring.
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
    "earthquakes",
    "earthquake_coverage",
    "earthquake_kolmogorov",
    "records",
    "fragility",
    "sweeps",
    "commands",
    "error_against_time",
    "random_oscillators",
)
ONLY_BY_NAME = ("earthquake_coverage",)
"""Long, and not a matter of speed."""
PREFACE = """# Benchmarks

`make bench` writes this page, in about 40 minutes; `python -m benchmarks SUITE` renews one section.
Targets are ratios against baselines from the same run. A *product* is the time of one SciPy CSR product with
the paper's matrix at 129³.
Times are medians after compilation. Unless a section says otherwise, they are for the paper's case and
cover the solve, the statistics and both curves, with all errors. Peak memory is that of a fresh process.

Measured on {cores} cores ({machine}), with Python {python}, {libraries}.

![Error against time for the four methods and the baselines](images/error_against_time.png)
"""


def heading(section: str) -> str:
    return section.strip().partition("\n")[0]


def main(names: list[str]) -> int:
    if unknown := [name for name in names if name not in SUITES]:
        sys.exit(f"There is no suite '{unknown[0]}'; choose from {', '.join(SUITES)}.")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    preface = PREFACE.format(
        cores=os.cpu_count(),
        machine=platform.machine(),
        python=platform.python_version(),
        libraries=libraries,
    )
    page = DOCS / "benchmarks.md"
    suites = {name: import_module(f"benchmarks.{name}") for name in SUITES}
    sections = {heading(section): section for section in page.read_text("utf-8").split("\n## ")[1:]}
    order, missed = [heading(suite.__doc__) for suite in suites.values()], 0
    for name in names or [name for name in SUITES if name not in ONLY_BY_NAME]:
        suite = suites[name]
        print(section := f"{suite.__doc__.strip()}\n\n| Figure | Measured | Target |\n| --- | --- | --- |")
        for figure in suite.figures():
            print(figure.row(), flush=True)
            section += f"\n{figure.row()}"
            missed += not figure.met
        sections[heading(section)] = f"{section}\n"
        kept = [sections[title] for title in order if title in sections]
        page.write_text("\n## ".join([preface, *kept]), encoding="utf-8")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
