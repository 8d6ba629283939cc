"""Programs and plug-ins written for the release, commit 8e92c51, keep working.

`release/surface.json` records its names, arguments and flags. `release/released_upwind.py` is its example
plug-in, byte for byte. Neither is ever edited to make a test pass.
"""

import json
from pathlib import Path

import pytest

import bepo
from tests.project.release import surface
from tests.project.release.released_upwind import Upwind

RELEASED = json.loads(Path(surface.__file__).with_suffix(".json").read_text("utf-8"))


def broken_parameters(old, new):
    """Why a call that suited the old parameters may not suit the new ones."""

    def accepts(now, before):
        return now == before or ("=" not in before and now.startswith(f"{before}="))

    def positional(parameters):
        return [p for p in parameters if p.startswith(("positional", "var_positional"))]

    for before in old:
        if not any(accepts(now, before) for now in new):
            yield f"lost or changed: {before}"
    if not all(map(accepts, positional(new), positional(old))):
        yield f"the order is {positional(new)}"
    for now in new:
        if now not in old and "=" not in now and not now.startswith("var_"):
            yield f"newly required: {now}"


def broken_promises(old, new):
    yield from broken_parameters(old.get("parameters", []), new.get("parameters", []))
    for name, parameters in old.get("methods", {}).items():
        if name not in new["methods"]:
            yield f"lost the method {name}"
        else:
            yield from (f"{name}: {why}" for why in broken_parameters(parameters, new["methods"][name]))
    for kind in ("attributes", "bases", "keys"):
        yield from (f"lost from its {kind}: {name}" for name in old.get(kind, ()) if name not in new[kind])
    yield from (f"newly abstract: {name}" for name in new.get("abstract", ()) if name not in old["abstract"])
    if (fields := old.get("fields")) and (new["fields"][: len(fields)], new["frozen"]) != (
        fields,
        old["frozen"],
    ):
        yield f"the fields are {new['fields']}, and frozen is {new['frozen']}"
    if "value" in old and old["value"] != new["value"]:
        yield f"the value is {new['value']!r}"


@pytest.mark.parametrize("name", RELEASED["names"])
def test_name(name):
    assert list(broken_promises(RELEASED["names"][name], surface.describe(surface.names()[name]))) == []


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_command(name):
    old, new = RELEASED["commands"][name], surface.describe_command(surface.commands()[name])
    assert new["arguments"] == old["arguments"]
    assert {flag: new["flags"].get(flag) for flag in old["flags"]} == old["flags"]
    assert not [
        flag for flag, shape in new["flags"].items() if shape["required"] and flag not in old["flags"]
    ]


@pytest.mark.parametrize(
    ("later", "is_broken"),
    [
        (lambda a, b=1, *, c=2, d=3: None, False),
        (lambda a=0, b=1, d=3, *, c=2: None, False),
        (lambda a, d=3, b=1, *, c=2: None, True),
        (lambda a, b=5, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, b=1, *, c=2, d: None, True),
        (lambda z, b=1, *, c=2: None, True),
    ],
)
def test_a_changed_signature_is_noticed(later, is_broken):
    old = surface.parameters(lambda a, b=1, *, c=2: None)
    assert any(broken_parameters(old, surface.parameters(later))) == is_broken


def test_the_released_plug_in_runs():
    method = Upwind(shape=(17, 33, 9))
    measure = bepo.solve(bepo.PAPER_CASE, method)
    field = bepo.resolvent(bepo.PAPER_CASE, "x^2", 0.5, method)
    history = bepo.transient(bepo.PAPER_CASE, [5], method=method)
    for figure, truth in [  # The truths are simulated, to three digits.
        (measure.statistics["mean_x2"], 0.6),
        (field.at(0.875, 1.3125, 0.5), 1.279),
        (history.at(5).statistics["mean_x2"], 0.5485),
    ]:
        assert abs(figure.value - truth) < 3 * figure.error < 3 * truth
