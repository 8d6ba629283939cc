"""The response to a record, against closed forms and an independent integration."""

import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import lsim

import bepo
from bepo import Record, Structure, respond
from bepo.model.expression import FUNCTIONS, OPERATORS
from bepo.records.forces import OPERATIONS, affine_terms, compiled_force

NOISE = Record(4 * np.random.default_rng(3).standard_normal(120), 0.04)
STILL = Record([0, 0], 0.01)
NOT_QUITE_AFFINE = " - 1e-11*y*abs(y)"
both_integrators = pytest.mark.parametrize(
    ("extra", "rtol"), [("", 1e-9), pytest.param(NOT_QUITE_AFFINE, 1e-4, marks=pytest.mark.slow)]
)


def assert_covers(figure, truth, bound, slack=0.0):
    assert abs(figure.value - truth) <= 3 * figure.error + slack
    assert figure.error <= bound


def independent(structure, record, ring_down):
    """The peak, the final state and the energy, by SciPy's steps from one event to the next."""
    state, peak, b = np.zeros(4), 0.0, structure.b
    heading = -np.sign(record.acceleration[0])
    for t, end in pairwise([*record.times, record.times[-1] + ring_down]):
        shakes = t < record.times[-1]
        while t < end:
            plastic = state[2] * heading >= b

            def rates(t, s, plastic=plastic, shakes=shakes):
                ground = shakes * np.interp(t, record.times, record.acceleration)
                return s[1], structure.drift(*s[:3]) - ground, s[1] * (not plastic), abs(s[1]) * plastic

            events = [lambda t, s: s[1], lambda t, s, face=heading * b: s[2] - face][: 2 - plastic]
            for event, direction in zip(events, (-heading, heading), strict=False):
                event.terminal, event.direction = True, direction
            found = solve_ivp(rates, (t, end), state, "DOP853", events=events, rtol=1e-11, atol=1e-13)
            t, state = found.t[-1], found.y[:, -1]
            if found.t_events[0].size:
                heading = -heading
            elif found.status:
                state[2] = heading * b
            peak = max(peak, abs(state[0]))
    return peak, state, structure.yield_resistance * state[3]


@both_integrators
def test_a_sudden_load_on_a_perfectly_plastic_spring(extra, rtol):
    # The load's work, 3·x, equals k·b²/2 + k·b·(x − b) at x = 2. The mass then swings about z = 3/4.
    found = respond(Structure(4, 0, 1, f"3{extra}"), STILL)
    for figure, truth in ((found.peak, 2), (found.ductility, 2), (found.residual, 1.75), (found.energy, 4)):
        assert_covers(figure, truth, rtol * truth)


@pytest.mark.parametrize("period", [0.001, 0.07, 1.0])
@pytest.mark.parametrize("ratio", [0, 0.05, 0.9])
def test_the_overshoot_of_a_step_between_two_samples(period, ratio):
    truth = 1 + math.exp(-math.pi * ratio / math.sqrt(1 - ratio**2))
    assert_covers(Record([1, 1], 10 * period).spectrum(period, ratio), truth, 1e-11)


@both_integrators
def test_the_peak_of_a_short_pulse_comes_after_it(extra, rtol):
    found = respond(Structure(1, 1, 1e-3, f"0{extra}"), Record([1, 1], 0.2))
    assert_covers(found.peak, 2 * math.sin(0.1), rtol)
    assert_covers(found.residual, 0, rtol)
    assert (found.energy.value, found.energy.error) == (0, 0)


@both_integrators
def test_a_load_creeps_to_the_equilibrium_of_the_hardening_branch(extra, rtol):
    found = respond(Structure(4, 0.25, 1, f"5 - 30*y{extra}"), STILL)
    assert_covers(found.peak, 2, 2 * rtol)
    assert_covers(found.residual, 2, 2 * rtol)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("alpha", "force", "rtol"),
    [
        (0, "-1.5*y", 1e-9),
        (0.2, "0.2 + 5*x - 1.5*y", 1e-9),
        (0.1, "-1.5*y - 3*y*abs(y) - 2e4*x^3", 1e-4),
    ],
)
def test_an_independent_integration(alpha, force, rtol):
    structure = Structure(100, alpha, 0.006, force)
    found, (peak, state, energy) = respond(structure, NOISE), independent(structure, NOISE, 25)
    assert found.ductility.value > 3
    assert_covers(found.peak, peak, rtol * peak, 1e-9)
    assert_covers(found.residual, state[0], rtol * peak, 1e-9)
    assert_covers(found.energy, energy, rtol * energy, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("k", "alpha", "b", "force"),
    [(100, 0, 0.005, "0"), (100, 0.9, 0.002, "0"), (100, 0.05, 5e-4, "-90*y"), (4e5, 0.05, 1e-5, "-60*y")],
)
def test_small_steps_cover_the_exact_answer(k, alpha, b, force):
    exact, stepped = (
        respond(Structure(k, alpha, b, force + extra), NOISE) for extra in ("", NOT_QUITE_AFFINE)
    )
    for name, figure in exact.figures.items():
        size = exact.peak.value if name == "residual" else figure.value
        assert_covers(stepped.figures[name], figure.value, 1e-4 * size, 3 * figure.error)


def test_the_samples_step_does_not_matter():
    fine = Record(np.interp(np.arange(119 * 7 + 1) / 7, np.arange(120), NOISE.acceleration), NOISE.dt / 7)
    structure = Structure(300, 0, 0.001, "-0.5*y")
    coarse, found = respond(structure, NOISE), respond(structure, fine)
    for name, figure in coarse.figures.items():
        assert_covers(found.figures[name], figure.value, 1e-9, 3 * figure.error)


@pytest.mark.slow
@pytest.mark.parametrize("force", ["1 - 0.15*sign(y)", lambda x, y: 1 - 0.15 * np.sign(y)])
def test_dry_friction_takes_the_same_off_each_swing_and_then_sticks(force):
    # Around 1, the swings end at −1, 0.7, −0.4 and 0.1, which friction holds.
    found = respond(Structure(1, 0, 10, force), STILL)
    assert_covers(found.peak, 1.7, 2e-3)
    assert_covers(found.residual, 1.1, 2e-3)
    assert not found.warnings


@pytest.mark.slow
def test_friction_that_is_never_overcome():
    assert respond(Structure(100, 0, 0.01, "-50*sign(y)"), NOISE).peak.value == 0


@pytest.mark.slow
@pytest.mark.parametrize("extra", ["", NOT_QUITE_AFFINE])
@pytest.mark.parametrize("force", ["60*x - y", "0.7 - y", "120*x - y"])
def test_a_collapse_has_no_finite_figure(force, extra):
    with pytest.warns(bepo.AccuracyWarning, match="collapses"):
        found = respond(Structure(100, 0, 0.006, force + extra), NOISE)
    assert found.collapsed and found.peak.value == found.energy.value == abs(found.residual.value) == math.inf
    assert 0.006 < np.abs(found.path.x).max() < 10  # Not the whole runaway.


@pytest.mark.slow
def test_a_softening_spring_blows_up():
    assert respond(Structure(100, 0, 0.006, "1e5*x^3 - y"), NOISE).collapsed


@pytest.mark.slow
def test_a_motion_that_never_ends_is_doubted():
    with pytest.warns(bepo.AccuracyWarning, match="does not come to rest"):
        respond(Structure(100, 0, 0.006, "0.2*sign(y) - y"), NOISE)


@pytest.mark.slow
def test_a_force_that_fails_says_so():
    with pytest.raises(bepo.InputError, match=r"undefined at x = -0\.01"):
        respond(Structure(100, 1, 1, "sqrt(x + 0.01) - y"), NOISE)
    with pytest.raises(ZeroDivisionError):
        respond(Structure(100, 1, 1, lambda x, y: -(y**3) / (1 // int(x.size > 1 or x[0] == 0))), NOISE)


@pytest.mark.slow
def test_every_operation_is_compiled():
    from bepo.records.implicit_steps import force_at

    assert set(OPERATIONS) == {*FUNCTIONS.values(), *OPERATORS.values()}
    calls = (f"{name}({'x, y' if function.nin == 2 else 'x'})" for name, function in FUNCTIONS.items())
    operations = (f"x {sign} y" for sign in ("+", "-", "*", "/", "^", "<", "<=", ">", ">="))
    for text in (*calls, *operations, "-x", "+y", "2*abs(y)"):
        structure = Structure(1, 0, 1, text)
        with compiled_force(structure) as force:
            for x, y in ((0.3, -0.7), (0.4, 0.4), (0.2, 0.9)):
                assert force_at(force, x, y) == pytest.approx(structure.raw_force(x, y), rel=1e-14), text


@pytest.mark.parametrize(
    ("force", "terms"),
    [
        ("1 - (2*x - y*3)/4", (1, -0.5, 0.75)),
        ("x*y", None),
        ("x/(y + 1)", None),
        ("y^1", (0, 0, 1)),
        (lambda x, y: -y, (0, 0, -1)),
    ],
)
def test_an_affine_force_is_recognized(force, terms):
    assert affine_terms(Structure(1, 0, 1, force), 1.0) == terms


@both_integrators
def test_the_path_holds_the_figures(extra, rtol):
    structure = Structure(100, 0.1, 0.006, f"-y{extra}")
    found = pickle.loads(pickle.dumps(respond(structure, NOISE)))
    path = found.path
    assert (np.diff(path.t) > 0).all() and path.t[-1] > NOISE.times[-1] and path.t.size < 5000
    assert np.isin(NOISE.times.round(9), path.t.round(9)).all()
    assert np.abs(path.x).max() == pytest.approx(found.peak.value, rel=rtol)
    flow = np.abs(np.diff(path.x - path.z)).sum()
    assert structure.yield_resistance * flow == pytest.approx(found.energy.value, rel=rtol)


def test_the_spectrum_is_that_of_scipys_linear_system():
    times = np.linspace(0, NOISE.times[-1], 119 * 40 + 1)
    x = lsim(([-1], [1, 1, 100]), np.interp(times, NOISE.times, NOISE.acceleration), times)[1]
    found = NOISE.spectrum([[2 * math.pi / 10]])
    assert found.value.shape == (1, 1)
    assert 0 <= found.value.item() / (100 * np.abs(x).max()) - 1 < 2e-5


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: NOISE.spectrum([1, 0]), "'periods' must be positive"),
        (lambda: NOISE.spectrum(1, 5), "below 1"),
        (lambda: NOISE.spectrum(1e-200), "too short"),
        (lambda: respond(Structure(1e20, 0, 1, "-y"), NOISE), "too stiff"),
        (lambda: respond(bepo.PAPER_CASE, NOISE), "own noise"),
        (lambda: respond(Structure(1, 0, 1, "-y"), "record.csv"), "read_record"),
    ],
)
def test_refusals(ask, words):
    with pytest.raises(bepo.InputError, match=words):
        ask()
