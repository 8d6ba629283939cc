"""The end of a command's `--help`: the keys that it reads, the methods' options, and an example."""

from collections.abc import Sequence
from typing import Any

import click

from bepo.model.vocabulary import COMPANIONS, Vocabulary

NOTES = {
    "stiffness": "The first is per unit mass, and the last needs mass",
    "post-yield ratio": "From 0 to 1",
    "yield limit": "The last needs mass",
    "other forces": "A formula in x and y per unit mass, and a ratio such as 5%. Given both, they add",
    "noise": "Of the acceleration; a density is per rad/s unless it ends in hz",
    "intensity": "An acceleration may be typed as 0.3g",
    "soil": "The soils are white, firm, medium and soft",
    "duration": "An envelope is a formula in t",
}
UNITS = 'mass, stiffness and yield_force may all carry units: "50 t", "5500 kN/m", "140 kN".'
OPTIONS: dict[str, dict[str, tuple[object, str]]] = {
    "spectral": {
        "rtol": (2e-4, "relative tolerance"),
        "max_unknowns": (5_000_000, "the largest mesh"),
        "level": (None, "a fixed mesh, from -8 to 9 [refined]"),
        "atol": (0.0, "probabilities need be no better than this"),
    },
    "mc": {
        "dt": (None, "time step [0.025/ω]"),
        "duration": (None, "simulated time over all paths [automatic]"),
        "seed": (0, "fixes the random numbers"),
        "scheme": ("splitting", "of the time steps, or euler"),
        "sampling": (None, "splitting or plain [splitting for rare events]"),
        "rtol": (None, "relative error of the rarest probability [0.08]"),
        "rarest": (None, "probability of interest [1e-6; passage 1e-8]"),
    },
    "fd": {
        "shape": (None, "odd nodes along x, y, z [129; in time 65]"),
        "lam": (None, "stands in for λ → 0 [1e-6 / mixing time]"),
        "x_max": (None, "half the box in x [about 5 deviations]"),
        "y_max": (None, "half the box in y [about 5 deviations]"),
        "mollifier": (None, "width of a level of X [one cell]"),
    },
    "fem": {
        "mesh": ("sheared", "or box, or a mesh file"),
        "shape": (None, "odd nodes along Δ, y, z [37,89,41]"),
        "stabilization": (0.5, "factor of SUPG; 0 is plain Galerkin"),
        "lam": (0.0, "stands in for λ → 0; 0 is the exact limit"),
        "deviations": (6.0, "reach of the sheared mesh"),
        "x_max": (None, "half the box in x [about 4.5 deviations]"),
        "y_max": (None, "half the box in y [about 5 deviations]"),
    },
}
"""Each option's default and purpose. Importing the methods would make `--help` slow, so a test compares."""
ALL_METHODS = tuple(OPTIONS)
EARTHQUAKE_METHODS = ("mc", "spectral")


class Explained(click.Command):
    """A command whose help is enough to use it."""

    def __init__(
        self,
        *arguments: Any,
        example: str,
        keys: Vocabulary | None = None,
        methods: Sequence[str] = (),
        **rest: Any,
    ) -> None:
        super().__init__(*arguments, **rest)
        self.example, self.keys, self.methods = example, keys, methods

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.keys:
            with formatter.section("Keys of a description and of --set, one for each quantity"):
                formatter.write_dl([_quantity(name, keys) for name, keys in self.keys.quantities.items()])
                formatter.write_text(UNITS)
        for method in self.methods:
            with formatter.section(f"Options of the method {method}, for -o, with their defaults"):
                formatter.write_dl([_option(name, *about) for name, about in OPTIONS[method].items()])
        with formatter.section("Example"):
            formatter.write(f"  bepo {self.name} " + " \\\n    ".join(self.example.split("\n")) + "\n")


def _quantity(name: str, keys: Sequence[str]) -> tuple[str, str]:
    listed = (f"{key} (with {', '.join(COMPANIONS[key])})" if key in COMPANIONS else key for key in keys)
    return name, f"{', '.join(listed)}. {NOTES[name]}."


def _option(name: str, default: object, purpose: str) -> tuple[str, str]:
    return name, purpose if default is None else f"{purpose} [{default}]"
