import numpy as np
import pytest
from scipy import stats

import bepo
from bepo.accuracy.digits import rounded
from bepo.extend import Approximation, Axis, GridLaw
from bepo_fd import FiniteDifference


@pytest.fixture(scope="module")
def measure():
    return bepo.solve(bepo.PAPER_CASE, FiniteDifference(65))


def test_answers_are_shaped_like_the_question(measure):
    assert isinstance(measure.crossing_rate(1).value, float)
    assert measure.exceedance([[0.1, 0.2, 0.3]] * 2).error.shape == (2, 3)
    assert measure.crossing_rate([]).value.shape == (0,)


def test_questions_agree_with_each_other(measure):
    assert measure.serviceability(0.5).value + measure.exceedance(0.5).value == pytest.approx(1)
    assert measure.exceedance(0).value == pytest.approx(1)
    assert measure.expect("x^2").value == measure.expect(lambda x, y, z: x * x).value
    assert measure.expect("x^2").value == pytest.approx(measure.statistics["mean_x2"].value)
    assert measure.expect(lambda x, y, z: 1).value == pytest.approx(1)


def test_a_level_beyond_the_box_warns(measure):
    with pytest.warns(bepo.AccuracyWarning, match="x_max") as caught:
        measure.exceedance(7)
    assert caught[0].filename == __file__
    assert str(caught[0].message) in measure.warnings


@pytest.mark.parametrize(
    "ask",
    [
        lambda m: m.exceedance(-1),
        lambda m: m.crossing_rate(np.nan),
        lambda m: m.crossing_rate("a"),
        lambda m: m.expect("w"),
        lambda m: m.expect("1/x"),
        lambda m: m.expect(3),
        lambda m: m.density("x", "x"),
        lambda m: m.density("w"),
    ],
)
def test_bad_questions_are_refused(measure, ask):
    with pytest.raises(bepo.InputError):
        ask(measure)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["gauss", "lobatto", "cubic"])
def test_reading_a_known_law(kind):
    """Δ and Y are standard normal; Z is uniform with probability 0.7, and else on the upper face."""
    axis = Axis(np.linspace(-8, 8, 161), kind) if kind == "cubic" else Axis(np.linspace(-8, 8, 17), kind, 6)
    z = Axis(np.array([-1, -0.2, 1]), atoms=(-1, 1))
    normal = stats.norm.pdf(axis.nodes) * axis.quadrature
    weights = np.einsum("i,j,k", normal, normal, np.r_[0.35 * z.quadrature, 0, 0.3])
    law = GridLaw(axis, axis, z, weights, sheared=True)
    measure = bepo.Measure(bepo.PAPER_CASE, "known", Approximation(law))

    def density_of_x(x):
        return 0.35 * (stats.norm.cdf(x + 1) - stats.norm.cdf(x - 1)) + 0.3 * stats.norm.pdf(x - 1)

    levels = np.array([0, 0.37, 2.2, 5.1])
    np.testing.assert_allclose(measure.exceedance(levels).value, 2 * stats.norm.sf(levels), rtol=1e-3)
    np.testing.assert_allclose(
        measure.crossing_rate(levels).value, np.sqrt(2 / np.pi) * density_of_x(levels), rtol=1e-3
    )
    joint = measure.density("y", "x")
    np.testing.assert_allclose(
        joint.value, np.outer(stats.norm.pdf(joint.grids[0]), density_of_x(joint.grids[1])), atol=1e-5
    )
    pair = measure.density("x", "z")
    np.testing.assert_allclose(
        pair.value, 0.35 * stats.norm.pdf(pair.grids[0][:, None] - pair.grids[1]), atol=1e-5
    )
    np.testing.assert_allclose(pair.faces[1].value, 0.3 * stats.norm.pdf(pair.grids[0] - 1), atol=1e-5)
    assert pair.face_mass.value == pytest.approx([0, 0.3])


@pytest.mark.parametrize(
    ("value", "error", "texts"),
    [
        (0.28703691, 6e-6, ("0.2870369", "0.0000060")),
        (-1e-17, 1e-12, ("0", "1.0e-12")),
        (1234.5, 20, ("1234", "20")),
        (5.009e-7, 1.2e-9, ("5.009e-07", "1.2e-09")),
        (1.0, 1e-12, ("1.0000000", "1e-12")),
    ],
)
def test_rounding_follows_the_error(value, error, texts):
    assert rounded(value, error) == texts
