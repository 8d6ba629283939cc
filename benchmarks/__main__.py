"""`python -m benchmarks [SUITE]...` prints every figure. Run it with nothing else running."""

import sys
from importlib import import_module

SUITES = (
    "finite_differences",
    "finite_elements",
    "spectral_elements",
    "simulation",
    "first_passage",
    "sweeps",
    "random_oscillators",
)


def main(names: list[str]) -> int:
    missed = 0
    for name in names or SUITES:
        suite = import_module(f"benchmarks.{name}")
        print(f"\n## {suite.__doc__}\n\n| Figure | Measured | Target |\n| --- | --- | --- |")
        for figure in suite.figures():
            print(figure.row(), flush=True)
            missed += not figure.met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
