"""`bepo design`."""

from pathlib import Path
from typing import Any

import click

from bepo.cli import arguments, display
from bepo.earthquakes.design import design
from bepo.earthquakes.intensity import SIMULATION
from bepo.earthquakes.solving import structure_and_motion
from bepo.errors import InputError, quote
from bepo.files.writing import to_json, write_csv, write_json
from bepo.methods.registry import create_method
from bepo.model.vocabulary import EARTHQUAKE, OF_INTENSITY, STRUCTURE
from bepo.plots.style import save
from bepo.pools.cluster import cluster
from bepo.reports.dictionaries import design_report


@click.command("design")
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

    FILE describes the structure and the ground motion, and need not give that key. For example:

    \b
    bepo design examples/earthquake.toml --vary b --between 0.005,0.1 \\
    --ductility 4 --probability 1e-4
    """
    if len(ends := between.split(",")) != 2:
        raise InputError(f"'--between' takes LOW,HIGH, not {quote(between)}.")
    structure, motion = structure_and_motion(_described(file, changes, vary, ends[1]))
    solver = create_method(method, arguments.options_from(options))
    with cluster(scheduler), display.progress_bar():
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
        display.print_settings("Structure", report["structure"])
        display.print_settings("Motion", report["motion"])
        display.print_table(found.rows())
    display.print_warnings(found.warnings)
    if out:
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
