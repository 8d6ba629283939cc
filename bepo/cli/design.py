"""`bepo design`."""

from pathlib import Path
from typing import Any

import click

from bepo.cli import arguments, display, manual, progress
from bepo.earthquakes.design import design
from bepo.earthquakes.intensity import SIMULATION
from bepo.earthquakes.solving import structure_and_motion
from bepo.errors import InputError, quote
from bepo.files.writing import to_json, write_csv, write_json
from bepo.methods.registry import create_method
from bepo.model.units import converted_units
from bepo.model.vocabulary import EARTHQUAKE, MOTION, OF_INTENSITY, STRUCTURE
from bepo.plots.style import save
from bepo.pools.cluster import cluster
from bepo.reports.dictionaries import design_report


@click.command(
    "design",
    cls=manual.Explained,
    example="examples/earthquake.toml --vary b --between 0.005,0.1\n--ductility 4 --probability 1e-4",
    keys=EARTHQUAKE,
    methods=manual.EARTHQUAKE_METHODS,
)
@arguments.file_argument
@arguments.set_option
@click.option("--vary", metavar="KEY", required=True, help="What to choose, such as b or yield_acceleration.")
@click.option("--between", metavar="LOW,HIGH", required=True, help="The values that it may take.")
@click.option("--probability", metavar="P", required=True, help="The target for exceeding the one limit.")
@arguments.demand_options
@arguments.method_option_with(SIMULATION)
@arguments.options_option
@arguments.scheduler_option
@arguments.json_option
@arguments.out_option("design.json", "trials.csv", "design.png")
def command(
    file: str | None,
    changes: tuple[str, ...],
    vary: str,
    between: str,
    probability: str,
    method: str,
    options: tuple[str, ...],
    scheduler: str | None,
    as_json: bool,
    out: Path | None,
    **levels: Any,
) -> None:
    """The value of one key that meets a target probability.

    FILE describes the structure and the ground motion, and need not give that key.
    """
    if len(ends := between.split(",")) != 2:
        raise InputError(f"'--between' takes LOW,HIGH, not {quote(between)}.")
    structure, motion = structure_and_motion(described := _described(file, changes, vary, ends[1]))
    solver = create_method(method, arguments.options_from(options))
    with cluster(scheduler), progress.solving(out):
        found = design(
            structure,
            motion,
            vary=vary,
            between=(ends[0], ends[1]),
            probability=probability,
            method=solver,
            **levels,
        )
    report = design_report(found)
    if as_json:
        click.echo(to_json(report))
    else:
        span = {found.key: " to ".join(map(str.strip, ends))}
        varied = described | span if found.key in described else EARTHQUAKE.override(described, span)
        display.print_keys("Structure", STRUCTURE.own(varied))
        display.print_keys("Motion", MOTION.own(varied))
        unit = f" in {si}" if (si := converted_units([{found.key: ends[1]}]).get(found.key)) else ""
        caption = f"The {found.key}{unit} at which the chance is {probability}, by {found.method}"
        display.print_table(found.rows(), caption)
    display.print_warnings(found.warnings)
    if out:
        with progress.writing():
            write_json(out / "design.json", report)
            values, chances = found.trials
            rows = zip(values, chances.value, chances.error, strict=True)
            write_csv(out / "trials.csv", [(found.key, "probability", "probability_error"), *rows])
            save(found.plot(), out / "design.png")


def _described(file: str | None, changes: tuple[str, ...], vary: str, value: str) -> dict[str, Any]:
    """With the varied key at this value, if nothing else gives its quantity."""
    (key,) = supplied = EARTHQUAKE.canonical([(vary, value)])
    if key not in (*STRUCTURE.quantity_of, *OF_INTENSITY):
        supplied = {}
    described = arguments.earthquake_keys(file, changes, supplied)
    is_given = any(EARTHQUAKE.quantity_of[name] == EARTHQUAKE.quantity_of[key] for name in described)
    return described if is_given else described | supplied
