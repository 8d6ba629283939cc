"""`bepo earthquake`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click
import numpy as np

from bepo.accuracy.digits import rounded
from bepo.arrays import Array
from bepo.cli import arguments, display, manual, progress
from bepo.cli.record_arguments import record_options
from bepo.earthquakes.demand import DEMANDS, Demand
from bepo.earthquakes.intensity import SIMULATION, UNITS
from bepo.earthquakes.motion import GroundMotion
from bepo.earthquakes.solving import earthquake, structure_and_motion
from bepo.errors import InputError, quote
from bepo.files.description import read_description
from bepo.files.writing import to_json
from bepo.methods.registry import create_method
from bepo.model.numbers import STANDARD_GRAVITY
from bepo.model.vocabulary import EARTHQUAKE, MOTION, OF_ACCELERATION, STRUCTURE
from bepo.pools.cluster import cluster
from bepo.records.reading import read_record
from bepo.records.response import respond
from bepo.reports.dictionaries import demand_report
from bepo.reports.folders import DEMAND_FILES, write_demand
from bepo.reports.likeness import like_report, like_warnings
from bepo.results.tables import statistic_rows

USUAL_PROBABILITIES = 10.0 ** -np.arange(1, 7)
USUAL_DUCTILITIES = np.array([1.0, 2, 4, 8])
SOLVED_DUCTILITIES = np.array([2.0, 4])
"""When no level is asked: of a method that gives whole curves, and of one that needs a solve for each."""
HEADINGS = {"peak": "peak (m)", "ductility": "ductility", "residual": "residual (m)"}


@click.command(
    "earthquake",
    cls=manual.Explained,
    example="examples/earthquake.toml --set pga=0.3g --set soil=soft\n--ductility 4 -o rarest=1e-3",
    keys=EARTHQUAKE,
    methods=manual.EARTHQUAKE_METHODS,
)
@arguments.file_argument
@arguments.set_option
@arguments.method_option_with(SIMULATION)
@arguments.options_option
@arguments.demand_options
@click.option("--like", metavar="RECORD", help="Fit the motion to this accelerogram, in place of FILE's.")
@record_options
@arguments.scheduler_option
@arguments.json_option
@arguments.out_option(*DEMAND_FILES)
def command(
    file: str | None,
    changes: tuple[str, ...],
    method: str,
    options: tuple[str, ...],
    like: str | None,
    reading: dict[str, Any],
    scheduler: str | None,
    as_json: bool,
    out: Path | None,
    **levels: Array,
) -> None:
    """Peak and residual displacement in a random earthquake.

    FILE describes the structure and the ground motion, in TOML and SI units. Without one, --set must give
    every quantity. Without levels, it shows those that are exceeded with 1e-1 down to 1e-6.
    """
    if file is None and not changes:
        needed = "the structure" + " and the motion" * (like is None)
        raise InputError(f"Give a FILE that describes {needed}, or each key with '--set'.")
    if reading and like is None:
        raise InputError(f"'--{next(iter(reading))}' says how to read a record, so it needs '--like RECORD'.")
    changed = arguments.changes_from(changes, EARTHQUAKE)
    record = None if like is None else read_record(like, **reading)
    fitted = None if record is None else GroundMotion.like(record)
    structure, motion = structure_and_motion(described := _described(file, changed, fitted))
    if fitted:
        vars(motion).update(doubts=fitted.doubts + motion.doubts)
    solver = create_method(method, arguments.options_from(options))
    with cluster(scheduler), progress.solving(out, progress.passes_of(solver) + 1):
        demand = earthquake(structure, motion, solver)
        report = demand_report(demand, levels if any(map(np.size, levels.values())) else _usual(demand))
        if record and fitted:
            response = respond(structure, record)
            report["like"] = like_report(fitted, response, demand)
            doubts = like_warnings(fitted, response, demand)
            demand.warnings += [text for text in doubts if text not in demand.warnings]
            report["warnings"] = list(demand.warnings)
    if as_json:
        click.echo(to_json(report))
    else:
        display.print_model(structure)
        display.print_keys("Motion", MOTION.own(described))
        _print(demand, report)
    display.print_warnings(report["warnings"])
    if out:
        with progress.writing():
            write_demand(out, demand, report, levels, solver, record)
        display.print_warnings(demand.warnings[len(report["warnings"]) :], "In the CSV files: ")


def _described(file: str | None, changed: dict[str, Any], fitted: GroundMotion | None) -> dict[str, Any]:
    """A fit replaces the whole motion of the file, and `--set` goes over both."""
    if fitted:
        changed = EARTHQUAKE.override(fitted.to_dict(), changed)
    described = {} if file is None else read_description(file, EARTHQUAKE, changed)
    return EARTHQUAKE.override(STRUCTURE.own(described) if fitted else described, changed)


def _usual(demand: Demand) -> dict[str, Array]:
    """Round levels, as far out as the curves have been resolved."""
    if not demand.has_curves:
        return {"ductility": SOLVED_DUCTILITIES}
    law, view = demand.approximation.best, demand.silent()
    levels = {"ductility": USUAL_DUCTILITIES}
    for name, curve in law.curves.items():
        reached = law.level(name, USUAL_PROBABILITIES[curve[-1] < USUAL_PROBABILITIES])
        levels[name] = np.unique([float(f"{level:.3g}") for level in reached if level > 0])
    chances = {name: getattr(view, name)(listed) for name, listed in levels.items()}
    return {
        name: levels[name][found.value > np.maximum(found.error, demand.rarest / 2)]
        for name, found in chances.items()
    }


def _print(demand: Demand, report: Mapping[str, Any]) -> None:
    display.print_method(report)
    intensities = [("intensity", "value", "error", "unit")]
    for name, figure in demand.intensities.items():
        value, error = rounded(figure.value, figure.error) if figure.error else (f"{figure.value:.6g}", "0")
        in_g = f", or {figure.value / STANDARD_GRAVITY:.3g} g" * (name in OF_ACCELERATION)
        intensities.append((name, value, error, UNITS[name] + in_g))
    display.print_table(intensities, "The same motion in each measure of intensity")
    if demand.statistics:
        display.print_table(statistic_rows(demand.statistics))
    for name in DEMANDS:
        display.print_curve(report, name, HEADINGS[name], "exceedance")
    if "like" in report:
        _print_like(report["like"])


def _print_like(like: Mapping[str, Any]) -> None:
    rows = [("the record's own", "value", "error", "exceedance", "error")]
    for name in DEMANDS:
        own, chance = like[name], like[name]["exceedance"]
        unbounded = "collapse" if like["collapsed"] else "unknown", ""
        figure = unbounded if own["error"] is None else display.cells(own)
        rows.append((HEADINGS[name], *figure, *(display.cells(chance) if chance else ("", ""))))
    display.print_table(rows, "The record's own demand, and the chance that a random motion's is larger")
    click.echo(f"\n# Fitted to {quote(like['name'])}.\n# In a file, these lines replace its motion.")
    for key, value in like["fitted"].items():
        click.echo(f"{key} = {to_json(value)}")
