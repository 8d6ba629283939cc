"""Records in each format are read rightly, or refused with the cause."""

import click
import numpy as np
import pytest

import bepo
from bepo.cli.record_arguments import record_options
from bepo.files import columns

G = 9.80665
TIMES = 0.02 * np.arange(63)
WAVE = np.round(0.3 * np.sin(7 * TIMES + 0.2) * np.exp(-TIMES), 5)
ROWS = [f"{time:.2f},{value:.5f}" for time, value in zip(TIMES, WAVE, strict=True)]
COLUMN = "".join(f"{value:.5f}\n" for value in WAVE)


def block(values=WAVE, form="{:15.7E}", width=5):
    rows = (values[start : start + width] for start in range(0, len(values), width))
    return "".join("".join(map(form.format, row)) + "\n" for row in rows)


def peer(body=None, count="NPTS=     63, DT=   .0200 SEC,", kind="ACCELERATION TIME SERIES IN UNITS OF G"):
    return f"PEER NGA STRONG MOTION DATABASE RECORD\nTown, 1/2/1990, 90\n{kind}\n{count}\n{body or block()}"


def esm(kind="ACCELERATION", units="cm/s^2", peak=None):
    return (
        "EVENT_NAME: TOWN\nVS30_M/S: 300\nSAMPLING_INTERVAL_S: 0.020000\nNDATA: 63\n"
        f"UNITS: {units}\nFULL_SCALE_G: 2\n"
        f"PGA_CM/S^2: {peak or 100 * WAVE.max():.6f}\nDATA_TYPE: {kind}\nUSER1: \n"
    ) + block(WAVE * (1 if units == "m/s^2" else 100), "{:.6f}", 1)


def knet(peak="50.000", seconds=2, factor="2000(gal)/8000000"):
    counts = -12000 + 200_000 * np.tile([0, 1, 0, -1], 50)
    return (
        f"Origin Time       2001/02/03 04:05:00\nSampling Freq(Hz) 100Hz\nDuration Time(s)  {seconds}\n"
        f"Dir.              4\nScale Factor      {factor}\nMax. Acc. (gal)   {peak}\nMemo.\n"
    ) + block(counts, "{:8d} ", 8)


def table(header="time,acc (g)", rows=ROWS):
    return "\n".join([header, *rows, ""])


def timed(times, form):
    return table(rows=[f"{time:{form}},0.1" for time in times])


def with_row(index, row):
    return table(rows=[*ROWS[:index], row, *ROWS[index + 1 :]])


@pytest.fixture
def read(tmp_path):
    def run(content, name="record.txt", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return bepo.read_record(tmp_path / name, **options)

    return run


IN_G, BARE = {"units": "g"}, {"units": "g", "dt": 0.02}
THREE = table("t,NS (g),EW (g)", [f"{row.split(',')[0]},0.5,{row.split(',')[1]}" for row in ROWS])
SOUND = {
    "PEER": (peer(), {}),
    "PEER, agreeing options": (peer(), BARE),
    "older PEER": (peer(count="63    0.0200    NPTS, DT"), {}),
    "filter points": (peer(kind="ACCELERATION TIME HISTORY IN UNITS OF G. FILTER POINTS: HP=0.1 Hz"), {}),
    "peaks in the header": (peer(kind="ACCELERATION IN UNITS OF G, PGA= .2 G, PGV= 29 CM/SEC"), {}),
    "run together": (peer(block(form="{:.5E}")), {}),
    "run together, fixed": (peer(block(form="{:8.5f}")), {}),
    "D exponents": (peer(block().replace("E", "D").replace("e", "d")), {}),
    "filled with zeros": (peer(block(np.r_[WAVE, 0, 0])), {}),
    "no last line end": (peer().rstrip(), {}),
    "free text": ("63 points at equal spacing of 0.02 sec\nThe units are (g)\n" + block(width=8), {}),
    "comments": ("# 1995-01-17\n# units: g\n# dt = 20 ms\n" + COLUMN, {}),
    "one column": (COLUMN, BARE),
    "one named column": ("Acceleration [g]\n" + COLUMN, {"dt": 0.02}),
    "one column, decimal commas": (COLUMN.replace(".", ","), BARE),
    "one line": (COLUMN.replace("\n", ", "), BARE),
    "a count first": ("63\n" + COLUMN, BARE),
    "a count and a step first": ("63 0.02\n" + block(), IN_G),
    "several to a line": (block(), BARE),
    "full lines": (block(width=3), BARE),
    "no header": (table(""), IN_G),
    "spaces": (table("Time (s)  Acc. (g)").replace(",", "   "), {}),
    "single spaces": (table("# time (s) acc (g)").replace(",", " "), {}),
    "tabs, decimal commas": (table().replace(",", "\t").replace(".", ","), {}),
    "spaces, decimal commas": (table().replace(",", " ").replace(".", ","), {}),
    "semicolons": (table().replace(",", ";").replace(".", ","), {}),
    "quotes": ('"' + table().replace(",", '";"').replace(".", ",").replace("\n", '"\n"')[:-1], {}),
    "a row of units": (table("Title\n\ntime,acc\ns,g"), {}),
    "empty columns": (table().replace("\n", ",,\n,").replace("time", ",time"), {}),
    "an index": (table(",time,acc (g)", [f"{n},{row}" for n, row in enumerate(ROWS)]), {}),
    "remarks": (with_row(5, ROWS[5] + ",first peak").replace("(g)", "(g),note"), {}),
    "a label first": (table("station,time,acc (g)", [f"ELC,{row}" for row in ROWS]), {}),
    "time last": (table("acc (g),time", [",".join(row.split(",")[::-1]) for row in ROWS]), {}),
    "other quantities": (table("t,acc (g),vel (cm/s),disp (cm)", [f"{row},1.5,2" for row in ROWS]), {}),
    "notes below": (table() + "\nMax,0.3\n63 points in all\n*** End ***\n", {}),
    "milliseconds": (table("t [ms],a [g]", [f"{20 * n},{value}" for n, value in enumerate(WAVE)]), {}),
    "a counter": (table("", [f"{n + 1},{value}" for n, value in enumerate(WAVE)]), BARE),
    "a late start": (table(rows=[f"{5.02 + 0.02 * n},{value}" for n, value in enumerate(WAVE)]), {}),
    "column by name": (THREE, {"column": "ew"}),
    "column by number": (THREE, {"column": "3"}),
    "columns in two units": (THREE.replace("NS (g),EW", "acc (gal),acc"), {"column": 3}),
    "full-width signs": (table("time,acc（g）").replace(".", "．"), {}),
    "UTF-16": (table().encode("utf-16"), {}),
    "BOM, CR, minus signs": ("\ufeff" + table().replace("\n", "\r").replace("-", "−"), {}),
    "code page": (table("Séisme à Nice\ntemps,accélération (g)").encode("cp1252"), {}),
}


@pytest.mark.parametrize(("content", "options"), SOUND.values(), ids=SOUND)
def test_each_way_of_writing_gives_the_same_record(read, content, options):
    record = read(content, **options)
    assert record.acceleration == pytest.approx(G * WAVE, rel=1e-12)
    assert (record.dt, record.name, record.doubts) == (0.02, "record.txt", ())


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        *[(name, G) for name in ("acc_g", "Accel in g", "a/g", "ACC [G]")],
        *[(name, 1) for name in ("a (m/s^2)", "acc m/s/s", "a_g [m s-2]", "acc_mps2")],
        *[(name, 0.01) for name in ("a (cm/s²)", "gal", "acc (cm/sec2)", "a_cm_s2")],
        ("a (in/s2)", 0.0254),
        ("a (ft/s**2)", 0.3048),
        ("a (mm/s2)", 0.001),
        ("a (%g)", G / 100),
        ("a (mg)", G / 1000),
    ],
)
def test_units_in_a_columns_name(read, name, factor):
    assert read(table(f"time,{name}")).acceleration == pytest.approx(factor * WAVE)


@pytest.mark.parametrize("units", ["cm/s^2", "m/s^2"])
def test_esm(read, units):
    record = read(esm(units=units), scale=-2)
    assert record.acceleration == pytest.approx(-2 * WAVE)
    assert (record.dt, record.doubts) == (0.02, ())


def test_knet_loses_its_offset(read):
    record = read(knet())
    assert record.acceleration == pytest.approx(np.tile([0, 0.5, 0, -0.5], 50))
    assert (record.dt, record.doubts) == (0.01, ())


@pytest.mark.parametrize(
    ("step", "form"),
    [(1 / 256, ".3f"), (1 / 300, ".4f"), (0.005, ".2f"), (0.0125, ".2f"), (0.0125, ".4g"), (1 / 60, ".3e")],
)
def test_rounded_times_give_the_exact_step(read, step, form):
    assert read(timed(step * np.arange(1, 2000), form)).dt == pytest.approx(step, rel=1e-12)


def test_times_summed_in_single_precision(read):
    assert read(timed(np.cumsum(np.full(4000, 0.01, "f4")), ".7g")).dt == pytest.approx(0.01, rel=1e-4)


REFUSED = {
    "velocity": (peer(kind="VELOCITY TIME SERIES IN UNITS OF CM/S"), IN_G, "velocity"),
    "displacement": (peer(kind="DISPLACEMENT TIME HISTORY IN UNITS OF CM"), IN_G, "displacement"),
    "by its suffix": (COLUMN, BARE | {"name": "a.VT2"}, "velocity"),
    "ESM velocity": (esm("VELOCITY", "cm/s"), {}, "velocity"),
    "ESM spectrum": (esm("ACCELERATION RESPONSE SPECTRUM"), {}, "spectrum"),
    "a column of velocity": (table("time,vel"), IN_G, "velocity"),
    "a unit of velocity": (table("time,x (cm/s)"), IN_G, "velocity"),
    "a spectrum": (table("Period (s),Sa (g)"), {}, "spectrum"),
    "too few": (peer(block(WAVE[:-4])), {}, "63 points, but there are 59"),
    "too many": (peer(count="NPTS= 60, DT= .02"), {}, "60 points, but there are 63"),
    "cut in an exponent": (peer()[:-2], {}, "cut off"),
    "cut before an exponent": (peer()[:-5], {}, "cut off"),
    "cut in the decimals": (table()[:-3], {}, "cut off"),
    "cut in a row": (table() + "1.26", {}, "line 65"),
    "K-NET cut": (knet(seconds=3), {}, "cut off"),
    "K-NET cut in a count": (knet()[:-3], {}, "cut off"),
    "K-NET without a factor": (knet(factor="2000(gal)/0"), {}, "scale factor"),
    "no units": (table("time,acc"), {}, "--units"),
    "g for ground": (table("time,a_g"), {}, "--units"),
    "a peak's units": ("Peak acceleration (g) 0.3\n" + COLUMN, {"dt": 0.02}, "--units"),
    "tenths of g": (peer(kind="ACCELERATION IN UNITS OF G/10"), {}, "--units"),
    "no step": (COLUMN, IN_G, "--dt"),
    "a step of zero": (peer(count="NPTS= 63, DT= .0000"), {}, "--dt"),
    "times without a unit": (timed(range(0, 200, 10), "d"), {}, "--dt"),
    "other units": (peer(), {"units": "gal"}, "as g, but 'units' is cm/s2"),
    "another step": (table(), {"dt": 0.01}, "0.02 s, but 'dt' is 0.01"),
    "a gap": (table(rows=ROWS[:30] + ROWS[33:]), {}, "line 32"),
    "one sample lost": (timed(np.delete(np.arange(100) / 100, 50), ".2f"), {}, "line 52"),
    "a repeated row": (table(rows=ROWS[:30] + ROWS[29:]), {}, "evenly"),
    "uneven": (timed(np.cumsum([0.01, 0.03] * 20), ".2f"), {}, "evenly"),
    "two steps": (timed(np.cumsum([0.01] * 30 + [0.012] * 30), ".3f"), {}, "evenly"),
    "backwards": (table(rows=ROWS[::-1]), {}, "evenly"),
    "NaN first": (with_row(0, "0,NaN"), {}, "line 2"),
    "NaN alone": ("nan\n" + COLUMN, BARE, "line 1"),
    "a blank": (with_row(9, "0.18,"), {}, "line 11, a value is missing"),
    "a word last": (with_row(62, "1.24,lost"), {}, "line 64"),
    "a word first": (with_row(0, "ca. 0.00,0.1"), {}, "line 2"),
    "only times": (table(rows=[f"{time:.2f}," for time in TIMES]), BARE, "no column of accelerations"),
    "thousandths of g": (table("time,acc (g) x 1000"), {}, "--units"),
    "a stray comma": (with_row(9, "0.18,0,12"), {}, "line 11"),
    "two records": (COLUMN + "second component\n" + COLUMN, BARE, "line 64"),
    "two accelerations": (THREE, {}, "'NS (g)', 'EW (g)'"),
    "components without times": (block(np.c_[WAVE, WAVE[::-1], -WAVE].ravel(), width=3), BARE, "--column"),
    "commas for both": (table().replace(".", ","), {}, "semicolons"),
    "no such column": (THREE, {"column": 4}, "only 3"),
    "the column of times": (THREE, {"column": 1}, "times"),
    "empty": ("", BARE, "no row of numbers"),
    "one sample": ("0.1\n", BARE, "two samples"),
    "huge": ("1e300\n1\n", BARE, "too large"),
    "unknown units": (COLUMN, {"units": "m/s"}, "'units' must be one of"),
    "no scale": (peer(), {"scale": 0}, "'scale'"),
}


@pytest.mark.parametrize(("content", "options", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_cause(read, content, options, cause):
    with pytest.raises(bepo.InputError) as refusal:
        read(content, **options)
    assert cause in str(refusal.value).split("': ")[-1]


DOUBTED = {
    "ESM's peak": (esm(peak=40), {}, "peak of 40"),
    "K-NET's peak": (knet(peak="55.000"), {}, "peak of 55"),
    "too strong": (block(981 * WAVE, width=1), BARE, "check the units"),
    "too weak": (COLUMN, BARE | {"units": "gal"}, "check the units"),
    "a factor": ("Scale factor: 0.5\n" + COLUMN, BARE, "not applied"),
    "a coarse step": (COLUMN, BARE | {"dt": 20}, "seconds"),
    "an empty line": (COLUMN.replace("\n", "\n\n", 1), BARE, "line 2 is empty"),
    "a lost exponent": ("0.1\n0.25\n" * 9 + "-2.1", BARE, "cut off"),
}


@pytest.mark.parametrize(("content", "options", "cause"), DOUBTED.values(), ids=DOUBTED)
def test_a_doubt_is_issued_and_kept(read, content, options, cause):
    with pytest.warns(bepo.AccuracyWarning, match=cause):
        assert cause in "".join(read(content, **options).doubts)


def test_a_workbook(tmp_path):
    book, path = pytest.importorskip("openpyxl").Workbook(), tmp_path / "record.xlsx"
    book.active.append(["Notes only"])
    for name, factor in (("NS", 1), ("EW", 2)):
        sheet = book.create_sheet(name)
        for row in [["Town"], [], [None, "Time (s)", "Acc (g)"]]:
            sheet.append(row)
        for time, value in zip(TIMES, factor * WAVE, strict=True):
            sheet.append([None, time, value])
        book.save(path)
        record = bepo.read_record(path, sheet=None if name == "NS" else name)
        assert (record.dt, record.acceleration) == (0.02, pytest.approx(factor * G * WAVE))
    with pytest.raises(bepo.InputError, match="'NS', 'EW'"):
        bepo.read_record(path)


def test_the_limit_on_size(read, monkeypatch):
    monkeypatch.setattr(columns, "MAX_CELLS", 100)
    with pytest.raises(bepo.InputError, match="limit"):
        read(table())


def test_a_key_converts_the_cells_of_its_column(tmp_path):
    (path := tmp_path / "hazard.csv").write_text("Site A\nPGA;annual rate\n0,1 g;1e-2\n0,3 g;0,1%\n")
    found = columns.read_columns(path)
    assert found.header == ["PGA", "annual rate"]
    assert found.column(0, "pga") == (pytest.approx([0.1 * G, 0.3 * G]), "g")
    assert found.column(1)[0] == pytest.approx([0.01, 0.001])


def test_the_flags_that_are_given_reach_the_command():
    command = click.command()(record_options(lambda reading: reading))
    assert command(["--units", "g", "--dt", "0.02"], standalone_mode=False) == BARE
