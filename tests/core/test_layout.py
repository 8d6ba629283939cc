import re

import numpy as np
import pytest

import bepo
from bepo.accuracy.digits import in_one_notation
from bepo.accuracy.estimate import COVERAGE, Estimate
from bepo.results.layout import text_table, wrapped
from bepo.results.meanings import root
from bepo.results.tables import as_typed, echoed
from bepo.studies.comparison import fitted
from bepo_fd import FiniteDifference


def grid(rows, columns):
    body = [[f"r{i}", *(f"{i}.{j:05} ± 0.00012" for j in range(columns))] for i in range(rows)]
    return [["time", *(f"c{j}" for j in range(columns))], *body]


@pytest.mark.parametrize("width", [40, 80, 120])
@pytest.mark.parametrize("shape", [(2, 2), (2, 11), (30, 3), (12, 12)])
def test_a_table_fits_with_every_number_whole(shape, width):
    text = text_table(rows := grid(*shape), width)
    assert max(map(len, text.splitlines())) <= width
    assert all(text.count(f" {cell}") == 1 for row in rows[1:] for cell in row[1:])


def test_a_table_is_turned_only_to_save_stacking():
    assert text_table(grid(2, 3)).split()[:2] == ["time", "c0"]
    assert text_table(grid(2, 11)).split()[:2] == ["time", "r0"]


def test_an_error_stays_beside_its_value():
    text = text_table([["level", *["value", "error"] * 3], ["1", *["0.1234567", "0.0000012"] * 3]], 40)
    assert [block.split()[:3] for block in text.split("\n\n")] == [["level", "value", "error"]] * 3


def test_words_wrap_and_a_number_too_long_for_the_width_does_not():
    assert len(text_table([["check", "value"], ["word " * 30, "1.5"]]).split("\n\n")) == 1
    assert max(map(len, text_table([["check", "value"], ["word " * 30, "1.5"]]).splitlines())) <= 80
    assert "0.123456 ± 0.000012" in text_table([["a", "b"], ["c", "0.123456 ± 0.000012"]], 10)


@pytest.mark.parametrize(
    ("cells", "alike"),
    [
        (["0.250", "1.5e-06"], ["0.250", "0.0000015"]),
        (["0.250", "1.5e-12", "0", "failed"], ["2.50e-01", "1.5e-12", "0", "failed"]),
        (["0.250 ± 0.012", "0 ± 1.0e-12", "3.25"], ["0.250 ± 1.2e-02", "0 ± 1.0e-12", "3.25"]),
    ],
)
def test_a_column_has_one_notation_and_keeps_its_digits(cells, alike):
    assert [row[1] for row in in_one_notation([["a", "b"], *(["", cell] for cell in cells)])[1:]] == alike


def test_a_heading_wraps_between_entries():
    entries = ["Method: shape = [57, 51, 32]", "force = max(x, y)", "unknowns = 93,024"] * 3
    lines = wrapped(", ".join(entries), 40).splitlines()
    assert max(map(len, lines)) <= 40
    assert [part for line in lines for part in re.split(r", (?=\w+:? [=s])", line.strip(" ,"))] == entries


@pytest.mark.parametrize(("value", "error"), [(4, 1e-20), (4, 0.1), (1, 1), (0, 1e-4), (-1e-5, 1e-4), (0, 0)])
def test_a_root_covers_the_range_of_its_square_and_no_more(value, error):
    found = root(Estimate(float(value), error))
    ends = np.sqrt(np.maximum(value + COVERAGE * error * np.array([-1, 1]), 0))
    assert found.value == max(value, 0) ** 0.5
    assert COVERAGE * found.error == pytest.approx(np.abs(ends - found.value).max(), rel=0.05, abs=1e-15)


def test_the_keys_are_echoed_as_typed():
    keys = {"Period": 0.6, "damping_ratio": "3%", "alpha": 0.05, "b": 0.025, "psd_two_sided": 0.01}
    assert echoed(bepo.Oscillator.from_dict(keys)) == (
        "period = 0.6, damping_ratio = 3%, alpha = 0.05, b = 0.025, psd_two_sided = 0.01, "
        "so k = 109.662, sigma = 0.250663"
    )
    assert echoed(bepo.PAPER_CASE) == "k = 1, alpha = 0.5, b = 1, sigma = 1, force = -y"


def test_results_print_within_80_columns_with_their_roots():
    method = FiniteDifference(shape=9)
    for result in (
        bepo.solve(bepo.PAPER_CASE, method),
        bepo.transient(bepo.PAPER_CASE, [1, 2], method=method),
    ):
        assert max(map(len, repr(result).splitlines())) <= 80
        assert "rms_x" in repr(result)
        assert "rms_x" in result._repr_html_()


def test_a_computed_number_is_not_echoed_in_full():
    assert as_typed({"b": 0.1 / 3, "k": 109.6622711}) == "b = 0.0333333, k = 109.6622711"


def test_a_heading_can_be_wrapped_again():
    text = ", ".join(f"key{n} = {n}" for n in range(20))
    assert wrapped(wrapped(text, 40), 120) == wrapped(text, 120)


def test_a_wide_comparison_lists_its_verdicts_and_seconds_below():
    header, *body = grid(3, 4)
    verdicts = [[*row, word] for row, word in zip(body, ("yes", "NO", "inconclusive"), strict=True)]
    rows = [[*header, "agree"], *verdicts, ["seconds", *"1234", ""]]
    assert fitted(rows, 120).splitlines()[0].endswith("agree")
    assert fitted(rows, 80).endswith("\n\nDisagree: r1\nInconclusive: r2\nSeconds: c0 1, c1 2, c2 3, c3 4")
