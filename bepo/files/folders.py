"""What `--out DIR` writes."""

from pathlib import Path
from typing import Any

from bepo.files.reports import to_json
from bepo.files.writing import write_csv, write_text
from bepo.results.history import History


def write_history(folder: Path, history: History, report: dict[str, Any]) -> None:
    from bepo.plots.style import save

    write_text(folder / "transient.json", to_json(report))
    figures = dict(history.statistics)
    if history.first_passage:
        figures["first_passage"] = history.first_passage.probability
    header = ["time", *(name + suffix for name in figures for suffix in ("", "_error"))]
    columns = [
        history.times,
        *(column for figure in figures.values() for column in (figure.value, figure.error)),
    ]
    write_csv(folder / "transient.csv", [header, *zip(*columns, strict=True)])
    save(history.plot(), folder / "transient.png")
