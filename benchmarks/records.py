"""Records

The response of a yielding frame to 8,000 points of a sample motion at 0.005 s: the peak, the residual and the
energy, with their errors and the ring-down. Nobody's time includes building the model.

The peers come from `pip install ".[benchmarks]"`. Both take Newmark steps at the record's own step, and
give no error. OpenSeesPy runs in one call with no recorder; on Linux it may need its own
`openseespylinux/lib` in `LD_LIBRARY_PATH`. `sdof` has no hardening, so it gets α = 0.
"""

import sys
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from types import ModuleType

import numpy as np

import bepo
from benchmarks.harness import Figure, product_clock, seconds, timed

POINTS, DT, MANY_POINTS = 8000, 0.005, 1_000_000
FRAME = {"period": 1, "damping_ratio": 0.05, "alpha": 0.05, "b": 0.03}
MOTION = {"arias_intensity": 3, "soil": "firm", "significant_duration": 19}
DRAG = "-0.3*y - y*abs(y)"
REPEATS = 21


def response(record: bepo.Record, **changes: object) -> bepo.Response:
    return bepo.respond(bepo.Structure.from_dict(FRAME | changes), record)


def peer(name: str) -> ModuleType | None:
    try:
        return import_module(name)
    except (ImportError, RuntimeError) as error:  # OpenSeesPy raises the second if a library is missing.
        print(f"{name} is left out: {error}", file=sys.stderr)
        return None


def set_up(ops: ModuleType, record: bepo.Record) -> None:
    frame = bepo.Structure.from_dict(FRAME)
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(1, 0.0)
    ops.node(2, 0.0, "-mass", 1.0)
    ops.fix(1, 1)
    ops.uniaxialMaterial("Steel01", 1, frame.k * frame.b, frame.k, frame.alpha)
    ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
    ops.rayleigh(2 * FRAME["damping_ratio"] * frame.k**0.5, 0.0, 0.0, 0.0)
    ops.timeSeries("Path", 1, "-dt", record.dt, "-values", *record.acceleration.tolist())
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("FullGeneral")
    ops.test("NormUnbalance", 1e-8, 20)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")


def opensees(ops: ModuleType, record: bepo.Record) -> tuple[float, float]:
    """Its seconds, and its peak, which is read in a run that is not timed."""
    times, peak = [], 0.0
    for _ in range(REPEATS):
        set_up(ops, record)
        times.append(timed(partial(ops.analyze, POINTS - 1, DT))[0])
    set_up(ops, record)
    for _ in range(POINTS - 1):
        ops.analyze(1, DT)
        peak = max(peak, abs(ops.nodeDisp(2, 1)))
    return float(np.median(times)), peak


def figures() -> Iterator[Figure]:
    ground = bepo.GroundMotion.from_dict(MOTION).accelerograms(dt=DT)[1][0, :POINTS]
    record, product = bepo.Record(ground, DT), product_clock()
    found = response(record)
    ours = seconds(partial(bepo.respond, found.structure, record), 5 * REPEATS)
    yield Figure("Ductility", found.ductility.value)
    yield Figure("Relative error of the peak", found.peak.error / found.peak.value, at_most=3e-3)
    yield Figure("Milliseconds", 1e3 * ours)
    yield Figure("Products", ours / product(), at_most=0.05)
    if ops := peer("openseespy.opensees"):
        theirs, peak = opensees(ops, record)
        yield Figure("OpenSeesPy, relative error of the peak", abs(peak / found.peak.value - 1))
        yield Figure("Times as fast as OpenSeesPy", theirs / ours, at_least=25)
    if sdof := peer("sdof"):
        k, plastic = found.structure.k, response(record, alpha=0).peak.value
        damping = 2 * FRAME["damping_ratio"] * k**0.5
        integrate = partial(sdof.integrate, -ground, DT, k, damping, 1.0, fy=k * FRAME["b"])
        yield Figure("`sdof`, relative error of the peak", abs(np.abs(integrate()[0]).max() / plastic - 1))
        yield Figure("Times as fast as `sdof`", seconds(integrate, REPEATS) / ours)
    tenth, whole = (
        seconds(partial(response, bepo.Record(np.resize(ground, points), DT)), 7)
        for points in (MANY_POINTS // 10, MANY_POINTS)
    )
    yield Figure("A million points, milliseconds", 1e3 * whole)
    yield Figure("That over the time for 100,000", whole / tenth, at_most=12)
    dragged = partial(response, record, force=DRAG)
    dragged()
    yield Figure(f"8,000 points with `{DRAG}` added, products", seconds(dragged) / product())
    periods = np.geomspace(0.02, 10, 100)
    yield Figure(
        "Their spectrum at 100 periods, products", seconds(lambda: record.spectrum(periods)) / product()
    )
