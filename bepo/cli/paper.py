"""`bepo paper`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from bepo.cli import arguments, display, manual, progress
from bepo.files.writing import to_json, write_json
from bepo.model.oscillator import PAPER_CASE
from bepo.paper.examples import CROSSING, SERVICEABILITY, hysteresis_paths, solve_examples
from bepo.paper.tables import PRINTED, compute_tables, matches_print, paper_scheme
from bepo.plots.curves import pde_against_simulation
from bepo.plots.style import composed, save
from bepo.reports.dictionaries import measure_report
from bepo.results.measure import Measure
from bepo.studies.flattening import lambda_study

FULL = (129, 4e6)
"""The paper's nodes along each axis, and a duration of simulation. Its own, 10⁹, takes 250 times as long."""
QUICK = (33, 5e4)
"""The same for a first look."""
LAMBDA_NODES = 65
"""The study of λ takes a solve for each λ, so its grid is coarser."""
USUAL_PASSES = 8
"""For the progress bar: the two tables, the grids of the curves, and the simulation."""
CAPTIONS = {
    "crossing_rate": display.CURVES["crossing_rate"],
    "serviceability": "Chance that the permanent deformation |Δ| is within a level",
}
ROWS = {
    "differences": ("λ‖u(h) − u(h/2)‖", "λ‖u(h/2) − u(h/4)‖", "λ‖u(h/4) − u(h/8)‖"),
    "orders": ("p(h)", "p(h/2)"),
}


@click.command("paper", cls=manual.Explained, example="--quick --out paper")
@click.option(
    "--quick", is_flag=True, help="Use 33³ nodes for 129³, which does not give the printed numbers."
)
@arguments.json_option
@arguments.out_option("paper.json", "crossing_rate.png", "serviceability.png", "hysteresis.png", "lambda.png")
def command(quick: bool, as_json: bool, out: Path | None) -> int:
    """Reproduce the paper's tables and curves. With --out, draw its figures too."""
    nodes, duration = QUICK if quick else FULL
    with progress.solving(out, USUAL_PASSES):
        tables, measures = compute_tables(nodes), solve_examples(nodes, duration)
    results = {name: measure_report(measure, CROSSING, SERVICEABILITY) for name, measure in measures.items()}
    curves = {
        q: {name: result[q] for name, result in results.items()} for q in ("crossing_rate", "serviceability")
    }
    warnings = [f"{name}: {text}" for name, result in results.items() for text in result["warnings"]]
    matches = None if quick else matches_print(tables)
    report = {"tables": tables, "printed": PRINTED, "matches": matches, **curves, "warnings": warnings}
    if as_json:
        click.echo(to_json(report))
    else:
        _print(report)
    display.print_warnings(warnings)
    if out:
        with progress.writing():
            write_json(out / "paper.json", report)
            _draw(measures, min(nodes, LAMBDA_NODES), out)
    return int(matches is False)


def _print(report: dict[str, Any]) -> None:
    for question in ("crossing_rate", "serviceability"):
        pairs = zip(*report[question].values(), strict=True)
        rows = [
            [f"{pde['level']:g}", *display.cells(pde), *display.cells(simulated)] for pde, simulated in pairs
        ]
        display.print_table(
            [["level", f"{question}, PDE", "error", "simulation", "error"], *rows], CAPTIONS[question]
        )
    for table, columns in report["tables"].items():
        rows = [
            [label, *(f"{source[d][kind][row]:.4f}" for d in "xyz" for source in (columns, PRINTED[table]))]
            for kind, labels in ROWS.items()
            for row, label in enumerate(labels)
        ]
        display.print_table([[f"Table {table}", "x", "printed", "y", "printed", "z", "printed"], *rows])
    verdicts = {
        True: "All 30 numbers match the printed ones, to 0.0001 in the norms and 0.01 in the orders.",
        False: "Some numbers do NOT match the printed ones.",
        None: "These grids are four times coarser than the paper's; leave out --quick to match its numbers.",
    }
    display.print_text(f"\n{verdicts[report['matches']]}")


def _draw(measures: dict[str, Measure], nodes: int, out: Path) -> None:
    for question, levels in (("crossing_rate", CROSSING), ("serviceability", SERVICEABILITY)):
        pde, simulated = (getattr(measure.silent(), question) for measure in measures.values())
        dense = np.linspace(levels[0], levels[-1], 121)
        figure = pde_against_simulation(question, (dense, pde(dense)), (levels, simulated(levels)))
        save(figure, out / f"{question}.png")
    plastic, bilinear = hysteresis_paths()
    save(composed(*plastic.panels(), *bilinear.panels(), rows=2), out / "hysteresis.png")
    starts = [(0.0, 0.0, 0.0), (1.0, 1.0, 0.5), (-2.0, 0.0, -1.0)]
    study = lambda_study(PAPER_CASE, "x^2", np.geomspace(1e-3, 10, 9), starts, paper_scheme(nodes))
    save(study.plot(), out / "lambda.png")
