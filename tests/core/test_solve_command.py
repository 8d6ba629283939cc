import pytest

COARSE = ("--method", "fd", "-o", "shape=33")


def test_json(bepo_command):
    outcome = bepo_command("solve", *COARSE, "--crossing", "-3:3:25", "--serviceability", "0,3.5", "--json")
    report = outcome.json
    assert outcome.status == 0
    assert list(report) == [
        *("method", "oscillator", "settings", "statistics", "rms"),
        *("crossing_rate", "serviceability", "exceedance", "warnings"),
    ]
    assert report["crossing_rate"][12] == {
        "level": 0,
        "value": pytest.approx(0.287, abs=0.04),
        "error": pytest.approx(0.03, abs=0.02),
    }
    assert [entry["level"] for entry in report["exceedance"]] == [0, 3.5]
    assert report["warnings"]
    assert all(warning in outcome.err for warning in report["warnings"])


def test_table_shows_what_was_solved(bepo_command):
    outcome = bepo_command(
        "solve", "--method", "fd", "-o", "shape=17,19,21", "--set", "alpha=0.25", "--crossing", "1"
    )
    for text in ("alpha = 0.25", "[17, 19, 21]", "mean_x2", "crossing rate"):
        assert text in outcome.out


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("--method fd -o shape=64", "even"),
        ("--method fd -o shape=1", "'shape'"),
        ("--method fd -o shape=9,9", "'shape'"),
        ("--method fd -o shape=20001", "memory"),
        ("--method fd -o lam=nan", "'lam'"),
        ("--method fd -o shap=9", "'shap'"),
        ("--method mc -o seed=-1", "'seed'"),
        ("--method mc -o scheme=heun", "'heun'"),
        ("--method magic", "'magic'"),
        ("--set alpha=1.5", "'alpha'"),
        ("--set sigma=nan", "'sigma'"),
        ("--set sigma=big", "'big'"),
        ("--set sigam=1", "'sigma'?"),
        ("--set sigma", "NAME=VALUE"),
        ("--set force=-c*y", "'c'"),
        ("--set force=-y+log(x)", "undefined"),
        ("--set force=exp(1000*x)", "'force'"),
        ("--crossing 0:1", "'--crossing'"),
        ("--crossing 0:1:1000000000", "10000"),
        ("--serviceability -1", "'--serviceability'"),
        ("--set alpha=0 --crossing 0", "variance_rate"),
        ("--frobnicate", "--frobnicate"),
        ("missing.toml", "missing.toml"),
    ],
)
def test_bad_input_gets_one_sentence(bepo_command, arguments, word):
    bepo_command("solve", *arguments.split()).assert_refused(word)
