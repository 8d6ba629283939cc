"""`bepo compare`."""

from pathlib import Path
from typing import Any

import click

from bepo.arrays import Array
from bepo.cli import arguments, display, manual, progress
from bepo.errors import InputError, quote
from bepo.files.writing import to_json, write_json
from bepo.methods.finite_time import REST
from bepo.methods.method import Method
from bepo.methods.registry import create_method, method_names
from bepo.model.vocabulary import OSCILLATOR, spelling
from bepo.plots.style import save
from bepo.reports.dictionaries import measure_report
from bepo.results.field import NodalValues
from bepo.results.meanings import ROOTS, root
from bepo.studies.comparison import CrossCheck, compare, compare_passages, compare_resolvents, fitted


@click.command(
    "compare",
    cls=manual.Explained,
    example="--methods spectral,fd,mc -o fd.shape=65 --out tables",
    keys=OSCILLATOR,
    methods=manual.ALL_METHODS,
)
@arguments.file_argument
@arguments.set_option
@click.option(
    "--methods", metavar="NAMES", help="Methods such as fd,mc,module:Class.  [default: all installed]"
)
@click.option(
    "-o", "--option", "options", multiple=True, metavar="METHOD.OPTION=VALUE", help="Such as fd.shape=65."
)
@arguments.crossing_option
@arguments.serviceability_option
@click.option("--lam", type=float, help="Compare λu_λ at this λ instead of the stationary law.")
@click.option("--first-passage", type=float, metavar="A", help="Compare the passage of |Δ| over this level.")
@arguments.passage_times_option
@arguments.start_option
@click.option("--observable", metavar="G", help="With --lam: a formula in x, y, z and delta.  [default: x^2]")
@arguments.json_option
@arguments.out_option("compare.json", "compare.csv", "compare.tex", "compare.png")
def command(
    file: str | None,
    changes: tuple[str, ...],
    methods: str | None,
    options: tuple[str, ...],
    crossing: Array,
    serviceability: Array,
    lam: float | None,
    first_passage: float | None,
    times: Array,
    start: Any,
    observable: str | None,
    as_json: bool,
    out: Path | None,
) -> int:
    """Several methods on one oscillator. The exit status is 1 if they disagree.

    With --out, the table is also written for LaTeX, as compare.tex.
    """
    oscillator = arguments.oscillator_from(file, changes)
    if (first_passage is None) == bool(times.size):
        raise InputError("'--first-passage' and '--times' need each other.")
    if first_passage is not None and (lam is not None or crossing.size or serviceability.size):
        raise InputError("'--first-passage' takes '--times' and '--start', but no '--lam' or other levels.")
    if lam is None and observable:
        raise InputError("'--observable' needs '--lam'.")
    if lam is None and first_passage is None and start:
        raise InputError("'--start' needs '--lam' or '--first-passage'.")
    if lam is not None and (crossing.size or serviceability.size):
        raise InputError("'--lam' compares λu_λ, and takes '--observable' instead of levels.")
    solvers = _methods(methods, arguments.options_from(options))
    report: dict[str, Any]
    with progress.solving(out, progress.passes_of(*solvers)):
        if first_passage is not None:
            check = compare_passages(
                oscillator, first_passage, times, start or REST, solvers, skip_unsupported=methods is None
            )
            chances = {name: [p.to_dict() for p in own.probability] for name, own in check.results.items()}
            asked = {"level": first_passage, "times": times.tolist(), "start": list(start or REST)}
            report = {"first_passage": {**asked, "probability": chances}}
        elif lam is None:
            check = compare(oscillator, solvers, crossing, serviceability, skip_unsupported=methods is None)
            report = {
                "results": {n: measure_report(m, crossing, serviceability) for n, m in check.results.items()}
            }
        else:
            check = compare_resolvents(oscillator, observable or "x^2", lam, start or REST, solvers)
            report = {"resolvent": {name: own["λu_λ"].to_dict() for name, own in check.figures.items()}}
    verdict = {"agree": check.agree, "conclusive": check.conclusive, "verdicts": check.verdicts}
    report = {**verdict, **report, "seconds": check.seconds, "warnings": check.warnings}
    if as_json:
        click.echo(to_json(report))
    else:
        display.print_model(oscillator)
        click.echo(f"\n{fitted(_with_roots(check), display.width())}")
        display.print_text(f"\n{check.verdict}")
    display.print_warnings(check.warnings)
    if out:
        with progress.writing():
            write_json(out / "compare.json", report)
            check.to_csv(out / "compare.csv")
            check.to_latex(out / "compare.tex")
            save(check.plot(), out / "compare.png")
            for name, result in check.results.items():
                if isinstance(result.approximation.best, NodalValues):
                    result.to_vtu(out / f"resolvent_{name}.vtu")
    return int(not check.agree)


def _with_roots(check: CrossCheck) -> list[list[str]]:
    """A root gets no verdict, since that of its mean square stands for both."""
    rows = []
    for row in check.rows():
        rows.append(row)
        if row[0] in ROOTS:
            rows.append([ROOTS[row[0]], *(str(root(own[row[0]])) for own in check.figures.values()), ""])
    return rows


def _methods(listed: str | None, options: dict[str, Any]) -> list[Method]:
    names = method_names() if listed is None else [name.strip() for name in listed.split(",")]
    own: dict[str, dict[str, Any]] = {name: {} for name in names}
    # A class that is not installed goes by its whole name, or by the part after the colon.
    spelt = {spelling(name.rpartition(":")[2]): name for name in names}
    spelt |= {spelling(name): name for name in names}
    for key, value in options.items():
        name, _, option = key.rpartition(".")
        if name not in spelt or not option:
            raise InputError(
                f"The option {quote(key)} must start with a method in the comparison, as in fd.shape."
            )
        own[spelt[name]][option] = value
    return [create_method(name, own[name]) for name in names]
