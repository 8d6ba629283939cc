"""`bepo fragility`."""

from pathlib import Path

import click

from bepo.arrays import Array
from bepo.cli import arguments, display, manual, progress
from bepo.earthquakes.fragility import fragility
from bepo.earthquakes.intensity import SIMULATION
from bepo.earthquakes.solving import structure_and_motion
from bepo.errors import InputError
from bepo.files.writing import to_json, write_json
from bepo.methods.registry import create_method
from bepo.model.keys import as_number
from bepo.model.numbers import Written, unit_of
from bepo.model.vocabulary import EARTHQUAKE, MOTION, OF_INTENSITY
from bepo.plots.style import save
from bepo.pools.cluster import cluster
from bepo.reports.dictionaries import fragility_report

INTENSITIES = "in m/s² or with units, as 1,2,3 or 0.1g,0.2g or 0.1g:1g:10"


@click.command(
    "fragility",
    cls=manual.Explained,
    example="examples/earthquake.toml --pga 0.2g:1g:9 --ductility 2,4",
    keys=EARTHQUAKE,
    methods=manual.EARTHQUAKE_METHODS,
)
@arguments.file_argument
@arguments.set_option
@click.option("--pga", metavar="LEVELS", help=f"Peak ground accelerations, {INTENSITIES}.")
@click.option("--spectral-acceleration", metavar="LEVELS", help="Spectral accelerations, in place of those.")
@arguments.demand_options
@click.option("--hazard", metavar="CSV", help="A hazard curve: intensities and annual rates of exceedance.")
@arguments.method_option_with(SIMULATION)
@arguments.options_option
@arguments.scheduler_option
@arguments.json_option
@arguments.out_option("fragility.json", "fragility.csv", "fragility.tex", "fragility.png")
def command(
    file: str | None,
    changes: tuple[str, ...],
    pga: str | None,
    spectral_acceleration: str | None,
    hazard: str | None,
    method: str,
    options: tuple[str, ...],
    scheduler: str | None,
    as_json: bool,
    out: Path | None,
    **levels: Array,
) -> None:
    """The probability of exceeding a limit against the intensity.

    FILE describes the structure and the ground motion, whose intensity is not needed.
    """
    if (pga is None) == (spectral_acceleration is None):
        raise InputError("Give the intensities by one of '--pga' and '--spectral-acceleration'.")
    described = arguments.earthquake_keys(file, changes, any_intensity := {"sigma": 1.0})
    structure, motion = structure_and_motion(EARTHQUAKE.override(described, any_intensity))
    solver = create_method(method, arguments.options_from(options))
    with cluster(scheduler), progress.solving(out, 2 if hazard else 1):
        found = fragility(
            structure,
            motion,
            pga=_accelerations("pga", pga),
            spectral_acceleration=_accelerations("spectral_acceleration", spectral_acceleration),
            hazard=hazard,
            method=solver,
            **levels,
        )
    report = fragility_report(found)
    if as_json:
        click.echo(to_json(report))
    else:
        display.print_model(structure)
        display.print_keys(
            "Motion", {k: v for k, v in MOTION.own(described).items() if k not in OF_INTENSITY}
        )
        display.print_table(found.rows(), f"Chance of exceeding each limit, by {found.method}")
    display.print_warnings(found.warnings)
    if out:
        with progress.writing():
            write_json(out / "fragility.json", report)
            found.to_csv(out / "fragility.csv")
            found.to_latex(out / "fragility.tex")
            save(found.plot(), out / "fragility.png")


def _accelerations(measure: str, text: str | None) -> list[float] | None:
    """Levels as for any flag, each of which may carry a unit."""
    if text is None or ":" not in text:
        return None if text is None else [as_number(measure, part) for part in text.split(",")]
    *ends, count = text.split(":")
    numbers = [as_number(measure, end) for end in ends]
    if len(units := {unit_of(number) for number in numbers if number}) > 1 and "" in units:
        raise InputError(f"Give both ends of '{measure}' their unit, as in 0.1g:1g:10.")
    flag = f"--{measure.replace('_', '-')}"
    spaced = arguments.parse_levels(flag, ":".join([*map(str, numbers), count]), signed=False)
    return [Written(value, max(units, default="")) for value in spaced]
