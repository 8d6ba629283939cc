"""Responses to records: what `--json` prints, and what `--out` writes."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bepo.accuracy.estimate import Estimate
from bepo.errors import InputError
from bepo.files.writing import writable_folder, write_csv, write_json
from bepo.plots import records as plots
from bepo.plots.style import composed, save
from bepo.records.response import UNITS, Response
from bepo.records.spectrum import USUAL_PERIODS
from bepo.runtime import quietly, report_progress

SUMMARY_FILES = ("respond.json", "respond.csv")
RECORD_FILES = tuple(
    f"{name}.{kind}" for name in ("history", "hysteresis", "spectrum") for kind in ("csv", "png")
)
RECORD_KEYS = ("points", "dt", "pga", "arias_intensity", "significant_duration")
LONGEST_NAME = 60
"""Of a record's folder, in characters, which take up to four bytes each."""


def response_report(file: str, response: Response) -> dict[str, Any]:
    """JSON has no infinity, so the figures of a collapse are null."""
    record = response.record
    measures = {key: getattr(record, key) for key in RECORD_KEYS[1:]}
    figures = {
        name: figure.to_dict() if math.isfinite(figure.value + figure.error) else _unbounded(figure)
        for name, figure in response.figures.items()
    }
    return {
        "file": file,
        "structure": response.structure.to_dict(),
        "record": {"points": record.acceleration.size, **measures},
        **figures,
        "collapsed": response.collapsed,
        "warnings": list(response.warnings),
    }


def _unbounded(figure: Estimate) -> dict[str, float | None]:
    return {"value": figure.value if math.isfinite(figure.value) else None, "error": None}


def failure_report(file: str, failure: Exception) -> dict[str, Any]:
    unknown = dict.fromkeys(("structure", "record", *UNITS, "collapsed"))
    return {"file": file, **unknown, "warnings": [], "error": str(failure)}


def prepared_folders(out: Path, records: Sequence[str]) -> list[Path]:
    """One for each record, checked before the work starts. Numbers keep records of the same name apart."""
    digits = len(str(len(records)))
    names = (re.sub(r"[^\w.-]", "_", Path(path).stem)[:LONGEST_NAME].rstrip(".") for path in records)
    folders = [out / f"{number:0{digits}}_{name}" for number, name in enumerate(names, 1)]
    folders = folders if len(records) > 1 else [out]
    inputs = {os.path.realpath(path): path for path in records}
    for folder, files in [(out, SUMMARY_FILES), *((folder, RECORD_FILES) for folder in folders)]:
        for file in files:
            if lost := inputs.get(os.path.realpath(folder / file)):
                raise InputError(f"'--out' would write over the record '{lost}'; choose another folder.")
        if folder.exists():
            writable_folder(folder, files)
    return folders


def write_responses(
    out: Path,
    folders: Sequence[Path],
    outcomes: Sequence[Response | Exception],
    reports: list[dict[str, Any]],
) -> None:
    write_json(out / "respond.json", reports if len(reports) > 1 else reports[0])
    write_csv(out / "respond.csv", _summary(reports))
    for done, (folder, outcome) in enumerate(zip(folders, outcomes, strict=True)):
        report_progress("Files and plots", done / len(folders))
        if isinstance(outcome, Response):
            with quietly():
                _write_response(writable_folder(folder), outcome)


def _summary(reports: Sequence[dict[str, Any]]) -> Iterator[list[Any]]:
    figures = (name + suffix for name in UNITS for suffix in ("", "_error"))
    yield ["file", *RECORD_KEYS, *figures, "collapsed", "warnings", "error"]
    for report in reports:
        yield [
            report["file"],
            *((report["record"] or {}).get(key) for key in RECORD_KEYS),
            *((report[name] or {}).get(part) for name in UNITS for part in ("value", "error")),
            *(report["collapsed"], " ".join(report["warnings"]), report.get("error")),
        ]


def _write_response(folder: Path, response: Response) -> None:
    path, record, period = response.path, response.record, response.structure.period
    columns = {
        "time": path.t.round(12),
        "ground_acceleration": np.interp(
            path.t.round(12), record.times.round(12), record.acceleration, right=0
        ),
        "displacement": path.x,
        "velocity": path.y,
        "elastic_deformation": path.z,
        "restoring_force": path.restoring_force,
    }
    for name, header in (("history", [*columns]), ("hysteresis", ["displacement", "restoring_force"])):
        rows = zip(*(columns[column].tolist() for column in header), strict=True)
        write_csv(folder / f"{name}.csv", [header, *rows])
    history, hysteresis = response.panels()
    save(composed(history), folder / "history.png")
    save(composed(hysteresis), folder / "hysteresis.png")
    spectrum = record.spectrum(USUAL_PERIODS)
    curve = zip(USUAL_PERIODS, spectrum.value, spectrum.error, strict=True)
    write_csv(folder / "spectrum.csv", [("period", "pseudo_acceleration", "error"), *curve])
    panel = partial(plots.spectrum, USUAL_PERIODS, spectrum, period)
    save(composed(panel, subject={"record": record.name}), folder / "spectrum.png")
