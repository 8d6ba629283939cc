"""Any bytes give a result or one sentence, quickly. BEPO_FUZZ=100 tries a hundred times as many, unseeded."""

import io
import os
import time
import warnings
import zipfile
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import bepo
from bepo.files.cases import read_cases
from bepo.model.expression import parse

EFFORT = int(os.environ.get("BEPO_FUZZ", "1"))
HANG = 2.0
"""In seconds of CPU time: a hundred times what these inputs take, so that only a runaway pattern fails."""
fuzz = settings(
    max_examples=60 * EFFORT,
    derandomize=EFFORT == 1,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
pytestmark = pytest.mark.slow

RECORDS = [
    b"PEER\nACCELERATION IN UNITS OF G\nNPTS= 7, DT= .01 SEC\n"
    b" .1E-02-.2E-01 .3D-01 .1E+00\n .1E-01 .2E-01 .1E-02\n",
    b"UNITS OF G\n4 0.01 NPTS, DT\n0.1 0.2 -0.1\n0.3\n",
    b"SAMPLING_INTERVAL_S: 0.005\nNDATA: 3\nUNITS: cm/s^2\nPGA_CM/S^2: 3.0\n"
    b"DATA_TYPE: ACCELERATION\n1\n-3\n2\n",
    b"Sampling Freq(Hz) 4Hz\nDuration Time(s) 1\nScale Factor 39(gal)/61\n"
    b"Max. Acc. (gal) 4.0\n -12 -15 -9\n -7\n",
    b"time (s),acc (g),vel (cm/s)\n0,0,1\n0.02,0.1,2\n0.04,-6.00E-02,1\n0.06,0,3\n",
    b'"t";"a"\nms;gal\n"0";"1,5"\n"10";"-2,5"\n"20";"3"\nend\n',
    b"0\t0.1\n0.003\t0.2\n0.007\t-0.1\n0.01\t0\n",
    b"0.1 0.2 0.3 0.2\n" * 9,
    b"0.1\n-0.2\n",
]
TABLES = [
    b"name,period,damping_ratio,alpha,b,sigma\nA,0.5,5%,0.1,0.02,1\nB,1,0.02,0.5,1e-2,2\n",
    b'Title\nk;alpha;yield_acceleration;sigma;force\n1,5;0,5;0,3 g;1.000,5;"-y"\n',
]
FORMULAS = [b"0.25 - 0.3*y - 0.4*y*abs(y)", b"-min(x, 2)^2*(y > 1e-3) + exp(-pi/x)"]
PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;|\"'.-+eD%()=#_*\0\x1e\x1c\xff0919"),
    *(
        text.encode()
        for text in ("nan", "inf", "sNaN", "1e999", "1e-320", "1e308", "−", "²", "٣", "İ", "\x85")
    ),
    *(b" g", b"time", b"acc", b"dt=", b"npts=", b"units ", b"**", b"0x", b"1j", b"\xff\xfe"),
]


@st.composite
def mutated(draw, samples):
    data = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        at, lost = draw(st.integers(0, len(data))), draw(st.sampled_from([0, 0, 1, 2, 5, 20, 10**6]))
        piece = draw(st.sampled_from(PIECES) | st.binary(max_size=3) | st.just(data[max(at - 9, 0) : at]))
        data = data[:at] + piece * draw(st.sampled_from([1, 1, 1, 1, 2, 40, 5000])) + data[at + lost :]
    return data


def any_bytes(samples):
    return st.binary(max_size=200) | st.lists(st.sampled_from(PIECES)).map(b"".join) | mutated(samples)


@contextmanager
def result_or_sentence():
    start = time.process_time()
    try:
        yield
    except bepo.InputError as error:
        assert str(error).endswith((".", "?")) and "\n" not in str(error) and len(str(error)) < 1000
    assert time.process_time() - start < HANG


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "input"


OPTIONS = {"units": st.just("g"), "dt": st.just(0.01), "column": st.sampled_from([1, 2, "acc"])}


@settings(fuzz, max_examples=3 * fuzz.max_examples)
@given(any_bytes(RECORDS), st.fixed_dictionaries({}, optional=OPTIONS))
def test_records(path, data, options):
    path.write_bytes(data)
    with result_or_sentence():
        record = bepo.read_record(path, **options)
        assert np.isfinite([record.pga, record.arias_intensity, record.times[-1]]).all()


@fuzz
@given(any_bytes(TABLES))
def test_tables_of_cases(path, data):
    path.write_bytes(data)
    with result_or_sentence():
        assert read_cases(path, {}).rows


@fuzz
@given(any_bytes(FORMULAS))
@example(b"1jif x")
def test_formulas(data):
    with warnings.catch_warnings(record=True, action="always") as issued, result_or_sentence():
        formula = parse(data.decode("utf-8", "surrogateescape"), ("x", "y"), "force")
        assert formula(x=np.ones(2), y=np.zeros(2)).shape in ((), (2,))
    assert not issued


@pytest.fixture(scope="module")
def workbook_parts():
    book, stream = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for row in [["time", "k", "alpha", "b", "sigma", "force"], [0, 1, 0.5, 1, 1, "-y"], [0.1, 2, 0.5, 1, 1]]:
        book.active.append(row)
    book.save(stream)
    with zipfile.ZipFile(stream) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@settings(fuzz, max_examples=fuzz.max_examples // 5)
@given(st.data())
def test_workbooks(path, workbook_parts, data):
    sheet = "xl/worksheets/sheet1.xml"
    pieces = workbook_parts[sheet].split(b"<v>")
    at = data.draw(st.integers(1, len(pieces) - 1))
    value, end, rest = pieces[at].partition(b"</v>")
    pieces[at] = data.draw(mutated([value])) + end + rest
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (workbook_parts | {sheet: b"<v>".join(pieces)}).items():
            archive.writestr(name, content)
    if data.draw(st.booleans()):
        path.write_bytes(data.draw(mutated([path.read_bytes()])))
    with result_or_sentence():
        read_cases(path, {})
    with result_or_sentence():
        bepo.read_record(path, "g", column="k")
