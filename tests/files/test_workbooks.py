import datetime
import sys

import openpyxl
import pytest

import bepo
from bepo.files.cases import read_cases
from bepo_fd import FiniteDifference

COARSE = FiniteDifference(shape=9)
HEADER = ["name", "k", "alpha", "b", "damping_ratio", "sigma"]
ROW = ["frame", 1, 0.5, 1, 0.5, 1]


def saved(path, *rows, edit=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(path)
    return path


def test_a_workbook_gives_the_rows_of_the_same_csv_and_text_stays_text(tmp_path):
    names = ["=1+1", "007", "-y", "#N/A", "Brücke 桥", "bell\a"]
    (text := tmp_path / "cases.csv").write_text(
        ",".join(HEADER) + "".join(f"\n{name},1,0.5,1,50%,1" for name in names), "utf-8"
    )
    expected = bepo.sweep(text, out := tmp_path / "results.xlsx", COARSE)
    header, *body = openpyxl.load_workbook(out).active.iter_rows()
    assert [cell.value for cell in header] == [*expected[0]]
    assert [(row[0].value, row[0].data_type) for row in body] == [
        (n.replace("\a", r"\x07"), "s") for n in names
    ]
    assert [cell.value for cell in body[0][1:6]] == ROW[1:]
    assert body[0][8].value == pytest.approx(expected[0]["mean_x2"], rel=1e-15)
    again = bepo.sweep(saved(tmp_path / "cases.xlsx", HEADER, ROW), out, COARSE)
    assert again[0]["mean_x2"] == expected[0]["mean_x2"]
    assert openpyxl.load_workbook(out).active.max_row == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "edit",
    [
        lambda book: book.create_sheet("notes").append(["mine"]),
        lambda book: book.active.cell(2, 40, "mine"),
        lambda book: book.active.cell(2, 1, "renamed"),
        lambda book: book.active.insert_cols(2) or book.active.cell(1, 2, "notes"),
        lambda book: book.active.append(["total", "=SUM(B2)"]),
    ],
)
def test_results_that_were_worked_on_are_kept(tmp_path, edit):
    cases, out = saved(tmp_path / "cases.xlsx", HEADER, ROW), tmp_path / "results.xlsx"
    bepo.sweep(cases, out, COARSE)
    edit(book := openpyxl.load_workbook(out))
    book.save(out)
    with pytest.raises(bepo.InputError, match="would be lost"):
        bepo.sweep(cases, out, COARSE)


def test_cells_are_read_as_they_are_shown(tmp_path):
    def dress(sheet):
        sheet["D3"].number_format, sheet["E3"].number_format = '0.00 "g"', "0%"
        sheet.merge_cells("E3:E4")
        sheet["XFD3"].number_format = "0.0"

    header = [*HEADER[:3], "yield_acceleration", *HEADER[4:], "force"]
    rows = [datetime.date(2026, 3, 1), 1, "0,5", 0.2, 0.05, 1, "=-0.3*y"], ["second", 1, 0.5, 2, None, 1]
    table = read_cases(saved(tmp_path / "cases.xlsx", ["Frames"], header, *rows, edit=dress), {})
    first, second = table.rows
    assert (table.columns, first.number, first.cells[0]) == (header, 3, "2026-03-01")
    assert bepo.Oscillator.from_dict(first.description) == bepo.Oscillator(
        1, 0.5, 0.2 * 9.80665, 1, "(-0.3*y) - 0.1*y"
    )
    assert second.description["damping_ratio"] == 0.05


def test_results_that_were_only_saved_again_are_replaced(tmp_path):
    cases, out = (
        saved(tmp_path / "cases.xlsx", HEADER, ["two\r\nlines ", *ROW[1:]]),
        tmp_path / "results.xlsx",
    )
    rows = bepo.sweep(cases, out, COARSE)
    openpyxl.load_workbook(out).save(out)
    assert bepo.sweep(cases, out, COARSE) == rows


@pytest.mark.parametrize(
    "pattern", ['0.00" g"_)', '0.00\\ "g"_ ', "[Blue]0.00\\g;-0.00", '0%" g"', '0.0" mm"']
)
def test_a_unit_in_a_format_is_converted_or_doubted(tmp_path, pattern):
    header, row = [*HEADER[:3], "yield_acceleration", *HEADER[4:]], ["a", 1, "0,5", 1.125, 0.5, 1]
    path = saved(tmp_path / "c.xlsx", header, row, edit=lambda s: setattr(s["D2"], "number_format", pattern))
    found = bepo.Oscillator.from_dict(read_cases(path, {}).rows[0].description)
    assert (found.b, len(found.doubts)) == ((1.125, 1) if "mm" in pattern else (1.125 * 9.80665, 0))


def test_more_columns_than_a_workbook_has(tmp_path):
    with pytest.raises(bepo.InputError, match="use CSV"):
        bepo.sweep(saved(tmp_path / "c.xlsx", HEADER, ROW), tmp_path / "r.xlsx", crossing=range(9000))


def test_a_formula_without_a_value_is_not_taken_for_a_blank(tmp_path):
    path = saved(tmp_path / "cases.xlsx", [*HEADER, "force"], [*ROW[:4], "=B2/20", 1, "-y"])
    assert "'damping_ratio' is the formula '=B2/20'" in read_cases(path, {}).rows[0].fault


def test_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name in ("steel", "timber"):
        book.create_sheet(name).append(HEADER)
        book[name].append([name, *ROW[1:]])
    book.save(path := tmp_path / "cases.xlsx")
    table = read_cases(path, {})
    assert (table.rows[0].cells[0], "not 'timber'" in table.notes[0]) == ("steel", True)
    assert read_cases(path, {}, sheet="timber").rows[0].cells[0] == "timber"
    with pytest.raises(bepo.InputError, match="did you mean 'timber'"):
        read_cases(path, {}, sheet="timbre")


def test_without_openpyxl_the_extra_is_named_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(bepo.ResourceError, match="excel"):
        bepo.sweep([dict(zip(HEADER, ROW, strict=True))], tmp_path / "results.xlsx")
    assert not [*tmp_path.iterdir()]
