import pytest

import bepo
from bepo.files import delimited
from bepo.files.cases import read_cases
from bepo.model.vocabulary import OSCILLATOR
from bepo_fd import FiniteDifference

FRAME = {"period": 1, "alpha": 0.5, "b": 0.1, "damping_ratio": 0.3, "sigma": 1}
TOML = "".join(f"{key} = {value}\n" for key, value in FRAME.items())
HEADER = "name,k,alpha,b,force,sigma"
COARSE = ("--method", "fd", "-o", "shape=9")


def saved(folder, content, encoding="utf-8"):
    (path := folder / "saved").write_bytes(content.encode(encoding))
    return path


def changed(**changes):
    return bepo.Oscillator.from_dict(OSCILLATOR.override(FRAME, changes))


@pytest.mark.parametrize(
    "line",
    [
        'force "-0.5*y*abs(y)"',
        "force -y",
        "Force y*abs(y)",
        "force “-c*y”",
        "mass 3",
        "Damping ratio - 5%",
        "b: 2",
    ],
)
def test_a_first_line_that_lacks_its_equals_sign_is_no_title(tmp_path, bepo_command, line):
    bepo_command("solve", saved(tmp_path, f"{line}\n{TOML}")).assert_refused("line 1", "starts with the key")


@pytest.mark.parametrize(
    "title", ["K-braced frame 2", "Mass timber (hall B)", "Force-based design", "Bridge 4"]
)
def test_a_title_may_start_like_a_key(tmp_path, title):
    assert bepo.read_oscillator(saved(tmp_path, f"{title}\n{TOML}")) == changed()


def test_a_setting_above_a_tables_header_is_pointed_out(tmp_path):
    table = read_cases(saved(tmp_path, f"damping_ratio,0.05\n{HEADER}\na,1,0.5,1,-y,1\n"), {})
    assert "does not set 'damping_ratio'" in table.notes[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"damping_ratio": 5}, "did you mean 5%"),
        ({"yield_acceleration": "15%"}, '"0.15 g"'),
        ({"b": "2%"}, "not a share"),
    ],
)
def test_a_doubtful_unit_warns_wherever_it_is_typed(tmp_path, bepo_command, change, words):
    with pytest.warns(bepo.AccuracyWarning, match=words):
        oscillator = changed(**change)
    assert str(bepo.transient(oscillator, [0, 0]).warnings).count(words) == 1
    ((key, value),) = change.items()
    assert words in bepo_command("solve", saved(tmp_path, TOML), "--set", f"{key}={value}", *COARSE).err
    (row,) = bepo.sweep([OSCILLATOR.override(FRAME, change)], method=FiniteDifference(9))
    assert words in row["warnings"]


@pytest.mark.parametrize("change", [{"damping_ratio": "500%"}, {"damping_ratio": 0.9}, {"alpha": "5%"}])
def test_what_says_its_unit_raises_no_doubt(change):
    assert changed(**change).doubts == ()


@pytest.mark.parametrize("typed", ["0.15 g", "0,15g", "15% g", "15 % of g", "0.15*G"])
def test_a_yield_acceleration_in_g(tmp_path, bepo_command, typed):
    assert changed(yield_acceleration=typed).b == pytest.approx(changed(yield_acceleration=0.15 * 9.80665).b)
    content = TOML.replace("b = 0.1", f'yield_acceleration = "{typed}"')
    assert "SI units" in bepo_command("solve", saved(tmp_path, content), *COARSE).err


def test_a_two_sided_density_per_hertz(tmp_path):
    assert changed(psd_two_sided_hz=0.09).sigma == pytest.approx(0.3)
    with pytest.raises(bepo.InputError, match="did you mean 'psd_two_sided_hz'"):
        bepo.Oscillator.from_dict({"psd_2sided_hz": 1})
    table = read_cases(
        saved(tmp_path, f"{HEADER},psd_two_sided_hz\na,1,0.5,1,-y,2,n/a\nb,1,0.5,1,-y,,9\n"), {}
    )
    assert [bepo.Oscillator.from_dict(case.description).sigma for case in table.rows] == [2, 3]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        (
            "cp1252",
            [
                "Brücke",
                "Größe",
                "Forêt",
                "Peña",
                "São João",
                "Århus",
                "Bjørn",
                "Frøya",
                "Røa",
                "Tõnu",
                "træ",
                "m²",
            ],
        ),
        ("cp1252", ["20°C", "Crème", "à côté", "Châssis n°2", "l’étage"]),
        ("cp1250", ["Łódź", "Příčel", "Győr", "Plzeň", "most żelbetowy", "Słup", "Braşov"]),
        ("cp1250", ["Střecha", "Čelik", "Kovač", "Gęstość", "rám č. 1 průvlak"]),
        ("cp1251", ["Мост", "Рама 1", "Дом", "ЖБ рама", "Балка №2", "Міст", "ось А"]),
        ("cp1253", ["Γέφυρα από χάλυβα στην Αθήνα"]),
    ],
)
def test_short_files_in_windows_code_pages(tmp_path, page, names):
    found = [read_cases(saved(tmp_path, f"{HEADER}\n{name},1,0.5,1,-y,1\n", page), {}) for name in names]
    assert [table.rows[0].cells[0] for table in found] == names


def test_empty_columns_are_dropped_before_they_are_parsed(tmp_path):
    name = "two" + "," * 40 + "\nlines"
    content = "".join(
        line + "," * 16_378 + "\n" for line in (HEADER, f'"{name}",1,0.5,1,-y,1', "b,1,0.5,1,-y,1")
    )
    assert [len(row) for row in delimited.records(content, ",", 0)][1:3] == [6, 6]
    table = read_cases(saved(tmp_path, content), {})
    assert (table.columns, table.rows[0].cells[0]) == (HEADER.split(","), name)
