import math
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bepo
from bepo.files import cases, text
from bepo.files.cases import read_cases
from bepo.model.numbers import read_number

EXAMPLES = Path(bepo.__file__).parents[1] / "examples"
OMEGA = 2 * math.pi / 0.5
SPELLINGS = [
    {"k": OMEGA**2, "alpha": 0.05, "b": 0.02, "force": f"-{0.14 * OMEGA}*y", "sigma": 0.3},
    {
        "period": 0.5,
        "post_yield_ratio": "5%",
        "yield_displacement": 0.02,
        "damping_ratio": 0.07,
        "psd_two_sided": 0.09 / 2 / math.pi,
    },
    {
        "frequency_hz": 2,
        "alpha": 0.05,
        "yield_acceleration": 0.02 * OMEGA**2,
        "damping_ratio": "7 %",
        "psd_one_sided": 0.09 / math.pi,
    },
    {
        "Stiffness": 3e3 * OMEGA**2,
        "MASS": 3e3,
        "alpha": "0,05",
        "Yield force": 60 * OMEGA**2,
        "damping-ratio": 0.03,
        "force": f"-{0.08 * OMEGA}*y",
        "psd_one_sided_hz": 0.18,
    },
    {
        "period": 0.5,
        "alpha": 0.05,
        "b": 0.02,
        "damping_ratio": 0.03,
        "force": lambda x, y: -0.08 * OMEGA * y,
        "sigma": 0.3,
    },
]
TOML = 'period = 0.5\npost_yield_ratio = 0.05\nb = 0.02\nforce = "-0.3*y"  # für uns\nsigma = 0.3\n'
CSV = "name,period,post_yield_ratio,b,force,sigma\nBrücke,0.5,0.05,0.02,-0.3*y,0.3\n"
EXPECTED = bepo.Oscillator(OMEGA**2, 0.05, 0.02, 0.3, "-0.3*y")
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]


def saved(folder, content, encoding="utf-8"):
    (path := folder / "saved").write_bytes(content.encode(encoding))
    return path


@pytest.mark.slow
def test_every_spelling_gives_one_answer():
    answers = [bepo.solve(bepo.Oscillator.from_dict(keys)).exceedance(0.02).value for keys in SPELLINGS]
    assert answers == pytest.approx([answers[0]] * len(answers), rel=1e-8)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"perod": 1}, "'period'"),
        ({"period": 1}, "both"),
        ({"psd": 1}, "psd_one_sided_hz"),
        ({"K": 1}, "twice"),
        ({"mass": -1}, "'mass'"),
    ],
)
def test_bad_keys(change, words):
    with pytest.raises(bepo.InputError, match=words):
        bepo.Oscillator.from_dict(SPELLINGS[0] | change)


def test_set_replaces_a_quantity_whichever_key_spelt_it(bepo_command):
    arguments = "--set", "k=4", "--set", "damping_ratio=10%", "--set", "sigma=0,5", "-o", "rtol=0.1", "--json"
    solved = bepo_command("solve", EXAMPLES / "mast_in_wind.toml", *arguments).json["oscillator"]
    assert solved == {"k": 4, "alpha": 0.2, "b": 0.5, "sigma": 0.5, "force": "-0.4*y"}


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_examples_solve_without_a_warning(path):
    if path.stem == "earthquake":
        assert bepo.earthquake(*bepo.read_earthquake(path)).warnings == []
    else:
        assert bepo.solve(bepo.read_oscillator(path)).warnings == []


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    assert bepo.read_oscillator(saved(tmp_path, TOML.replace("\n", line_end), encoding)) == EXPECTED
    (case,) = read_cases(saved(tmp_path, CSV.replace("\n", line_end), encoding), {}).rows
    assert (case.cells[0], bepo.Oscillator.from_dict(case.description)) == ("Brücke", EXPECTED)


def test_another_script_is_detected_and_announced(tmp_path):
    name = "Многоэтажная стальная рама здания"
    table = read_cases(saved(tmp_path, CSV.replace("Brücke", name), "cp1251"), {})
    assert (table.rows[0].cells[0], "cp1251" in table.notes[0]) == (name, True)


@pytest.mark.parametrize(
    "content",
    [
        "[oscillator]\n" + TOML,
        "My frame\n\n" + TOML.replace("post_yield_ratio = 0.05", "Post yield ratio = 5%"),
        TOML.replace("0.", "0,"),
        TOML.replace('"-0.3*y"', "“−0.3*y”"),
        TOML.upper().replace('"', ""),
    ],
)
def test_toml_as_people_type_it(tmp_path, content):
    oscillator = bepo.read_oscillator(saved(tmp_path, content))
    assert oscillator.to_dict() | {"force": oscillator.formula} == EXPECTED.to_dict() | {
        "force": EXPECTED.formula
    }


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TOML + "mass 3", "line 6"),
        (TOML + "b = 1", "twice"),
        ("period = 1", "Nothing gives"),
        (TOML.replace("0.02", "1,250"), "1250"),
    ],
)
def test_bad_toml(tmp_path, bepo_command, content, words):
    bepo_command("solve", saved(tmp_path, content)).assert_refused(words)


@pytest.mark.parametrize(
    "content",
    [
        CSV.replace(",", "\t"),
        CSV.replace(",", ";"),
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace("0.5,", '"0,5",'),
        CSV.replace("0.05", "5%").replace("-0.3", "'-0.3"),
        CSV.replace("period,post_yield_ratio", " PERIOD , Post Yield Ratio"),
        'Frames, by "period; 2026\n\n' + CSV.replace("\n", "\n,,,,,\n\n"),
        "sep=;\n" + CSV.replace(",", ";"),
        CSV.replace("\n", ",,\n"),
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, content):
    table = read_cases(saved(tmp_path, content), {})
    assert table.columns == ["name", "period", "post_yield_ratio", "b", "force", "sigma"]
    assert [bepo.Oscillator.from_dict(case.description) for case in table.rows] == [EXPECTED]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            'period,alpha,b,force,sigma\n"1,250",1,1,-y,1',
            "Row 2, column 'period' is '1,250', which could be 1.250 or 1250",
        ),
        ("title\n" + CSV.replace("0.02", "2 cm"), "Row 3, column 'b'"),
        (CSV.replace("0.5", "0,5"), "Row 2: it has 7 cells"),
        ("k;alpha;b;force;sigma\n1.250;1;1;-y;1", "Row 2, column 'k'"),
    ],
)
def test_what_is_ambiguous_names_row_column_and_cause(tmp_path, content, words):
    assert words in read_cases(saved(tmp_path, content), {}).rows[0].fault


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CSV.replace("name", "dampng ratio"), "did you mean 'damping_ratio'"),
        (CSV.replace("period", "period (s)"), "did you mean 'period'"),
        (CSV.replace("sigma", "psd"), "psd_two_sided"),
        (CSV.replace("name", "B"), "twice"),
        (CSV.replace("Brücke", '"Brücke'), "never closed"),
        (CSV.split("\n")[0], "no rows"),
        ("", "Nothing gives"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_bad_tables(tmp_path, bepo_command, content, words):
    bepo_command("sweep", saved(tmp_path, content), "--out", tmp_path / "out.csv").assert_refused(words)


@pytest.mark.slow
def test_limits(tmp_path):
    with pytest.raises(bepo.InputError, match="200,000 rows"):
        read_cases(saved(tmp_path, "k,alpha,b,force,sigma\n" + "1\n" * (cases.MAX_ROWS + 1)), {})
    with pytest.raises(bepo.InputError, match="50 MB"):
        bepo.read_oscillator(saved(tmp_path, " " * (text.MAX_BYTES + 1)))


@pytest.mark.parametrize(
    ("typed", "mark", "value"),
    [
        ("1.234", None, 1.234),
        ("1.234", ",", 1234),
        ("1,234", ",", 1.234),
        ("1,234.5", None, 1234.5),
        ("1.234.567", None, 1234567),
        ("1 234,5", None, 1234.5),
        ("1'234", None, 1234),
        ("1,5E-03", None, 0.0015),
        ("−7 %", None, -0.07),
        (",5", None, 0.5),
    ],
)
def test_numbers(typed, mark, value):
    assert read_number("k", typed, mark) == value


PROPERTY = settings(
    derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


@PROPERTY
@given(st.floats(1e-9, 1e9), st.sampled_from(ENCODINGS), st.sampled_from(";\t"), st.sampled_from(".,"))
def test_any_number_survives_any_dialect(tmp_path, value, encoding, delimiter, mark):
    content = f"k,alpha,b,force,sigma\n{value!r},0.5,1,-y,1\n".replace(",", delimiter).replace(".", mark)
    assert read_cases(saved(tmp_path, content, encoding), {}).rows[0].description["k"] == value


@PROPERTY
@given(
    st.sampled_from([CSV, TOML, ""]),
    st.integers(0, 90),
    st.binary(max_size=20) | st.text('",;\n=[]#%.0', max_size=9).map(str.encode),
)
def test_any_damage_is_read_or_refused(tmp_path, content, place, noise):
    (path := tmp_path / "damaged").write_bytes(content.encode()[:place] + noise + content.encode()[place:])
    with suppress(bepo.InputError):
        assert bepo.read_oscillator(path).k > 0
    with suppress(bepo.InputError):
        table = read_cases(path, {})
        assert all(len(case.cells) == len(table.columns) for case in table.rows)
